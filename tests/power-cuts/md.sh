# SPDX-License-Identifier: GPL-2.0
#
# md, for cuts.sh, with an internal bitmap or with a journal disk.  Force and
# damage are results here, and no failure.

dev=/dev/md0
block=/sys/block/md0
sysfs=$block/md
kinds=("raid6 md" "raid5 md")
scenes=(rest growth rebuild)
protection=(--bitmap=internal)
journal=()

# md refuses to grow an array that has a journal.
if [ "$DRIVER" = md-journal ]; then
	kinds+=("raid6 md")
	scenes=(rest rebuild)
	journal=(/dev/vdo)
	protection=(--write-journal "${journal[0]}")
fi
modprobe raid456

prepare() {
	member_bytes=$((16 * MiB))
	take $((few + 1))
	disks reset "${taken[@]}"
	members=("${taken[@]:0:few}") extras=("${taken[few]}")
	mdadm --create $dev --run --assume-clean --level="$layout" --chunk=$((chunk / 2)) \
		--data-offset=3M --raid-devices="$few" "${protection[@]}" "${members[@]}"
	size=$(blockdev --getsz $dev)
	range=(--length $((size * 512)))
	fill --length $((size / 16 * 4096))
	io churn --ops 25 --no-discard
	echo 6144 >$sysfs/sync_speed_min
	echo 6144 >$sysfs/sync_speed_max
}

# The load starts last: if it runs while mdadm sets up a reshape, it can read wrong
# data before any cut.  md passes discards on, and these disks take none.
provoke() {
	pick 1
	case $scene in
	growth)
		mdadm $dev --add "${extras[0]}"
		mdadm --grow $dev --raid-devices=$((few + 1))
		enlist "${extras[0]}" "$few"
		;;
	rebuild)
		mdadm $dev --fail "${members[picked[0]]}"
		mdadm $dev --add "${extras[0]}"
		enlist "${extras[0]}" "${picked[0]}"
		incomplete=("${picked[0]}")
		;;
	esac
	start_doomed_load "$@" --no-discard
}

halt() {
	eventually mdadm --stop $dev
}

recover() {
	local device present=("${journal[@]}")

	range=(--length $((size * 512)))
	for device in "${members[@]}"; do
		[ "$device" = - ] || present+=("$device")
	done
	phase=idle
	[[ $(mdadm --examine "${survivors[@]}") != *"Reshape pos"* ]] || phase=grow
	[[ $(mdadm --examine "${survivors[@]}") != *@(Recovery Offset|: spare)* ]] || phase=rebuild
	forced=0
	mdadm --assemble --run $dev "${present[@]}" && return
	forced=1
	mdadm --stop $dev || true
	mdadm --assemble --run --force $dev "${present[@]}"
}

follow_up() {
	halt
}
