# SPDX-License-Identifier: GPL-2.0
#
# Spares that are away, and who gets to use one first.
. tests/guest/lib.sh
. tests/guest/array.sh
. tests/guest/sickbed.sh

missing_spare() {
	new_array
	fill
	offer 2
	message add_spare "${taken[0]}"
	message add_spare "${taken[1]}"
	stop
	extras=()
	assemble
	expect state=ok missing_spares=2
	io churn --ops 10
	message fail "${members[0]}"
	expect action=idle state=degraded

	extras=("${taken[0]}")
	reload
	settle
	expect state=ok missing_spares=1
	expect_role member "${taken[0]}"
	enlist "${taken[0]}" 0
	message remove -
	expect missing_spares=0
	sound
}

rebuild_goes_first() {
	new_array
	fill
	offer 2
	message add_spare "${taken[1]}"
	windows 16
	message pause
	message replace "${members[0]}" "${taken[0]}"
	advance rebuild 45
	message fail "${members[2]}"
	eventually has_role "${taken[1]}" rebuilding

	disks recount
	advance rebuild 20
	expect health='RAa*'
	count_io "${taken[1]}"
	holds 'written_bytes > 2 * MiB'
	count_io "${taken[0]}"
	holds 'written_bytes < MiB'
	full_speed
	message resume
	settle
	enlist "${taken[0]}" 0
	enlist "${taken[1]}" 2
	sound
}

each_layout 1 1 "a missing spare is reported, and serves when it is back" missing_spare
each_layout 1 1 "a dead member is rebuilt before a replacement goes on" rebuild_goes_first
finish
