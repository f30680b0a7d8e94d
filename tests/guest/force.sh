# SPDX-License-Identifier: GPL-2.0
#
# Force takes back a member that dropped out, when too many others have died since.
. tests/guest/lib.sh
. tests/guest/array.sh
. tests/guest/sickbed.sh

# drop_out COMMAND...: member 0 fails, the command runs, and r others die.
drop_out() {
	new_array
	fill
	# What was written just before a failure counts as missed.
	stop
	assemble
	message fail "${members[0]}"
	"$@"
	stop
	# shellcheck disable=SC2046
	lose "$r" $(seq "$r")
	disks recount
	refused 'force' assemble
}

missed_nothing() {
	drop_out true
	assemble_read_only force
	verify
	stop
	untouched

	assemble force
	expect state=degraded bad_sectors=0
	verify
	io churn --ops 15
	stop
	assemble
	verify
}

missed_writes() {
	local at_first

	drop_out fill --offset 4M --length 512K
	assemble_read_only force
	losses_are_listed
	holds 'unreadable < size / 8'
	at_first=$unreadable
	stop
	untouched

	assemble force
	expect bad_sectors="$at_first"
	losses_are_listed
	stop
	assemble
	losses_are_listed
	same "$unreadable" "$at_first"
	fill
	expect bad_sectors=0
	verify
}

each_layout 1 1 "a member that has missed nothing serves in full" missed_nothing
each_layout 1 1 "what a member has missed fails, and is listed" missed_writes
finish
