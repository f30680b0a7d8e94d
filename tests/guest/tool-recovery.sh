# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# The ways out of trouble.  Their commands are read from the owner's pages.
. tests/guest/lib.sh
. tests/guest/tool.sh

# follow PAGE HEADING
follow() {
	as_printed "$(tests/system/printed "Documentation/running/$1.rst" "$2")"
}

new_tank() {
	xscalectl create tank --layout raid6 /dev/vd[b-e]
	fill_tank
}

# status_has REGEX
status_has() {
	[[ $(dmsetup status tank) =~ $1 ]]
}

nothing_ails() {
	! status_has ailing=
}

nothing_mapped() {
	[ "$(dmsetup ls)" = 'No devices found' ]
}

without_parity() {
	dmsetup message tank 0 fail /dev/vdd
	dmsetup message tank 0 fail /dev/vde
}

# readable BYTE: the block there.
readable() {
	dd if="$dev" of=/dev/null bs=4k skip=$(($1 / 4096)) count=1 iflag=direct status=none
}

# lose BYTE: no member can read its data while that block is tried.
lose() {
	disks unreadable 2M 120M
	exits 1 readable "$1"
}

# on_host ID COMMAND...
on_host() {
	# shellcheck disable=SC2016
	unshare --mount sh -ec 'mount -t tmpfs none /etc; echo "$0" >/etc/machine-id; "$@"' "$@"
}

# crash: the disks are left as they were while the array ran.
crash() {
	disks save
	dmsetup remove tank
	disks restore
}

# Some data on member 1 cannot be read.  The copy has the rest.
rescue_vdc() {
	disks unreadable 6M 64K /dev/vdc
	printf '%s\n' '0 + 1' '0 0x600000 +' '0x600000 0x10000 ?' '0x610000 0x79f0000 +' >"$T/sdc.map"
	disks copy /dev/vdc /dev/vdf
	disks lift 0 128M /dev/vdf
	disks zero 6M 64K /dev/vdf
}

members() {
	new_tank
	dmsetup message tank 0 fail /dev/vdc
	follow failures "A member is missing"
	follow failures "A disk is failing"
	disks scramble 6M 4K /dev/vdb
	exits 1 xscalectl scrub tank
	follow failures "A scrub finds mismatches"
	follow failures "It cannot tell which disk is wrong"
	dmsetup suspend tank
	follow failures "The array is suspended"
	is '[.healthy, .scrub.state, .scrub.date > 0]' '[true,"done",true]'
	intact
}

whole_array() {
	new_tank
	disks unplug /dev/vd[b-d]
	exits 1 dd if="$T/data" of="$dev" bs=4k count=1 oflag=direct conv=fsync
	disks plug
	follow failures "The array has failed"
	xscalectl stop tank
	xscalectl create pond --layout raid6 --yes /dev/vd[b-e]
	follow failures "The wrong disks were erased"
	disks copy /dev/vdb /dev/vdf
	disks copy /dev/vdc /dev/vdg
	disks copy /dev/vdd /dev/vdh
	disks copy /dev/vde /dev/vdi
	follow not-starting "Two arrays have one name"
	intact /dev/mapper/snap
}

hung_disk() {
	new_tank
	disks hold /dev/vdc
	dd if="$T/data" of="$dev" bs=1M count=1 oflag=direct conv=fsync status=none &
	eventually status_has ,hung
	refused 'vdc is hung.*xscalectl fail tank /dev/vdc' xscalectl add-spare tank /dev/vdf
	refused 'vdc is hung' xscalectl stop tank
	refused 'vdc is hung' xscalectl examine /dev/vdc
	xscalectl assemble --scan
	matches "$(xscalectl monitor --once --alert /bin/echo)" 'device-ailing tank /dev/vdc'
	follow failures "A disk hangs"
	wait $!
	eventually status_has ,abandoned
	refused 'vdc is hung' xscalectl re-add tank /dev/vdc
	follow failures "The disk is dead"
	is_held /dev/vdc
	is '[.devices[].path] | index("/dev/vdc")' null
	disks release
	is .healthy true
	intact
}

passing_errors() {
	new_tank
	without_parity
	xscalectl pause tank
	xscalectl add-spare tank /dev/vdf
	disks unreadable 0 128M /dev/vdc
	xscalectl resume tank
	refused 'paused: a disk has errors that may pass' xscalectl wait tank
	is '[.error, .devices[1].ailment]' '["path","unreadable"]'
	refused 'would not help' xscalectl accept-loss tank --yes
	disks lift 0 128M
	eventually nothing_ails
	follow failures "Work has stalled"
	is '[.redundancy, .lost_bytes]' '[1,0]'
	intact
}

spares() {
	new_tank
	xscalectl add-spare tank /dev/vdf
	xscalectl add-spare tank /dev/vdg
	xscalectl add-spare tank /dev/vdh
	xscalectl stop tank
	disks unplug /dev/vd[f-h]
	matches "$(xscalectl assemble --incremental /dev/vdb)" 'started.*lacks 3 spares'
	exits 3 xscalectl status tank --check
	disks plug /dev/vdf
	xscalectl assemble --incremental /dev/vdf
	disks copy /dev/vdf /dev/vdi
	xscalectl assemble --incremental /dev/vdi
	is '[.missing_spares, (.devices | length)]' '[2,5]'
	disks plug /dev/vdg
	follow failures "A spare is missing"
	is .missing_spares 1
	follow failures "The spare is gone for good"
	is '[.healthy, .missing_spares]' '[true,0]'
}

overwritten_member() {
	new_tank
	xscalectl monitor >"$T/log" &
	eventually grep -q found "$T/log"
	dd if=/dev/zero of=/dev/vdc bs=1M count=8 oflag=direct status=none
	eventually grep -q 'device-failed: /dev/vdc' "$T/log"
	intact
}

force() {
	new_tank
	xscalectl stop tank
	disks unplug /dev/vd[cd]
	follow not-starting "Members are missing"
	dd if=/dev/zero of="$dev" bs=1M seek=200 count=1 oflag=direct conv=fsync status=none
	xscalectl stop tank
	disks unplug /dev/vde
	disks plug /dev/vdc
	refused 'readonly --force.*for good' xscalectl assemble --scan --degraded

	disks recount
	follow not-starting "Too few members are in sync"
	matches "$(xscalectl status tank)" 'DATA LOST'
	intact
	xscalectl stop tank
	refused 'cannot be undone.*cancelled' on_terminal n 'xscalectl assemble --force /dev/vd[bc]'
	count_io
	same "$written_bytes" 0

	xscalectl assemble --readonly --force /dev/vd[bc]
	follow not-starting "Starting it writable" >"$T/log"
	matches "$(<"$T/log")" 'taking back /dev/vdc.*has lost.*xscalectl lost tank'
	read -r first _ < <(xscalectl lost tank)
	exits 1 readable $((first * 512))
	intact
}

ddrescue_copy() {
	local table

	new_tank
	table=$(dmsetup table tank)
	dmsetup message tank 0 fail /dev/vde
	xscalectl stop tank
	rescue_vdc
	disks recount
	xscalectl assemble --readonly --degraded --rescue-map /dev/vdf="$T/sdc.map" /dev/vd[bd]
	intact
	is '.devices[1].read_errors > 0' true
	refused 'in use|busy|held' xscalectl wipe --yes /dev/vdf
	dmsetup remove tank
	eventually nothing_mapped
	count_io
	same "$written_bytes" 0

	# The stamping is cut short.
	disks unwritable 6M 4K /dev/vdf
	refused 'give the map again' \
		xscalectl assemble --degraded --rescue-map /dev/vdf="$T/sdc.map" /dev/vd[bd]
	disks lift 0 128M /dev/vdf
	refused 'applied only in part' xscalectl assemble --degraded /dev/vd[bdf]

	# The stamping ends, and the start does not.
	dmsetup create other --uuid "XSCALE-$(uuid_of /dev/vdb)" --table '0 8 error'
	refused 'refused to create' \
		xscalectl assemble --degraded --rescue-map /dev/vdf="$T/sdc.map" /dev/vd[bd]
	dmsetup remove other
	dmsetup create tank --readonly --table "${table% 4 *} 4 /dev/vdb /dev/vdf /dev/vdd -"
	intact
	dmsetup remove tank
	eventually nothing_mapped
	xscalectl assemble --degraded /dev/vd[bdf]
	intact

	# The holes now hold new data, and no parity could bring that back.
	dmsetup message tank 0 fail /dev/vdd
	fill_tank
	xscalectl stop tank
	xscalectl assemble --rescue-map /dev/vdf="$T/sdc.map" /dev/vdb
	intact
	xscalectl stop tank
	sed -i 's/0x10000 ?/0x8000 ?\n0x608000 0x8000 +/' "$T/sdc.map"
	refused 'since another map' xscalectl assemble --rescue-map /dev/vdf="$T/sdc.map" /dev/vdb
}

# The map has most of the disk as done, to save the time that copying it would take.
ddrescue_as_printed() {
	new_tank
	without_parity
	xscalectl stop tank
	rescue_vdc
	disks lift 0 128M /dev/vdc
	disks unreadable 6M 4K /dev/vdc
	follow not-starting "A disk that the array needs is dying"
	grep -E '^0x0*600000 +0x0*1000 +-' "$T/sdc.map"
	exits 1 follow not-starting "Keeping the copy"
	# The hole's own block, and one of a missing member that needs it.
	is '[.scrub.state, .lost_bytes]' '["done",8192]'
	while read -r first count; do
		exits 1 readable $((first * 512))
		dd if=/dev/zero of="$T/data" seek="$first" count="$count" conv=notrunc status=none
	done < <(xscalectl lost tank)
	follow lost-data "Clearing the list"
	is .lost_bytes 0
	intact
}

# The copy is a larger, used disk with 4096-byte sectors, and its first label is a hole.
odd_copy() {
	local copy

	new_tank
	xscalectl stop tank
	disks copy /dev/vdc /dev/vdf
	disks scramble 0 64K /dev/vdf
	disks scramble $((6 * 1048576 + 512)) 512 /dev/vdf
	printf '%s\n' '0 + 1' '0 0x10000 -' '0x10000 0x5f0200 +' '0x600200 0x200 -' \
		'0x600400 0x79ffc00 +' >"$T/map"
	printf '0 262144 linear /dev/vdf 0\n262144 8192 linear /dev/vdg 0\n' | dmsetup create larger
	modprobe loop
	copy=$(losetup --find --show --sector-size 4096 /dev/mapper/larger)
	# shellcheck disable=SC2064
	trap "losetup -d $copy" EXIT

	xscalectl assemble --readonly --rescue-map "$copy=$T/map" /dev/vd[bde]
	intact
	xscalectl stop tank
	refused 'holds data where' xscalectl assemble --rescue-map "$copy=$T/map" /dev/vd[bde]
	xscalectl assemble --fresh-copy --rescue-map "$copy=$T/map" /dev/vd[bde]
	intact
	xscalectl fail tank "$copy"
	xscalectl re-add tank --wait "$copy"
	is .health '"AAAA"'
}

hosts() {
	local one=0123456789abcdef0123456789abcdef two=fedcba9876543210fedcba9876543210

	on_host "$one" xscalectl create tank --layout raid6 /dev/vd[b-e]
	xscalectl add-spare tank /dev/vdf
	crash
	refused 'another host.*stop it there.*--force' on_host "$two" xscalectl assemble /dev/vd[b-f]
	on_host "$one" xscalectl assemble /dev/vd[b-f]
	dmsetup remove tank
	on_host "$two" xscalectl assemble /dev/vd[b-f]
	crash
	follow not-starting "Another host has it"
	crash
	on_host uninitialized xscalectl assemble /dev/vd[b-f]
	xscalectl set tank heartbeat=1
	is .heartbeat_seconds 1
}

# files_in_range MKFS...
files_in_range() {
	local name='a (lost) file is 1' sector

	xscalectl create tank --layout raid6 /dev/vd[b-f]
	"$@" "$dev"
	mkdir "$T/mnt"
	mount "$dev" "$T/mnt"
	head -c 512K /dev/urandom | tee "$T/mnt/before" "$T/mnt/$name" >"$T/mnt/after"
	sector=$(filefrag -es -b512 "$T/mnt/$name" | awk -F'[ .:]+' '$2 == "0" { print $5 }')
	umount "$T/mnt"
	# The rest of the row is lost with it, so keep away from the ends of the file.
	lose $((sector * 512 + 256 * 1024))
	disks lift 0 128M
	follow lost-data "Finding the files"
	same "$(<"$T/files.txt")" "/srv/$name"
}

stalled_growth() {
	new_tank
	refused 'no loss to accept' xscalectl accept-loss tank --yes
	xscalectl pause tank
	xscalectl add-disks tank --yes /dev/vdf
	xscalectl scrub tank
	is '[.action, .paused, .scrub.state]' '["grow",true,"done"]'

	disks bad 6M 256K /dev/vd[b-e]
	xscalectl resume tank
	refused 'lost data stops the growth.*accept-loss' xscalectl wait tank
	refused 'for good.*cancelled' on_terminal n 'xscalectl accept-loss tank'
	is .error '"io"'
	follow lost-data "Going on without the data" >"$T/log"
	matches "$(<"$T/log")" 'has grown.*has lost'
	exits 3 xscalectl status tank --check
}

lost_map() {
	new_tank
	xscalectl stop tank
	disks bad $((260 * 4096)) 4K /dev/vdb
	xscalectl assemble --degraded /dev/vd[be]
	exits 1 readable 0
	is '.lost_bytes > 0' true
	follow lost-data "The written map is lost"
	[ -s "$T/lost.txt" ]
	intact
}

long_list() {
	new_tank
	without_parity
	disks bad-every 6M 2M 8K /dev/vd[bc]
	exits 1 xscalectl scrub tank
	xscalectl lost tank >"$T/list"
	holds "$(wc -l <"$T/list") > 256"
	is .lost_bytes "$(awk '{ sum += $2 * 512 } END { print sum }' "$T/list")"
	same "$(xscalectl lost tank --json | jq -r '.ranges[] | join(" ")')" "$(<"$T/list")"
	xscalectl stop tank
	xscalectl assemble /dev/vd[bc]
	refused 'the list lacks.*xscalectl scrub tank' xscalectl lost tank
	is '.unlisted_bytes > 0' true
}

check "members return, are replaced and are mended" members
check "a failed array, an erased one and a copy start" whole_array
check "no command waits for a hung disk" hung_disk
check "errors that pass stall a rebuild, and lose nothing" passing_errors
check "missing spares are reported, return, or are forgotten" spares
check "the monitor notices an overwritten member of an idle array" overwritten_member
check "force takes back a member that dropped out" force
check "a rescue map writes nothing if read-only, and is applied only once" ddrescue_copy
check "a dying disk is copied with ddrescue" ddrescue_as_printed
check "a copy may be larger, used, and without its first label" odd_copy
check "another host is refused" hosts
check "the files in a lost range are found on ext4" files_in_range mkfs.ext4 -q
check "the files in a lost range are found on XFS" files_in_range mkfs.xfs -q
check "a paused growth is scrubbed, stalls at lost data, and gives it up" stalled_growth
check "a lost written map is no dead end" lost_map
check "all lost ranges are listed, or the list says that it is short" long_list
finish
