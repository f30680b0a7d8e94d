# SPDX-License-Identifier: GPL-2.0
#
# Requests take no lock that is common to the array.  This needs the debug kernel.
. tests/guest/lib.sh
. tests/guest/array.sh

requests=1000

# An array has many of each of these.
divided='lane->lock|shard->lock|shard->load_lock|disk->lock|checks->locks.i.|checks->lanes.i..lock'
divided+='|x->wait|_*s->seqcount'

# These are taken only while one batch sleeps until another has got on.
sleeps='journal->wait|io->queue.unlocked'

# The module's periodic work takes locks too: a sweep every 3 seconds, a review of the disks
# every 2, and one of the check zones every 5.  None takes any lock nearly so often as this.
per_second=10

# Prints how often each of the module's lock classes was taken.
count_locks() {
	awk 'NR == FNR { ours[substr($0, 1, 38)]; next }
		$1 ~ /:$/ && NF == 13 {
			sub(/(#[0-9]+)?(-[RW])?:$/, "", $1)
			if ($1 in ours)
				taken[$1] += $9
		}
		END { for (name in taken) print name, taken[name] }' \
		<(tr '\0' '\n' </run/dm-xscale.ko | grep -a '^&') /proc/lock_stat
}

# takes_only CLASSES FIO-OPTION...: the others are left to checkpoints and periodic work.
takes_only() {
	local class count began=$SECONDS periodic

	echo 0 >/proc/lock_stat
	echo 1 >/proc/sys/kernel/lock_stat
	run_fio --name=locks --bs=4k --number_ios="$requests" "${@:2}"
	echo 0 >/proc/sys/kernel/lock_stat
	periodic=$(((SECONDS - began + 1) * per_second))

	count_locks | sort -k 2nr >"$T/counts"
	note "${*:2}: $(awk '{ printf "%s %s; ", $1, $2 }' "$T/counts")"
	((periodic < requests / 2)) || note "so slow a run could hide a lock that each request takes"
	while read -r class count; do
		[[ $class =~ ^\&($1)$ ]] || ((count < requests / 10 + periodic)) ||
			fail "$class was taken $count times for $requests requests"
	done <"$T/counts"
	holds "$(awk '$1 == "&lane->lock" { print $2 }' "$T/counts") >= requests / 10"
}

# in_mode CONSISTENCY
in_mode() {
	local near=(--offset=244M --size=24M)

	options=(consistency "$1")
	new_array "$few" 128
	takes_only "$divided" "${near[@]}" --rw=randrw --rwmixwrite=80
	takes_only "$divided|$sleeps" "${near[@]}" --rw=randrw --rwmixwrite=80 --iodepth=32
	offer 1
	message add_check "${taken[@]}"
	takes_only "$divided" "${near[@]}" --rw=randrw --rwmixwrite=50
	lose 1
	stop
	assemble
	takes_only "$divided" "${near[@]}" --rw=randread
}

for mode in journal bitmap; do
	each_layout 1 1 "requests take no array-wide lock in $mode mode" in_mode "$mode"
done
finish
