# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154,SC2016
#
# xscalectl when the owner names the wrong disk, and the way back.
. tests/guest/lib.sh
. tests/guest/tool.sh

modprobe -a loop dm-crypt dm-snapshot

small_tank() {
	xscalectl create tank --layout raid5 "$@"
	fill_tank
}

# part DISK...: gives each a first partition of the least size, which is quick to sum.
part() {
	first-part $((16 << 20)) "$@"
}

sums() {
	local disk

	for disk; do
		dd if="$disk" bs=1M iflag=direct status=none | cksum
	done
}

# map NAME DEVICE [FIRST-SECTOR SECTORS]
map() {
	dmsetup create "$1" --table "0 ${4:-$(blockdev --getsz "$2")} linear $2 ${3:-0}"
}

# Waits until the loop devices have let go of what is below them.
no_loops() {
	eventually eval '[ -z "$(losetup -a)" ]'
}

unwritten() {
	count_io "$@"
	same "$writes" 0
}

# ask COMMAND: starts it on a terminal, and returns at its question.
ask() {
	rm -f "$T/answer" "$T/said"
	mkfifo "$T/answer"
	on_terminal '' true
	script -qefc "$1" /dev/null <>"$T/answer" >"$T/said" &
	asker=$!
	eventually grep -qsF '[y/N]' "$T/said"
}

says_all() {
	xscalectl create tank --layout raid0 /dev/vd[ab]
	xscalectl create pond --layout raid5 /dev/vd[c-e]
	xscalectl stop tank
	echo 'label: gpt' | sfdisk -q /dev/vda
	disks scramble $(((128 << 20) - 31 * 1024)) 512 /dev/vda
	mkfs.ext4 -q /dev/vdf
	echo 'label: dos' | sfdisk -q --wipe never /dev/vdf

	disks recount
	refused 'vda holds an xscale label that cannot.*vda holds a partition table \(gpt\)' \
		xscalectl wipe /dev/vda
	refused 'cannot be used.*\(gpt\)' xscalectl create lake --layout raid0 /dev/vd[ag]
	refused 'cannot be used.*\(gpt\)' xscalectl add-spare pond /dev/vda
	refused 'vdf holds a file system \(ext4\).*vdf holds a partition table \(dos\)' \
		xscalectl add-check-disks pond /dev/vdf
	refused 'no xscale label.*\(ext4\) and .*\(dos\)' xscalectl wipe --yes /dev/vdf
	refused 'no label of pond.*\(ext4\) and .*\(dos\)' xscalectl re-add pond /dev/vdf
	unwritten /dev/vd[af]

	xscalectl create lake --layout raid0 --yes /dev/vd[af]
	same "$(wipefs /dev/vd[af])" ''
}

unknown_data() {
	disks scramble 0 1M /dev/vda
	disks scramble 40M 8M /dev/vdd
	disks recount
	refused '/dev/vda holds data of no known kind.*cancelled' \
		on_terminal n 'xscalectl create tank --layout raid5 /dev/vd[a-c]'
	unwritten
	matches "$(xscalectl create tank --layout raid5 /dev/vd[a-c] 2>&1)" 'vda holds data.*created'
	refused 'vdd holds data.*cancelled' on_terminal n 'xscalectl add-spare tank /dev/vdd'
	unwritten /dev/vdd
	on_terminal n 'xscalectl add-spare tank --yes /dev/vdd'
	on_terminal n 'xscalectl add-spare tank /dev/vde'
	is '.devices | length' 5
}

aliases() {
	local alias loop

	trap 'losetup -D; dmsetup remove_all; no_loops' EXIT
	part /dev/vdb
	map left /dev/vdc 0 65536
	map right /dev/vdc 65536 65536
	small_tank /dev/vda /dev/vdb1 /dev/mapper/left
	# After this it has nothing left to write.
	xscalectl stop tank
	xscalectl assemble --scan
	xscalectl create pond --layout raid5 /dev/vd[d-f]
	loop=$(losetup -f --show /dev/vda)
	map over-loop "$loop"
	map over-left /dev/vdc 0 65536

	disks recount
	for alias in /dev/mapper/over-{loop,left} "$(losetup -f --show /dev/vdb1)"; do
		refused 'overlaps .*in use by the array tank' xscalectl wipe --yes "$alias"
		refused 'overlaps .*in use by the array tank' xscalectl assemble --name snap "$alias"
	done
	# These show no label.
	dmsetup create cipher --table "0 65536 crypt aes-ecb $(printf %032d 1) 0 /dev/vda 4096"
	for alias in /dev/mapper/cipher "$(losetup -f --show -o 12M /dev/vdb)"; do
		refused overlaps xscalectl create lake --layout raid0 --yes "$alias" /dev/vdg
		refused overlaps xscalectl add-spare pond --yes "$alias"
	done
	refused 'running already, as tank' \
		xscalectl assemble --scan --name snap --uuid "$(uuid_of /dev/vda)"
	unwritten /dev/vd[a-c]

	# A member's neighbours are free.
	xscalectl create lake --layout raid0 /dev/mapper/right "$(losetup -f --show -o 32M /dev/vdb)"
	intact
}

one_file_twice() {
	local loops=() nr

	trap 'losetup -D; dmsetup remove_all; no_loops' EXIT
	truncate -s 48M "$T/file"
	for nr in 0 16 32 8; do
		loops+=("$(losetup -f --show -o "${nr}M" --sizelimit 16M "$T/file")")
	done
	rm "$T/file"
	refused 'overlap: name only one' xscalectl create tank --layout raid0 "${loops[@]}"
	xscalectl create tank --layout raid0 "${loops[@]:0:3}"
	refused overlaps xscalectl create pond --layout raid0 --yes "${loops[3]}" /dev/vda
}

# The two disks of scsi_debug have one store, and nothing in the system says so.
second_path() {
	local paths

	modprobe sd_mod
	modprobe scsi_debug dev_size_mb=16 num_tgts=2 delay=0
	eventually test -b /dev/sda -a -b /dev/sdb
	paths=(/dev/sda /dev/sdb)
	small_tank "${paths[0]}" /dev/vd[ab]
	refused 'is a second path' xscalectl wipe --yes "${paths[1]}"
	refused 'is a second path' xscalectl assemble --name snap --degraded "${paths[1]}"
	disks copy /dev/vda /dev/vdc
	xscalectl wipe --yes /dev/vdc

	xscalectl stop tank
	xscalectl assemble --readonly "${paths[0]}" /dev/vd[ab]
	refused 'may be a second path' xscalectl wipe --yes "${paths[1]}"
	intact
	xscalectl stop tank
	eventually rmmod scsi_debug
}

on_itself() {
	local disk loop stacked=()

	part /dev/vd[a-c]
	xscalectl create tank --layout raid5 /dev/vd[a-c]1
	mkfs.ext4 -q "$dev"
	mkdir "$T/mnt" "$T/overlay"
	mount "$dev" "$T/mnt"
	mkdir "$T"/mnt/{lower,upper,work}
	modprobe overlay
	mount -t overlay -o "lowerdir=$T/mnt/lower,upperdir=$T/mnt/upper,workdir=$T/mnt/work" \
		overlay "$T/overlay"
	trap 'losetup -D; dmsetup remove --deferred deep; no_loops; umount "$T/overlay"' EXIT
	truncate -s 40M "$T/mnt/file" "$T/overlay/file"

	loop=$(losetup -fP --show "$T/mnt/file")
	part "$loop"
	map deep "${loop}p1"
	stacked=("$(losetup -f --show "$dev")" "$(losetup -f --show /dev/mapper/deep)"
		"$(losetup -f --show "$T/overlay/file")")
	rm "$T/mnt/file"
	for disk in "${stacked[@]}"; do
		refused 'lies on tank itself' xscalectl add-spare tank --yes "$disk"
	done
	disk=${stacked[1]}
	refused 'lies on tank itself' xscalectl add-disks tank --yes "$disk"
	refused 'lies on tank itself' xscalectl add-check-disks tank --yes "$disk"
	refused 'lies on tank itself' xscalectl replace tank --yes /dev/vda1 "$disk"

	# An image of a failed member, kept on the array.
	xscalectl fail tank /dev/vda1
	dd if=/dev/vda1 of="$disk" bs=64K count=1 iflag=direct conv=fsync status=none
	refused 'lies on tank itself' xscalectl re-add tank "$disk"
}

undoes_create() {
	local before disks=(/dev/vda1 /dev/vdb1 /dev/vdc1)

	disks garbage /dev/vd[a-c]
	part /dev/vd[a-c]
	mkfs.ext4 -qF /dev/vda1
	echo 'label: gpt' | sfdisk -q --no-reread --no-tell-kernel /dev/vdb1
	before=$(sums "${disks[@]}")
	matches "$(xscalectl create tank --layout raid5 --yes "$@" "${disks[@]}")" 'xscalectl undo'

	# None of this writes data.
	dd if="$dev" of=/dev/null bs=1M count=1 status=none
	xscalectl scrub tank
	xscalectl fail tank /dev/vdc1
	xscalectl re-add tank --wait /dev/vdc1
	xscalectl stop tank
	xscalectl assemble --scan

	exec 4<"$dev"
	refused 'tank is in use' xscalectl undo "${disks[@]}"
	exec 4<&-
	xscalectl undo /dev/vdc1 /dev/vda1 /dev/vdb1
	[ ! -e "$dev" ]
	same "$(sums "${disks[@]}")" "$before"
	refused 'nothing to undo' xscalectl undo /dev/vda1
}

undoes_over_an_array() {
	small_tank /dev/vd[a-c]
	xscalectl stop tank
	refused "hold the array tank.*'xscalectl assemble'" \
		xscalectl create tank --layout raid5 /dev/vd[a-c]
	xscalectl create pond --layout raid0 --chunk 1M --yes /dev/vd[a-c]
	xscalectl undo /dev/vd[a-c]

	xscalectl wipe --yes /dev/vd[a-c]
	refused 'found no member' xscalectl assemble --scan
	xscalectl create pond --layout raid6 /dev/vd[a-d]
	xscalectl undo /dev/vd[a-d]

	# The disks change their names.
	disks copy /dev/vda /dev/vde
	refused '/dev/vde is not the disk that was erased: name /dev/vda' xscalectl undo /dev/vde
	disks copy /dev/vdb /dev/vda
	disks reset /dev/vdb
	xscalectl undo /dev/vd[ace]
	xscalectl assemble --scan
	intact
	xscalectl scrub tank
}

undo_refuses() {
	xscalectl create tank --layout raid5 /dev/vd[a-c]
	xscalectl fail tank /dev/vdc
	dd if=/dev/urandom of="$dev" bs=4K seek=999 count=1 oflag=direct conv=fsync status=none
	refused 'tank has been written' xscalectl undo /dev/vd[ab]
	refused 'holds data, so it stays running' xscalectl undo /dev/vdc
	is .health '"AAD"'

	xscalectl create pond --layout raid0 /dev/vd[d-h]
	xscalectl stop pond
	xscalectl wipe --yes /dev/vd[d-g]
	xscalectl wipe --yes --no-undo /dev/vdh
	dd if=/dev/urandom of=/dev/vdd bs=4K seek=9999 count=1 oflag=direct status=none
	# As by another system, which this kernel cannot count.
	disks scramble 1K 512 /dev/vde
	disks scramble 60M 8M /dev/vdf
	disks recount
	refused 'vdd has been written.*vde has been written.*vdf has been written' \
		xscalectl undo /dev/vd[d-g]
	refused 'vdh has nothing to undo.*vdi has nothing to undo' xscalectl undo /dev/vd[g-i]
	unwritten /dev/vd[d-i]
	xscalectl undo /dev/vdg
}

undo_goes_on() {
	local before requests

	disks garbage /dev/vd[ab]
	part /dev/vd[ab]
	before=$(sums /dev/vd[ab]1)
	for ((requests = 1; ; requests += 4)); do
		xscalectl create tank --layout raid0 /dev/vd[ab]1
		xscalectl stop tank
		cp -a /run/xscale/undo "$T/"
		disks cut "$RANDOM" "$requests"
		xscalectl undo /dev/vda1
		disks power
		[[ $REPLY == cut* ]] || break
		disks restore
		cp -a "$T/undo" /run/xscale/
		xscalectl undo /dev/vdb1
		[ "$(sums /dev/vd[ab]1)" = "$before" ] || xscalectl undo /dev/vda1
		same "$(sums /dev/vd[ab]1)" "$before"
	done
	holds 'requests > 9'
}

undo_files() {
	local folder=/var/lib/xscale/undo files

	xscalectl create tank --layout raid0 /dev/vd[ab]
	xscalectl stop tank
	matches "$(xscalectl wipe --yes /dev/vda)" 'system restarts.*/run/xscale/undo'

	mount -t tmpfs tmpfs /var/lib
	trap 'umount /var/lib' EXIT
	umask 0
	matches "$(xscalectl wipe --yes /dev/vdb)" "$folder"
	files=("$folder"/*)
	same "$(stat -c %a "$folder" "${files[@]}")" $'700\n600'
	printf damage | dd of="${files[0]}" bs=1 seek=5000 conv=notrunc status=none
	refused 'is damaged' xscalectl undo /dev/vdb

	touch -d '31 days ago' "${files[0]}"
	disks bad 40K 512 /dev/vdc
	matches "$(xscalectl create tank --layout raid0 --yes /dev/vd[cd] 2>&1)" \
		'cannot keep what /dev/vdc holds.*created'
	refused 'not kept here' xscalectl undo /dev/vdb
}

fail_does_not_wait() {
	local asker

	xscalectl create tank --layout raid6 /dev/vd[a-d]
	disks recount
	ask 'xscalectl add-disks tank /dev/vde'
	xscalectl fail tank /dev/vda
	is .health '"DAAA"'
	echo y >"$T/answer"
	exits 1 wait "$asker"
	grep 'is degraded' "$T/said"
	unwritten /dev/vde

	disks scramble 0 4K /dev/vde
	ask 'xscalectl replace tank /dev/vdb /dev/vde'
	xscalectl fail tank /dev/vdb
	echo y >"$T/answer"
	exits 1 wait "$asker"
	grep 'failed meanwhile' "$T/said"
	unwritten /dev/vde
}

# Whatever read the member would wait until the case's time is up.
hung_member() {
	map hung /dev/vda
	xscalectl create tank --layout raid5 /dev/mapper/hung /dev/vd[bc]
	dmsetup suspend hung
	trap 'dmsetup resume hung' EXIT
	xscalectl status
	xscalectl status --prometheus
	xscalectl fail tank /dev/mapper/hung
	is .health '"DAA"'
}

suspended() {
	xscalectl create tank --layout raid5 /dev/vd[a-c]
	dmsetup suspend tank
	trap 'dmsetup resume tank' EXIT
	matches "$(xscalectl status)" '^tank: SUSPENDED.*dmsetup resume'
	exits 3 xscalectl status --check
	is '[.healthy, .suspended]' '[false,true]'
	matches "$(xscalectl monitor --once --alert /bin/echo --metrics "$T/metrics")" \
		$'\nsuspended tank'
	grep -xF 'xscale_health{array="tank"} 1' "$T/metrics"
	refused suspended xscalectl wait tank
	refused suspended xscalectl assemble --scan
	refused suspended xscalectl fail tank /dev/vda
	dmsetup resume tank
	xscalectl status --check
}

monitor_fails() {
	xscalectl create tank --layout raid5 /dev/vd[a-c]
	xscalectl fail tank /dev/vda
	xscalectl monitor --once --alert /bin/true
	refused 'exited with 1' xscalectl monitor --once --alert /bin/false
	refused 'cannot write the metrics' xscalectl monitor --once --metrics "$T/none/metrics"
}

leftover() {
	xscalectl create tank --layout raid5 /dev/vd[a-c]
	xscalectl stop tank
	small_tank --yes /dev/vd[b-d]
	xscalectl stop tank
	matches "$(xscalectl assemble --scan --degraded 2>&1)" 'started.*skipping the leftovers'
	intact
	xscalectl assemble --scan

	# Enough of another to start degraded: it does not stand in the way, but is not done.
	xscalectl stop tank
	xscalectl create tank --layout raid5 /dev/vd[e-g]
	xscalectl stop tank
	disks reset /dev/vdg
	refused 'more than one array' xscalectl assemble --scan --degraded
	[ ! -e "$dev" ]
	refused 'more than one array' xscalectl assemble --scan
	intact
}

copies() {
	small_tank /dev/vd[a-c]
	xscalectl stop tank
	disks copy /dev/vda /dev/vdd
	disks copy /dev/vdb /dev/vde
	disks copy /dev/vdc /dev/vdf
	xscalectl assemble /dev/vd[a-c]
	dd if=/dev/zero of="$dev" bs=1M count=1 oflag=direct status=none

	disks recount
	refused 'running already, as tank' xscalectl assemble --name snap /dev/vd[a-c]
	refused 'on other disks.*--name' xscalectl assemble /dev/vd[d-f]
	refused 'missing.*--degraded' xscalectl assemble --name snap /dev/vd[de]
	xscalectl assemble --scan --name snap --uuid "$(uuid_of /dev/vda)"
	xscalectl stop snap
	matches "$(xscalectl assemble --name snap /dev/vd[d-f] 2>&1)" 'started .*snap read-only'
	intact /dev/mapper/snap

	# The copy is never taken for the original.
	xscalectl stop tank
	xscalectl assemble --scan
	is '[.readonly, .devices[0].path]' '[false,"/dev/vda"]'
	cmp -n 1M "$dev" /dev/zero
	unwritten /dev/vd[d-f]
}

# A snapshot shares sectors with its origin, and is a true copy all the same.
snapshot() {
	local sectors

	sectors=$(blockdev --getsz /dev/vda)
	dmsetup create origin --table "0 $sectors snapshot-origin /dev/vda"
	xscalectl create tank --layout raid0 /dev/mapper/origin /dev/vdb
	dmsetup suspend origin
	dmsetup create image --table "0 $sectors snapshot /dev/vda /dev/vdc N 8"
	dmsetup resume origin
	xscalectl wipe --yes /dev/mapper/image
	xscalectl examine /dev/mapper/origin
}

# The top array could start degraded before the one below it has.
nested() {
	xscalectl create low --layout raid0 /dev/vd[ef]
	xscalectl create middle --layout raid0 /dev/vdc /dev/mapper/low
	small_tank /dev/vd[ab] /dev/mapper/middle
	xscalectl stop --all
	xscalectl assemble --scan --degraded
	is .health '"AAA"'
	intact
}

check "all that a disk holds is told" says_all
check "data of no known kind is asked about on a terminal, and warned of elsewhere" unknown_data
check "a running member is refused under any other name" aliases
check "loop devices that overlap in a file are refused" one_file_twice
check "a second path is told from a copy" second_path
check "a device that lies on the array cannot join it" on_itself
check "undo restores every byte after create" undoes_create
check "undo restores every byte after create with a bitmap" undoes_create --consistency bitmap
check "undo brings back an array after create, wipe, or both" undoes_over_an_array
check "undo refuses disks that were written since, and others" undo_refuses
check "undo can be run again after a power cut" undo_goes_on
check "undo's files are private, checked, and expire" undo_files
check "fail does not wait for a question, whose command then notices" fail_does_not_wait
check "fail and status read no member that hangs" hung_member
check "a suspended array is not healthy" suspended
check "monitor --once fails if its alert or its metrics do" monitor_fails
check "leftovers with the same name do not block a scan" leftover
check "copies of a running array start under another name" copies
check "a snapshot of a running member may be wiped" snapshot
check "one scan starts nested arrays" nested
finish
