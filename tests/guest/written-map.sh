# SPDX-License-Identifier: GPL-2.0
#
# Replicas of the written map that are stale, unreadable or gone.  On these small members
# a band is one block, and replica i of the first band lies on member i.
. tests/guest/lib.sh
. tests/guest/array.sh
. tests/guest/sickbed.sh

# replica NUMBER: prints where it lies on its member.
replica() {
	local sides=(even_map odd_map)

	echo $(($(area "${sides[$1 % 2]}" "${members[$1]}") + ($1 >> 1) * 4096))
}

# on_replicas VERB: applies that fault to all the replicas of the first band.
on_replicas() {
	local nr

	for ((nr = 0; nr <= r; nr++)); do
		disks "$1" "$(replica "$nr")" 4K "${members[nr]}"
	done
}

dropped_write() {
	local at stale

	new_array
	fill --length 1M
	stop
	assemble
	at=$(replica 0)
	stale=$(digest "${members[0]}" "$at" 4K)
	disks drop-write "$at" 4K "${members[0]}"
	fill --offset 2M --length 32K
	stop
	same "$(digest "${members[0]}" "$at" 4K)" "$stale"

	assemble_read_only
	verify
	stop
	assemble
	scrub check
	holds 'st[mismatches] > 0 && st[repaired] == 0'
	same "$(digest "${members[0]}" "$at" 4K)" "$stale"
	verify
	stop
	(
		lose 1 0
		assemble_read_only
		verify
		stop
	)
	assemble
	scrub repair
	holds 'st[mismatches] > 0 && st[repaired] == st[mismatches]'
	same "$(digest "${members[0]}" "$at" 4K)" "$(digest "${members[1]}" "$(replica 1)" 4K)"
	sound
}

# Fails the members that hold the other replicas.
leave_one_replica() {
	local nr

	for ((nr = 1; nr <= r; nr++)); do
		message fail "${members[nr]}"
	done
}

last_replica_returns() {
	local at good

	new_array
	scatter
	leave_one_replica
	stop
	at=$(replica 0)
	good=$(digest "${members[0]}" "$at" 4K)
	disks unreadable "$at" 4K "${members[0]}"
	assemble
	refused 'I/O error' verify --length 1M
	refused 'input/output error' fill --length 4K
	look
	holds 'st[bad_sectors] > 0'
	matches "$(message list_bad)" '^0 '

	disks lift 0 16M
	same "$(digest "${members[0]}" "$at" 4K)" "$good"
	verify
	expect bad_sectors=0
	io churn --ops 15
	re_add_all
	sound
}

heir_has_a_replica() {
	new_array
	fill
	offer 1
	leave_one_replica
	windows 16
	message pause
	spare_for 1 "${taken[0]}"
	advance rebuild 5
	stop
	disks bad "$(replica 0)" 512 "${members[0]}"
	assemble paused
	verify
	expect bad_sectors=0
	full_speed
	message resume
	re_add_all
	disks count-bad
	same "$REPLY" 0
	sound
}

parity_decides() {
	new_array
	fill --length 1M
	fill --offset 1568K --length 32K
	fill --offset 3M --length 100K
	stop
	on_replicas bad
	assemble
	verify
	logged 'parity has decided it'
	expect bad_sectors=0
	stop
	disks count-bad
	same "$REPLY" 0
	assemble
	sound
}

# After a discard, a stripe that agrees with its parity may still be blank.
owner_decides() {
	new_array
	fill
	io discard --offset 4M --length 2M
	stop
	on_replicas scramble
	assemble
	refused 'I/O error' verify --length 1M
	logged 'accept_loss counts them as written'
	look
	holds 'st[bad_sectors] > 0'
	stop

	assemble_read_only
	disks recount
	refused 'I/O error' verify --length 1M
	message accept_loss
	verify --length 4M
	stop
	untouched

	assemble
	refused 'I/O error' verify --length 1M
	message accept_loss
	expect bad_sectors=0
	stop
	assemble
	verify --length 4M
	verify --offset 6M
	fill --offset 4M --length 2M
	((r == 0)) || scrub trust_data
	sound
}

each_layout 1 1 "a replica that missed a write is counted and outweighed" dropped_write
each_layout 1 1 "the last replica cannot be read for a while" last_replica_returns
each_layout 1 1 "the replica on a disk that is being rebuilt serves" heir_has_a_replica
each_layout 2 1 "a lost block is worked out from parity" parity_decides
each_layout 1 0 "where parity cannot tell, accept_loss does" owner_decides
finish
