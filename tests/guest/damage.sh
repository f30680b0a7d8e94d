# SPDX-License-Identifier: GPL-2.0
#
# Bad sectors, disks that return wrong bytes, and crashes in bitmap mode.  The
# middle of a member is data or parity in every layout.
. tests/guest/lib.sh
. tests/guest/array.sh
. tests/guest/sickbed.sh

read_error_heals() {
	local nr left

	new_array
	fill
	pick "$r"
	for nr in "${picked[@]}"; do
		disks bad 8M 256K "${members[nr]}"
		disks bad $((6 * MiB + 1536)) 512 "${members[nr]}"
	done
	verify
	look
	about "${members[picked[0]]}"
	same "$role" member
	holds 'read_errors > 0'
	disks count-bad
	left=$REPLY
	holds 'left < r * MiB / 4'

	# Only parity can still be bad, and reading the data again meets none of it.
	disks recount
	verify
	count_io
	same "$io_errors" 0
	scrub repair
	disks count-bad
	same "$REPLY" 0
	sound
}

writes_meet_bad_sectors() {
	new_array
	fill
	disks bad 8M 512K "${members[1]}"
	io churn --ops 150 --max-io 16K
	count_io
	holds 'io_errors > 0'
	scrub repair
	sound
}

growth_meets_bad_sectors() {
	new_array
	fill
	disks bad 6M 512K "${members[1]}"
	grow
	settle
	count_io
	holds 'io_errors > 0'
	scrub repair
	sound
}

beyond_recovery() {
	local nr first

	new_array
	fill
	for ((nr = 1; nr <= r; nr++)); do
		disks bad 8M 512K "${members[nr]}"
	done
	message fail "${members[0]}"
	offer 1
	message add_spare "${taken[0]}"
	enlist "${taken[0]}" 0
	settle
	expect state=ok redundancy="$r"
	holds 'st[bad_sectors] > 0'
	same "$(message list_bad | sum_ranges)" "${st[bad_sectors]}"

	survey
	holds 'unreadable >= st[bad_sectors] && unreadable <= (r + 1) * 1024'
	first=$unreadable
	stop
	assemble
	survey
	same "$unreadable" "$first"

	message list_bad >"$T/lost"
	fill_ranges "$T/lost"
	expect bad_sectors=0
	verify
	fill
	scrub repair
	sound
}

scrub_finds_the_member() {
	local liar nr found

	new_array
	fill
	pick 1
	liar=${members[picked[0]]}
	disks scramble 8M 256K "$liar"
	disks scramble $((6 * MiB + 512)) 512 "$liar"

	scrub check
	found=${st[mismatches]}
	# A stripe that spans rows counts once for several of the 65 blocks.
	holds 'found >= 9 && found <= 65 && st[repaired] == 0'
	for nr in "${members[@]}"; do
		about "$nr"
		[ "$nr" = "$liar" ] || same "$wrong" 0
	done
	about "$liar"
	same "$wrong" 65

	scrub repair
	same "${st[mismatches]} ${st[repaired]}" "$found $found"
	same "$(message list_damage)" ""
	sound
}

# With r - 1 members gone, one parity is left: it shows damage, but not where.
scrub_does_not_guess() {
	local nr count before

	new_array
	fill
	for ((nr = 1; nr < r; nr++)); do
		message fail "${members[nr]}"
	done
	disks scramble 8M 256K "${members[0]}"
	before=$(dd if="$dev" bs=1M iflag=direct status=none | cksum)
	scrub repair
	holds 'st[mismatches] > 0 && st[repaired] == 0'
	same "$(dd if="$dev" bs=1M iflag=direct status=none | cksum)" "$before"

	# All that is wrong lies in the ranges that it reports.
	message list_damage >"$T/damage"
	count=$(sum_ranges <"$T/damage")
	holds 'count > 0 && count < size / 10'
	fill_ranges "$T/damage"
	verify
}

scrub_trusts_data() {
	local nr

	new_array
	fill --length 16M
	for ((nr = 0; nr < few; nr++)); do
		disks scramble 4M 64K "${members[nr]}"
	done
	dd if="$dev" of="$T/before" bs=1M count=16 iflag=direct status=none
	scrub repair
	holds 'st[mismatches] > st[repaired]'
	scrub trust_data
	holds 'st[mismatches] > 0 && st[mismatches] == st[repaired]'
	scrub check
	same "${st[mismatches]}" 0
	dd if="$dev" bs=1M count=16 iflag=direct status=none | cmp - "$T/before"
}

scrub_under_load() {
	new_array
	scatter
	crawl
	message scrub check
	expect action=scrub scrub=running
	message scrub abort
	expect action=idle scrub=aborted
	windows 4
	start_load
	scrub check
	end_load
	same "${st[mismatches]}" 0
}

bitmap_resyncs_little() {
	options=(consistency bitmap)
	new_array "$few" 32
	fill
	stop
	assemble
	start_doomed_load --length 4M
	crash 200

	disks recount
	assemble
	settle
	count_io "${members[@]}"
	holds 'read_bytes > 0 && read_bytes < size * 512 / 3'
	verify --ledger "$ledger"
	sound
}

bitmap_refuses_dirty_and_degraded() {
	options=(consistency bitmap)
	new_array
	fill
	stop
	assemble
	start_doomed_load --length 4M
	crash 200

	lose 1
	disks recount
	refused 'force' assemble
	logged 'data within [0-9]+ sectors.*may be wrong'
	untouched
	assemble force
	expect state=degraded
	verify --offset 12M
}

bitmap_degraded_but_clean() {
	options=(consistency bitmap)
	new_array
	scatter
	start_load
	grow
	settle
	end_load
	stop
	lose "$r"
	assemble
	io churn --ops 30
	stop
	assemble
	verify
}

worsening_disk() {
	new_array
	fill
	disks bad 4M 10M "${members[1]}"
	verify
	if ((r > 1)); then
		expect_role failed "${members[1]}"
		logged 'too many read errors'
	else
		expect_role member "${members[1]}"
		holds 'read_errors >= 1024'
	fi
}

# Only a growth gives blocks up.  Each bad row loses a chunk or two, and the ranges stay apart.
full_bad_list() {
	chunk=8
	use_layout "raid5 pbm"
	new_array
	fill
	offer_growth
	disks bad-every 3M 12M 8K "${members[0]}" "${members[1]}"
	begin_growth
	run_to_a_halt
	expect action=grow error=io
	message accept_loss
	run_to_a_halt
	expect action=grow error=bad_list_full

	survey --offset 1M --length 256K
	holds 'unreadable > 0'
	fill
	message resume
	settle
	scrub repair
	sound
}

each_layout 2 1 "a read error is recovered and rewritten" read_error_heals
each_layout 1 1 "writes that meet bad sectors" writes_meet_bad_sectors
each_layout 2 1 "a growth that meets bad sectors" growth_meets_bad_sectors
each_layout 2 1 "a block beyond recovery fails until it is written" beyond_recovery
for row in "raid5 pbm" "raid6 bdr"; do
	use_layout "$row"
	check "a disk with too many bad sectors is failed, if it can be spared ($layout)" worsening_disk
done
check "a growth pauses on a full bad list, and goes on once that is written over" full_bad_list
each_layout all 2 "scrub finds the wrong member and mends it" scrub_finds_the_member
each_layout 3 1 "scrub reports what it cannot place, and does not guess" scrub_does_not_guess
each_layout 1 1 "scrub under load finds nothing, and can be aborted" scrub_under_load
each_layout 2 1 "bitmap mode resyncs only dirty regions" bitmap_resyncs_little
each_layout 1 1 "bitmap mode wants force when dirty and degraded" bitmap_refuses_dirty_and_degraded
each_layout 1 1 "bitmap mode grows, and runs degraded after a clean stop" bitmap_degraded_but_clean
each_layout 1 1 "a scrub that trusts the data makes the parity fit it" scrub_trusts_data
finish
