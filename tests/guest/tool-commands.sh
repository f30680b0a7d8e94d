# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# xscalectl against the real target, without udev.
. tests/guest/lib.sh

dev=/dev/mapper/tank

# is FILTER VALUE: what jq makes of the array's status.
is() {
	same "$(xscalectl status tank --json | jq -c "$1")" "$2"
}

# exits STATUS COMMAND...
exits() {
	local status=0

	"${@:2}" || status=$?
	same "$status" "$1"
}

make_tank() {
	xscalectl create tank --layout xcode "$@" /dev/vd[a-e]
	head -c 8M /dev/urandom >"$T/data"
	dd if="$T/data" of="$dev" bs=1M oflag=direct conv=fsync status=none
}

intact() {
	dd if="${1:-$dev}" bs=1M count=8 iflag=direct status=none | cmp - "$T/data"
}

# A growth that lasts until "set max_rate=0".
slow_growth() {
	xscalectl set tank max_rate=1
	xscalectl add-disks tank --yes /dev/vd[fg]
}

# on_terminal ANSWER COMMAND
on_terminal() {
	[ -e /dev/pts/ptmx ] || { mkdir -p /dev/pts && mount -t devpts devpts /dev/pts; }
	echo "$1" | script -qec "$2" /dev/null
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

	refused 'goes on in the background' timeout -s INT 3 xscalectl wait tank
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

kernel_refusal() {
	make_tank --consistency bitmap
	dd if="$T/data" of="$dev" bs=4K count=1 oflag=direct status=none
	disks cut 1 0
	xscalectl stop tank
	disks restore
	refused 'xscalectl: device-mapper: xscale: .*--force' xscalectl assemble --degraded /dev/vd[a-d]
	same "$(dmsetup ls)" 'No devices found'
	xscalectl assemble --force /dev/vd[a-d]
	xscalectl add-spare tank /dev/vdf
	[[ $(xscalectl table tank) != *force* ]]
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
finish
