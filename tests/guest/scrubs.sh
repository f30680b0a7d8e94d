# SPDX-License-Identifier: GPL-2.0
#
# A scrub among other events.
. tests/guest/lib.sh
. tests/guest/array.sh
. tests/guest/sickbed.sh

is_remembered() {
	local reached found date damage

	new_array
	fill
	disks scramble 4M 256K "${members[0]}"
	windows 8
	message pause
	message scrub check
	advance scrub 40
	reached=${st[done]} found=${st[mismatches]} date=${st[scrub_date]}
	holds 'found > 0 && date > 0'

	reload paused
	expect action=scrub done="$reached" mismatches="$found" scrub_date="$date"
	stop
	assemble paused
	expect action=scrub done="$reached" mismatches="$found" scrub_date="$date"
	full_speed
	disks recount
	message resume
	settle
	count_io
	holds 'read_bytes < few * member_bytes * 6 / 10'
	expect scrub=done mismatches="$found"
	date=${st[scrub_date]} damage=$(message list_damage)
	holds "$(sum_ranges <<<"$damage") > 0"

	stop
	assemble
	expect scrub=done mismatches="$found" scrub_date="$date"
	same "$(message list_damage)" "$damage"
}

in_paused_growth() {
	local boundary

	new_array
	fill
	growth_at 20
	boundary=${st[growth]}
	full_speed
	disks bad 12M 128K "${members[0]}"
	message scrub repair
	eventually eval 'look && [ "${st[scrub]}" = done ]'
	expect action=grow paused=1 growth="$boundary"
	holds 'st[mismatches] > 0 && st[repaired] == st[mismatches]'
	disks count-bad
	same "$REPLY" 0
	message resume
	settle
	sound
}

# Chunk 0 lies on member 0, and its stripe's Q on member 4, which misses the new parity.
trust_then_re_add() {
	local data before

	use_layout "raid6 bdr"
	new_array 5
	fill --length 96K
	stop
	data=$(area data "${members[0]}")
	disks scramble "$data" 4K "${members[0]}"
	assemble
	message fail "${members[4]}"
	scrub trust_data
	same "${st[mismatches]} ${st[repaired]}" "1 1"
	before=$(digest "$dev" 0 96K)
	re_add_all
	holds 'st[rebuilt] > 0'
	scrub check
	same "${st[mismatches]}" 0
	stop

	lose 2 1 3
	assemble_read_only
	verify --offset 4K
	same "$(digest "$dev" 0 96K)" "$before"
}

each_layout 1 1 "a scrub's position and result outlast a reload and a stop" is_remembered
each_layout 1 1 "a scrub runs in a paused growth" in_paused_growth
check "a member that comes back gets the parity that trust_data made" trust_then_re_add
finish
