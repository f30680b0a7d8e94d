# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# examine, and what assemble decides, on images of members.

# image FILE [KEY=VALUE...]
image() {
	truncate -s 64M "$1"
	test-label "$@"
}

# images PREFIX "MEMBER..." [KEY=VALUE...]
images() {
	local member

	for member in $2; do
		image "$1$member" member="$member" "${@:3}"
	done
}

# decides STATUS REGEX ARGUMENT...
decides() {
	exits "$1" "$2" xscalectl assemble --dry-run "${@:3}"
}

# zero FILE MIB
zero() {
	dd if=/dev/zero of="$1" bs=1M seek="$2" count=1 conv=notrunc status=none
}

checksum() {
	same "$(test-call crc 123456789)" e3069283
}

examines() {
	image m member=3 states=ADAAA events=42
	exits 0 'm: member 3, in sync, of the array tank.*at event 42.*member 1, failed' \
		xscalectl examine m
	same "$(xscalectl examine --json m | jq -c '[.format, .name, .role, .member, .events,
		.clean, .layout, .history, .growing, .good_superblocks, .devices[1].role]')" \
		'[1,"tank","member",3,42,true,"xcode",[5],false,[true,true],"failed"]'
	exits 0 '^XSCALE_NAME=tank.XSCALE_UUID=11111111-1111-1111-1111-1111111111ff' \
		xscalectl examine m --export
}

one_copy() {
	images m '0 1'
	zero m0 0
	zero m1 63
	same "$(xscalectl examine --json m0 | jq -c .good_superblocks)" '[false,true]'
	same "$(xscalectl examine --json m1 | jq -c .good_superblocks)" '[true,false]'
}

no_member() {
	truncate -s 64M blank
	echo text >small
	mkfifo pipe
	exits 1 'blank is no member.*no xscale label' xscalectl examine blank
	exits 1 'small is no member.*too small' xscalectl examine small
	exits 1 'cannot open gone' xscalectl examine gone
	exits 1 'pipe is not a block device' xscalectl examine pipe
	exits 1 '^$' xscalectl examine --export blank
}

label_of_another() {
	image m
	zero m 0
	cp m reformatted
	mkswap -q reformatted
	exits 1 'reformatted is no member' xscalectl examine reformatted
	dd if=m of=whole bs=1M seek=8 conv=sparse status=none
	exits 1 "whole is no member.*a partition's" xscalectl examine whole
}

bad_name() {
	image m 'name=a b;c'
	exits 1 'm is no member' xscalectl examine m
	exits 1 '^$' xscalectl examine --export m
	images c '0 1 2 3 4' name=fine
	decides 0 'skipping m.*fine: would start' m c?
}

odd_path() {
	image $'a"b\\\n\xff'
	same "$(xscalectl examine --json a* | jq -r .path)" 'a"b\\x0a\xff'
}

any_order() {
	local before

	images m '0 1 2 3 4'
	truncate -s 64M blank
	before=$(cksum m? blank)
	decides 0 'skipping blank.*skipping gone.*m2: it is named twice.*tank: would start, with' \
		m4 blank m2 gone m0 m3 m2 m1
	same "$(cksum m? blank)" "$before"
	decides 1 'found no member' blank
	exits 1 'm0 is a file.*losetup' xscalectl assemble m?
}

missing() {
	images m '0 1 2 3 4'
	decides 1 'member 4 is missing.*--degraded' m[0-3]
	decides 1 'members 0, 3 are missing' m[124]
	decides 0 'would start, with' --degraded m[124]
	decides 0 'would start read-only' --degraded --readonly m[124]
	decides 1 'only 2 of its 5 members.*needs 3' --degraded m[12]
}

known_failure() {
	images m 1
	images m '0 2 3 4' states=ADAAA events=20
	decides 0 '^tank: would start' m[0234]
	decides 0 'leaving out m1, which has failed.*re-add.*would start' m?
}

impostors() {
	images m '0 1 2 3 4' events=20
	image old member=2
	image other array=0x22 name=pond
	cp m3 twin
	decides 0 'leaving out old, which is an old image' old m?
	decides 1 'leaving out old.*member 2 is missing' old m[0134]
	decides 0 "leaving out other, which belongs to another array, 'pond'" other m?
	decides 0 'leaving out twin, which is a copy of another device, m3' m? twin
	decides 1 'pond: only 1 of' --uuid 22222222-2222-2222-2222-2222222222ff other m?

	images m '0 1 2 3 4' clean=0
	cp m3 twin
	decides 0 'm3 and twin are copies of one member' m? twin
}

halves() {
	images m '0 1' layout=raid6 states=AADD events=20
	images m '2 3' layout=raid6 states=DDAA events=22
	decides 1 'run as two arrays.*half to keep' m?
	decides 1 'run as two arrays' --force m?
	decides 0 'would start, with' m[01]
}

unattended() {
	images m '0 1 2 3' layout=raid6 states=AAAA
	decides 0 'would start, with' --auto m?
	decides 0 'waiting for more disks' --auto m[012]
	decides 0 'would start, with' --auto --degraded m[012]
	decides 0 'no majority.*would start read-only' --auto --degraded m[01]
	decides 0 'would start, with' --degraded m[01]

	images h '0 1' layout=raid6 states=AADD
	decides 0 'waiting for more disks' --auto h?
	images r '0 1 2 3 4' states=AAAAa
	decides 0 'waiting for more disks' --auto r[0-3]
	decides 0 'would start' --auto r?
}

check "CRC-32C gives its check value" checksum
check "examine shows a member as text, JSON and properties" examines
check "either superblock serves" one_copy
check "examine says why something is no member" no_member
check "a label left at the end of something else does not count" label_of_another
check "a bad name on a disk is not passed on" bad_name
check "any path is valid JSON" odd_path
check "assemble takes disks in any order, and skips others" any_order
check "missing members need --degraded" missing
check "a member that is known to have failed does not" known_failure
check "stale, foreign and copied disks are named and left out" impostors
check "halves that ran apart are not merged" halves
check "unattended assembly waits, and needs a majority to write" unattended
