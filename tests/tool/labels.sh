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

dropped_out() {
	images m '1 2' events=19
	images m '0 3' states=AddAA events=20
	decides 1 'needs 3.*--readonly --force takes back.*--force alone gives up for good' m?
	decides 0 'taking back m1.*leaving out m2.*would start read-only' --readonly --force m?
	decides 1 'needs 3: connect the others$' --force m[03]
	images m '0 3' states=ADDAA events=20
	decides 1 'needs 3: connect the others$' m?
}

# map_of BLOCK...
map_of() {
	printf '%s\n' '# Mapfile' '0x0 + 1' "$@" >map
}

map_syntax() {
	local bad

	map_of '0x0 0x1000 +' '0x1000 0x200 -' '4608 01000 /  # why' '0x1400 1 *' '5121 3071 +' \
		'0x2000 0x2000 ?'
	same "$(test-call map map)" '8-11 16-32 of 16384'
	printf '\xef\xbb\xbf0x0\t?\r\n\r\n0x400\t0x400\t+' >map
	same "$(test-call map map)" '0-2 of 2048'

	for bad in '0x200 0x200' '0x200 0x200 + +' '0x200 -1 +' '0x200 2k +' '0x200 0x200 F' \
		'0x100 0x200 +' '0x400 0x200 +' '0x200 0x7fffffffffffffff -' '0x200 089 +'; do
		map_of '0 0x200 +' "$bad"
		exits 1 'map, line 4: ' test-call map map
	done
	echo '0 0x200 +' >map
	exits 1 'line 1: expected ddrescue.s status line' test-call map map
	map_of
	exits 1 'lists no blocks' test-call map map
	exits 1 'line 1: .*not text' test-call map /dev/zero
	exits 1 'cannot read the map' test-call map .
}

map_fits() {
	images m '0 1 2 3 4'
	map_of '0 0x2000000 +' '0x2000000 0x1000 -' '0x2001000 0x1fff000 +'
	decides 0 '4 KiB of m1 was not copied.*would start' --rescue-map m1=map m?
	cp map a=b
	mv m1 c=d
	decides 0 '4 KiB of c=d' --rescue-map c=d=a=b m?
	mv c=d m1
	decides 1 'm1 has two maps' --rescue-map m1=map --rescue-map m1=map m?
	decides 2 'write COPY=MAP' --rescue-map map m?
	decides 2 'disks by name' --rescue-map m1=map --scan
	decides 1 'cannot open the map gone' --rescue-map m1=gone m?

	echo data | dd of=m1 bs=1M seek=32 conv=notrunc status=none
	decides 1 'm1 holds data where.*--fresh-copy' --rescue-map m1=map m?
	decides 0 'would start' --fresh-copy --rescue-map m1=map m?
	decides 0 'would start read-only' --readonly --rescue-map m1=map m?

	map_of '0 0x8000000 +'
	decides 1 'map of 134217728 bytes.*has 67108864' --rescue-map m1=map m?
	map_of '0 0x1000 +'
	decides 1 'map of 4096 bytes' --rescue-map m1=map m?
	map_of '0 0x10000 -' '0x10000 0x3fe0000 +' '0x3ff0000 0x10000 -'
	decides 1 'm1 has no good label' --rescue-map m1=map m?

	zero m2 0
	truncate -s 80M m2
	map_of '0 0x10000 -' '0x10000 0x3ff0000 +'
	decides 0 'would start' --rescue-map m2=map m?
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
check "force takes back as many members as it needs, and the refusal says so" dropped_out
check "a ddrescue map is read, and a bad line is named" map_syntax
check "a map must fit its copy" map_fits
check "unattended assembly waits, and needs a majority to write" unattended
