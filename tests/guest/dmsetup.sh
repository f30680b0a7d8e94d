# SPDX-License-Identifier: GPL-2.0
#
# The target's documented interface, and what it refuses.
. tests/guest/lib.sh
. tests/guest/array.sh

# example N: the Nth literal block under "Examples" on the target's page.
example() {
	awk -v wanted="$1" '
		/^Examples$/ { within = 1; getline; next }
		/^===/ { within = 0 }
		within && /::$/ { nr++ }
		within && nr == wanted && /^  / { print; found = 1 }
		END { exit !found }' Documentation/reference/dm-xscale.rst
}

run_example() {
	local text

	text=$(example "$1")
	eval "$text"
}

examples() {
	range=(--length 32M)
	run_example 1
	expect members=5 state=ok capacity="$(blockdev --getsz "$dev")"
	fill
	run_example 2
	expect history=5,7 action=idle capacity="$(blockdev --getsz "$dev")"
	verify
	run_example 3
	expect health=AAAAADD state=degraded
	verify
	refused '' example 4
}

table_round_trip() {
	local before

	options=(consistency bitmap name other uuid 01234567-89ab-cdef-0123-456789abcdef)
	new_array
	scatter
	expect uuid="${options[5]}" consistency=bitmap scaling="$scheme" history="$few"
	message set min_rate 777
	message set max_rate 888
	before=$(dmsetup table "$name")
	stop
	dmsetup create "$name" --table "$before"
	same "$(dmsetup table "$name")" "$before"
	expect min_rate=777 max_rate=888
	verify
}

loading_writes_nothing() {
	member_bytes=$((16 * MiB)) size=$chunk
	take "$few"
	members=("${taken[@]}")
	table
	dmsetup create "$name" --notable
	dmsetup load "$name" --table "$line"
	matches "$(dmsetup status --inactive "$name")" 'xscale inactive'
	stop
	untouched
}

# bad_table REGEX ARGUMENTS
bad_table() {
	refused "$1" dmsetup create "$name" --table "0 128 xscale $2"
}

malformed_tables() {
	local five="5 /dev/vda /dev/vdb /dev/vdc /dev/vdd /dev/vde"

	bad_table 'expected <layout>' ""
	bad_table 'expected <layout>' "xcode 128 512"
	bad_table 'layout' "raid7 128 512 0 $five"
	bad_table 'chunk size' "xcode 100 512 0 $five"
	bad_table 'chunk size' "xcode 4 512 0 $five"
	bad_table 'chunk size' "xcode 4096 512 0 $five"
	bad_table 'chunk size' "xcode 18446744073709551744 512 0 $five"
	bad_table 'sector size' "xcode 128 513 0 $five"
	bad_table 'sector size' "xcode 128 8192 0 $five"
	bad_table 'option' "xcode 128 512 99 $five"
	bad_table 'option' "xcode 128 512 1 turbo $five"
	bad_table 'option|scaling' "xcode 128 512 1 scaling $five"
	bad_table 'scaling|scheme' "xcode 128 512 2 scaling bdr $five"
	bad_table 'journal.*bitmap' "xcode 128 512 2 consistency none $five"
	bad_table 'name' "xcode 128 512 2 name ../x $five"
	bad_table 'uuid' "xcode 128 512 2 uuid 1234 $five"
	bad_table 'devices' "xcode 128 512 0 6 ${five#5 }"
	bad_table 'devices' "xcode 128 512 0 4 ${five#5 }"
	bad_table 'devices' "xcode 128 512 0 4294967301 ${five#5 }"
	bad_table 'prime' "xcode 128 512 0 6 ${five#5 } /dev/vdf"
	bad_table 'too few.*5' "star 128 512 0 4 /dev/vda /dev/vdb /dev/vdc /dev/vdd"
	bad_table 'twice' "xcode 128 512 0 ${five/vde/vda}"
	bad_table 'cannot open' "xcode 128 512 0 ${five/vde/none}"
	bad_table 'needs all its members' "xcode 128 512 0 ${five/\/dev\/vde/-}"
	bad_table 'no array to assemble' "xcode 128 512 1 assemble $five"
	first-part $((8 * MiB)) /dev/vde
	bad_table '16 MiB|too small' "xcode 128 512 0 ${five}1"
	refused 'length|capacity' dmsetup create "$name" --table "0 9999999 xscale xcode 128 512 0 $five"
	refused 'must appear alone' dmsetup create "$name" \
		--table "0 128 xscale xcode 128 512 0 $five"$'\n'"128 8 error"
	disks scramble 4K 4K /dev/vdc
	bad_table 'blank|zero' "xcode 128 512 0 $five"
	untouched
}

mismatched_tables() {
	use_layout "raid6 bdr"
	new_array 5
	scatter
	stop
	disks recount
	(layout=raid5 && refused 'layout' assemble)
	(scheme=pbm && refused 'scaling|scheme' assemble)
	(chunk=128 && refused 'chunk' assemble)
	(sector=4096 && refused 'sector' assemble)
	(size=$((size + 8)) && refused 'length|capacity' assemble)
	refused 'consistency' assemble consistency bitmap
	(lose 3 && refused 'only 2 of 5.*needs 3' assemble)
	(lose 3 && refused 'only 2 of 5.*needs 3' assemble force)
	untouched
	assemble
	sound
}

malformed_messages() {
	use_layout "xcode xscale"
	new_array 5
	scatter
	offer 2
	stop
	assemble
	disks recount
	refused 'unknown|unrecogni' message shrink
	refused 'expected: grow' message grow
	refused 'prime.*add 2' message grow "${taken[0]}"
	refused 'twice' message grow "${taken[0]}" "${taken[0]}"
	refused 'member' message grow "${taken[0]}" "${members[0]}"
	refused 'not in the table' message grow "${taken[0]}" /dev/vdo
	refused 'pause' message pause now
	refused 'min_rate' message set min_rate 0
	refused 'max_rate' message set max_rate fast
	refused 'max_rate' message set max_rate 4294967296
	refused 'min_rate' message set colour 1
	refused 'check' message scrub everything
	refused 'in use.*replace' message remove "${members[0]}"
	refused 'member' message add_spare "${members[0]}"
	refused 'never a member.*spare' message re_add "${taken[0]}"
	refused 'member' message replace "${taken[0]}" "${taken[1]}"
	refused 'member' message replace "${members[0]}" "${members[1]}"
	untouched

	message fail "${members[0]}"
	refused 'sync|degraded|missing' message grow "${taken[@]}"
	message fail "${members[1]}"
	refused 'cannot do without.*replace' message fail "${members[2]}"
	untouched "${taken[@]}"
	verify
}

second_growth() {
	new_array
	scatter
	crawl
	grow
	offer_growth
	refused 'grow.*wait' message grow "${taken[@]}"
	untouched "${taken[@]}"
	full_speed
	settle
	sound
}

check "the documented examples run as printed" examples
each_layout 1 0 "a table that was read back assembles the array" table_round_trip
each_layout 1 0 "loading a table writes nothing" loading_writes_nothing
check "malformed tables are refused with the cause" malformed_tables
check "tables that do not match the array are refused" mismatched_tables
check "malformed messages are refused with the cause" malformed_messages
each_layout 1 0 "a second growth during the first is refused" second_growth
finish
