# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# xscalectl against the real target, without udev.
. tests/guest/lib.sh
. tests/guest/tool.sh

make_tank() {
	xscalectl create tank --layout xcode "$@" /dev/vd[a-e]
	fill_tank
}

# A growth that lasts until "set max_rate=0": the case would time out first.
slow_growth() {
	xscalectl set tank max_rate=1
	xscalectl add-disks tank --yes /dev/vd[fg]
}

as_people_type() {
	dmsetup create lower --table "0 200000 linear /dev/vdc 0"
	first-part $((100 << 20)) /dev/vdb
	ln -s /dev/vda "$T/a link"
	xscalectl create --chunk 32KiB tank "$T/a link" /dev/vdb1 /dev/mapper/lower /dev/vdq \
		--layout RAID-5 --scaling=BDR
	is '[.layout, .scaling, .chunk_bytes, .sector_bytes, .healthy]' '["raid5","bdr",32768,4096,true]'
	same "$(dmsetup info -c --noheadings -o uuid tank)" \
		"XSCALE-$(xscalectl examine /dev/vdb1 --json | jq -r .uuid)"
	same "$(xscalectl table "$dev")" "$(dmsetup table tank)"
	xscalectl stop tank
	[ ! -e "$dev" ]
	xscalectl assemble --scan
	is '[.devices[].path]' '["/dev/vda","/dev/vdb1","/dev/mapper/lower","/dev/vdq"]'
}

asks() {
	mkfs.ext4 -q /dev/vda
	disks recount
	refused cancelled on_terminal n "xscalectl create tank --layout xcode /dev/vd[a-e]"
	count_io
	same "$writes" 0
	on_terminal y "xscalectl create tank --layout xcode /dev/vd[a-e]"
	refused 'plan.*5 to 7.*moves +28\.[0-9]%.*--yes' xscalectl add-disks tank /dev/vd[fg]
	on_terminal yes "xscalectl add-disks tank /dev/vd[fg]"
	is .history '[5,7]'
}

grows() {
	local before waiter

	make_tank
	before=$(blockdev --getsz "$dev")
	slow_growth
	xscalectl pause tank
	refused 'paused.*resume' xscalectl wait tank
	xscalectl add-spare tank /dev/vdh
	is '[.action, .paused]' '["grow",true]'
	xscalectl resume tank

	xscalectl wait tank >"$T/left" 2>&1 &
	waiter=$!
	eventually grep -qs 'growth.*%' "$T/left"
	kill -INT "$waiter"
	exits 130 wait "$waiter"
	grep 'goes on in the background' "$T/left"
	is '[.action, .paused]' '["grow",false]'
	on_terminal '' "xscalectl wait tank" >"$T/said" &
	waiter=$!
	eventually grep -q 'growth \[' "$T/said"
	xscalectl set tank max_rate=0
	wait "$waiter"
	grep 'has grown' "$T/said"
	grep resize2fs "$T/said"
	holds "$(blockdev --getsz "$dev") > before * 3 / 2"
	intact
}

take_turns() {
	local pids=() pid disk won=0

	make_tank
	for disk in /dev/vd[h-k]; do
		xscalectl add-spare tank "$disk" &
		pids+=($!)
	done
	for pid in "${pids[@]}"; do
		wait "$pid"
	done
	is '[.devices[] | select(.role == "spare")] | length' 4

	xscalectl set tank max_rate=1
	xscalectl add-disks tank --yes /dev/vd[fg] &
	pid=$!
	! xscalectl add-disks tank --yes /dev/vd[lm] || won=$((won + 1))
	! wait "$pid" || won=$((won + 1))
	same "$won" 1
	is '[.history, (.devices | length)]' '[[5,7],11]'
}

# Each state that a killed command can leave is made here by hand.
leftovers() {
	local table

	make_tank
	table=$(dmsetup table tank)
	dmsetup reload tank --table "${table/ 5 / 6 } /dev/vdf"
	xscalectl add-spare tank /dev/vdf
	xscalectl remove tank /dev/vdf

	dmsetup reload tank --table "${table/ 5 / 6 } /dev/vdg"
	dmsetup resume tank
	xscalectl wait tank
	is '.devices | length' 5

	xscalectl stop tank
	dmsetup create tank --notable --uuid XSCALE-left
	dmsetup reload tank --table "$table"
	xscalectl assemble --scan
	intact
}

loses_and_regains() {
	make_tank
	disks unplug /dev/vdb
	dd if="$T/data" of="$dev" bs=1M oflag=direct conv=fsync status=none
	exits 3 xscalectl status --check
	refused 'still cannot be read' xscalectl re-add tank /dev/vdb
	xscalectl fail tank /dev/vdc
	refused 'cannot lose another' xscalectl fail tank /dev/vdd
	refused degraded xscalectl add-disks tank --yes /dev/vd[fg]

	xscalectl re-add tank /dev/vdc --wait
	is '[.health, (.devices | length)]' '["ADAAA",4]'
	disks plug
	refused 'no label.*add-spare' xscalectl re-add tank /dev/vdf
	xscalectl re-add tank /dev/vdb --wait
	xscalectl status --check

	xscalectl replace tank /dev/vda /dev/vdf --wait
	refused 'no longer part' xscalectl re-add tank /dev/vda
	xscalectl fail tank /dev/vdd
	xscalectl remove tank /dev/vdd
	xscalectl add-spare tank /dev/vda --wait
	is '[.devices | sort_by(.member)[].path[7:]] | add' '"fbcae"'
	xscalectl scrub tank
	intact
}

fails_and_returns() {
	make_tank
	disks unplug /dev/vd[abc]
	refused 'error' dd if="$T/data" of="$dev" bs=1M oflag=direct conv=fsync
	exits 4 xscalectl status tank --check
	refused 'has failed.*assemble' xscalectl add-spare tank /dev/vdf
	disks plug
	xscalectl assemble --scan
	intact
}

refuses_own_disks() {
	make_tank
	disks copy /dev/vda /dev/vdf
	refused 'second path.*wipe' xscalectl add-spare tank --yes /dev/vdf
	refused 'second path to a disk of tank' xscalectl create pond --layout raid0 --yes /dev/vd[fg]
	refused 'lies on tank itself' xscalectl add-spare tank --yes "$dev"
	refused 'member 1 of tank already' xscalectl add-spare tank --yes /dev/vdb
	refused 'in use by the array tank' xscalectl wipe --yes /dev/vda
	refused 'exists already' xscalectl create tank --layout raid0 /dev/vd[hi]
	refused "did you mean 'tank'" xscalectl status tnak
	xscalectl wipe --yes /dev/vdf
	xscalectl add-spare tank /dev/vdf
}

two_of_one_name() {
	make_tank
	xscalectl stop tank
	xscalectl create tank --layout raid0 /dev/vd[fg]
	xscalectl stop --all
	refused 'more than one array is named tank' xscalectl assemble --scan
	xscalectl assemble /dev/vd[fg]
	refused 'exists already.*--name' xscalectl assemble /dev/vd[a-e]
	xscalectl assemble --name pond /dev/vd[a-e]
	intact /dev/mapper/pond
}

no_majority() {
	xscalectl create tank --layout raid6 /dev/vd[a-d]
	xscalectl stop tank
	disks unplug /dev/vd[cd]
	disks recount
	xscalectl assemble --incremental /dev/vda
	[ ! -e "$dev" ]
	xscalectl assemble --scan --auto --degraded
	is '[.state, .readonly]' '["degraded",true]'
	refused read-only xscalectl add-spare tank /dev/vde
	xscalectl stop tank
	count_io
	same "$writes" 0
	xscalectl assemble --scan --degraded
	is .readonly false
}

scrubs() {
	make_tank
	dd if=/dev/urandom of="$dev" bs=1M count=56 seek=8 oflag=direct conv=fsync status=none
	xscalectl stop tank
	disks scramble 16M 64K /dev/vdc
	xscalectl assemble --scan
	refused '/dev/vdc was wrong.*--repair' xscalectl scrub tank
	exits 3 xscalectl status --check
	xscalectl scrub tank --repair
	xscalectl scrub --all
	intact
}

monitors() {
	printf '#!/bin/sh\necho "$*" >>%s/alerts\n' "$T" >"$T/alert"
	chmod +x "$T/alert"
	make_tank
	slow_growth
	xscalectl monitor --alert "$T/alert" --metrics "$T/metrics" >"$T/log" &
	eventually grep -q work-began "$T/log"
	xscalectl set tank max_rate=0
	eventually grep -qs 'grown tank' "$T/alerts"
	is '.size_bytes == .capacity_bytes' true
	xscalectl fail tank /dev/vdb
	eventually grep -qF 'xscale_redundancy{array="tank"} 1' "$T/metrics"
	same "$(<"$T/alerts")" $'grown tank\ndevice-failed tank /dev/vdb\ndegraded tank'
}

shuts_down() {
	make_tank
	mkfs.ext4 -q -F "$dev"
	mkdir "$T/mnt"
	mount -o ro "$dev" "$T/mnt"
	refused "mounted on $T/mnt" xscalectl stop tank
	xscalectl stop --shutdown
	is .readonly true
	same "$(xscalectl examine /dev/vda --json | jq .clean)" true
	ls "$T/mnt/lost+found"
}

# The power goes while data is being written, so its region cannot have been marked clean.
crash_dirty() {
	make_tank --consistency bitmap
	disks hold-writes 5M 100M
	dd if="$T/data" of="$dev" bs=1M oflag=direct status=none &
	eventually is_held
	disks cut 1 0
	disks release
	wait $!
	xscalectl stop tank
	disks restore
}

kernel_refusal() {
	crash_dirty
	refused 'xscalectl: device-mapper: xscale: .*--force' xscalectl assemble --degraded /dev/vd[a-d]
	same "$(dmsetup ls)" 'No devices found'
	xscalectl assemble --force /dev/vd[a-d]
	xscalectl add-spare tank /dev/vdf
	[[ $(xscalectl table tank) != *force* ]]
}

# The label at the start outlives an MBR partition table.
reused_disks() {
	make_tank
	xscalectl replace tank /dev/vda /dev/vdf --wait
	xscalectl stop tank
	echo ,, | sfdisk -q /dev/vda
	echo ,, | sfdisk -q /dev/vdb
	disks recount
	refused 'skipping /dev/vdb: .*partitioned.*member 1 is missing' xscalectl assemble --scan
	xscalectl assemble --scan --degraded
	refused 'no member' xscalectl assemble --incremental /dev/vdb
	refused '/dev/vda holds a partition table.*--yes' xscalectl add-spare tank /dev/vda
	count_io /dev/vd[ab]
	same "$writes" 0

	wipefs -aq /dev/vdb
	xscalectl re-add tank /dev/vdb --wait
	intact
}

moved_link() {
	local asker

	mkfs.ext4 -q /dev/vda
	ln -s /dev/vda "$T/link"
	mkfifo "$T/answer"
	on_terminal '' true
	script -qefc "xscalectl create tank --layout raid0 $T/link /dev/vdb" /dev/null \
		<>"$T/answer" >"$T/said" &
	asker=$!
	eventually grep -q 'Erase that' "$T/said"
	ln -sf /dev/vdc "$T/link"
	echo y >"$T/answer"
	exits 1 wait "$asker"
	grep 'name of another disk' "$T/said"
	count_io /dev/vdc
	same "$writes" 0
}

# failed_copy ARGUMENT...: the new disk, vdf, dies during that command.
failed_copy() {
	local waiter

	make_tank
	[ "$1" = replace ] || xscalectl fail tank /dev/vda
	xscalectl set tank max_rate=1
	xscalectl "$@" /dev/vdf --wait >"$T/said" 2>&1 &
	waiter=$!
	eventually grep -q 'rebuild.*%' "$T/said"
	disks unplug /dev/vdf
	dmsetup message tank 0 set max_rate 0
	exits 1 wait "$waiter"
	grep '/dev/vdf failed before it held member 0' "$T/said"
}

rescue() {
	crash_dirty
	disks zero 1M 2M /dev/vde

	disks recount
	xscalectl assemble --readonly --force /dev/vd[a-e]
	is '[.readonly, .suspended, .health]' '[true,false,"AAAAD"]'
	xscalectl monitor --once
	intact
	refused 'running already, and read-only' xscalectl assemble --force /dev/vd[a-e]
	count_io
	same "$writes" 0

	xscalectl stop tank
	xscalectl assemble --force /dev/vd[a-e]
	refused 'running already, and writable' xscalectl assemble --readonly /dev/vd[a-d]
}

unneeded_disks() {
	local uuid

	make_tank
	uuid=$(xscalectl examine /dev/vda --json | jq -r .uuid)
	xscalectl fail tank /dev/vda
	xscalectl stop tank
	trap 'blockdev --setrw /dev/vd[ab]' EXIT
	blockdev --setro /dev/vd[ab]
	refused '/dev/vdb is read-only' xscalectl assemble --incremental /dev/vdc
	[ -e "/run/xscale/waiting.$uuid" ]

	blockdev --setrw /dev/vdb
	xscalectl assemble --incremental /dev/vdc
	[ ! -e "/run/xscale/waiting.$uuid" ]
	is '[.health, (.devices | length)]' '["DAAAA",4]'
}

snapshot_loses() {
	make_tank
	xscalectl stop tank
	disks copy /dev/vda /dev/vdf
	dmsetup create image --table "0 $(blockdev --getsz /dev/vdf) linear /dev/vdf 0"
	xscalectl assemble --scan
	is '.devices[0].path' '"/dev/vda"'
}

vanishes() {
	local disk

	printf '#!/bin/sh\necho "$*" >>%s/alerts\n' "$T" >"$T/alert"
	chmod +x "$T/alert"
	modprobe loop
	for disk in 0 1 2; do
		truncate -s 16M "$T/disk$disk"
		losetup "/dev/loop$disk" "$T/disk$disk"
	done
	trap 'losetup -D' EXIT
	xscalectl create tank --layout raid5 /dev/loop[012]
	xscalectl monitor --alert "$T/alert" >"$T/log" &
	eventually grep -q found "$T/log"

	# More than it can lose, so nothing may be recorded.
	kill -STOP $!
	for disk in 0 1; do
		truncate -s 0 "$T/disk$disk"
		losetup -c "/dev/loop$disk"
	done
	kill -CONT $!
	exits 3 xscalectl status tank --check
	eventually grep -qs loop1 "$T/alerts"
	same "$(<"$T/alerts")" $'device-failed tank /dev/loop0\ndevice-failed tank /dev/loop1'
}

long_damage_list() {
	local block

	xscalectl create tank --layout raid5 --chunk 8K /dev/vd[a-c]
	dd if=/dev/zero of="$dev" bs=1M count=16 oflag=direct status=none
	xscalectl stop tank
	for ((block = 0; block < 300; block++)); do
		disks scramble $((4096 + 8 * block))K 512 /dev/vdb
	done
	xscalectl assemble --scan
	refused 'sectors [0-9]+ to [0-9]+ are in doubt.*not all of it is listed' \
		xscalectl scrub tank --repair
	xscalectl scrub tank --trust-data
	xscalectl scrub tank
}

unreadable_originals() {
	make_tank
	disks copy /dev/vda /dev/vdf
	xscalectl create pond --layout raid5 /dev/vd[h-j]
	refused 'second path to a disk of tank' xscalectl add-spare pond --yes /dev/vdf
	disks unplug /dev/vd[a-e]
	disks recount
	refused 'may be a second path' xscalectl add-spare pond --yes /dev/vdf
	refused 'may be a second path' xscalectl create lake --layout raid0 --yes /dev/vd[fg]
	count_io /dev/vdf
	same "$writes" 0
}

diverged_half() {
	local half

	xscalectl create tank --layout raid6 /dev/vd[a-d]
	for half in cd ab; do
		xscalectl stop tank
		xscalectl assemble --degraded "/dev/vd${half:0:1}" "/dev/vd${half:1}"
		dd if=/dev/urandom of="$dev" bs=4K count=1 oflag=direct conv=fsync status=none
	done
	disks recount
	refused '/dev/vdc has run apart from tank.*--yes' xscalectl add-spare tank /dev/vdc
	count_io /dev/vdc
	same "$writes" 0
	xscalectl add-spare tank --yes --wait /dev/vdc
	is .health '"AAAD"'
}

# racing CALL COMMAND ARGUMENT...: runs COMMAND before each such call of xscalectl's.
racing() {
	echo ". tests/testbed/disks.sh; $2" >"$T/race"
	env "BEFORE_$1=bash $T/race" LD_PRELOAD=/run/bin/interpose.so xscalectl "${@:3}"
}

keeps_its_lock() {
	make_tank
	xscalectl stop tank
	racing FLOCK "! flock -n /run/xscale/lock.tank true || echo free >>$T/lock" \
		assemble /dev/vd[a-e]
	same "$(<"$T/lock")" free
}

waits_out_a_swap() {
	local table

	make_tank
	table=$(dmsetup table tank)
	xscalectl stop tank
	dmsetup create tank --notable --uuid XSCALE-swapping
	dmsetup reload tank --table "$table"
	refused 'has not started' xscalectl status tank
	racing STATUS "[ ! -e $T/seen ] || dmsetup resume tank; touch $T/seen" status tank --check
}

reload_fails() {
	make_tank
	slow_growth
	dmsetup message tank 0 set max_rate 0
	eventually eval 'xscalectl status tank --json | jq -e ".capacity_bytes > .size_bytes"'
	exec 4<"$dev"
	refused 'tank has failed' racing RESUME 'disks unplug /dev/vd[abc]' wait tank
	exec 4<&-
	disks plug
	xscalectl assemble --scan
	intact
}

check "create takes links, partitions and mapped devices, and scan finds them" as_people_type
check "questions are asked on a terminal, after the plan" asks
check "a growth is paused, left by Ctrl-C, followed and exposed" grows
check "commands that run at once take turns" take_turns
check "what a killed command leaves is tidied" leftovers
check "members fail, return, are replaced and are removed" loses_and_regains
check "a failed array is assembled afresh when its disks are back" fails_and_returns
check "an array's own disks are never erased" refuses_own_disks
check "two arrays of one name are told apart" two_of_one_name
check "unattended assembly without a majority writes nothing" no_majority
check "scrub names the wrong disk, and mends it" scrubs
check "monitor exposes new space, alerts and keeps metrics" monitors
check "an array in use is left clean at shutdown" shuts_down
check "the kernel's reason for a refusal is shown" kernel_refusal
check "a disk that has been partitioned since is no member, and is asked about" reused_disks
check "a link that moves during the question erases nothing" moved_link
check "replace fails if the new disk does" failed_copy replace tank /dev/vda
check "add-spare fails if the new disk does" failed_copy add-spare tank
check "a read-only rescue by force goes on, and a mode is never ignored" rescue
check "a disk that is not needed does not stop assembly" unneeded_disks
check "a scan prefers a disk to its mapped copy" snapshot_loses
check "members that vanish from an idle array are reported" vanishes
check "scrub says when its list is cut short" long_damage_list
check "a copy is not erased while its array cannot be read" unreadable_originals
check "a disk that has run apart is asked about" diverged_half
check "a command never lets go of its lock half way" keeps_its_lock
check "a table that is being swapped is waited for" waits_out_a_swap
check "a reload after which the array has failed is an error" reload_fails
finish
