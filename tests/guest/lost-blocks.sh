# SPDX-License-Identifier: GPL-2.0
#
# Blocks that can be neither read nor decoded.  They are listed and left alone, and
# come back when they can be read again.
. tests/guest/lib.sh
. tests/guest/array.sh
. tests/guest/sickbed.sh

# on_members FIRST LAST VERB NUMBER...
on_members() {
	disks "${@:3}" "${members[@]:$1:$2 - $1 + 1}"
}

errors_pass_in_rebuild() {
	local before

	new_array
	fill
	offer 1
	before=$(digest "${members[1]}" $((8 * MiB)) 256K)
	message fail "${members[0]}"
	on_members 1 "$r" unreadable 8M 256K
	spare_for 0 "${taken[0]}"
	settle
	has_holes "${members[0]}"
	losses_are_listed
	stop
	assemble
	expect bad_sectors="$unreadable"

	disks lift 0 16M
	same "$(digest "${members[1]}" $((8 * MiB)) 256K)" "$before"
	[ "$1" = scrub ] || verify
	scrub repair
	if has_holes "${members[0]}"; then
		fail "the scrub has left holes"
	fi
	sound
}

# growth_pauses lift|write|accept_loss
growth_pauses() {
	local listed

	new_array
	fill
	offer_growth
	on_members 0 "$r" unreadable 8M 256K
	begin_growth
	run_to_a_halt
	expect action=grow paused=1 error=io
	logged 'write over it and resume, or accept_loss'
	holds 'st[bad_sectors] > 0'
	message resume
	run_to_a_halt
	expect action=grow paused=1 error=io

	case $1 in
	lift)
		disks lift 0 16M
		message resume
		settle
		;;
	write)
		losses_are_listed
		message list_bad >"$T/lost"
		fill_ranges "$T/lost"
		disks lift 0 16M
		message resume
		settle
		;;
	accept_loss)
		message accept_loss
		settle
		losses_are_listed
		holds 'unreadable <= (r + 1) * 512'
		disks lift 0 16M
		message list_bad >"$T/lost"
		fill_ranges "$T/lost"
		;;
	esac
	expect growth=- error=-
	verify
	scrub repair
	sound
}

# The first stripe has its parity on member 0, and chunk 0 on member 3.  With that missing and
# a block of the parity unreadable, a write to that block of chunk 1 would end all hope for it.
write_fails_alone() {
	local nr parity writers=() doomed=6

	use_layout "raid5 pbm"
	new_array 4
	fill
	message fail "${members[3]}"
	parity=$(($(area data "${members[0]}") + doomed * 4096))
	disks unreadable "$parity" 4K "${members[0]}"
	losses_are_listed
	same "$(message list_bad)" "$((doomed * 8)) 8"

	# The writes queue up, and so are done together.
	disks hold
	for nr in {0..13}; do
		fill --offset $((chunk * 512 + nr * 4096)) --length 4K &
		writers+=($!)
		eventually eval "in_flight $((nr + 1)) || has_ended $!"
	done
	disks release
	for nr in "${!writers[@]}"; do
		if wait "${writers[nr]}"; then
			holds 'nr != doomed'
		else
			holds 'nr == doomed'
		fi
	done
	logged 'a write beside lost sectors has failed'
	losses_are_listed
	same "$unreadable" 8

	disks lift 0 16M
	verify

	disks unreadable "$parity" 4K "${members[0]}"
	refused 'input/output error' fill --offset $((chunk * 512)) --length 32K
	message accept_loss
	fill --offset $((chunk * 512)) --length 32K
	losses_are_listed
	same "$(message list_bad)" "$((doomed * 8)) 8"
}

# scattered COUNT: every other block of a member has a bad sector.  Of three members, the
# two that then lack a block hold data in it two times in three.
scattered() {
	local span=$(($1 * 8192)) began lost_sectors=$(($1 * 2 * 8 * 2 / 3)) slice

	use_layout "raid5 pbm"
	pool=("${huge[@]}")
	new_array 3 $((span / MiB * 33 / 32 + 8))
	range=(--length $((2 * span)))
	fill
	offer 1
	full_speed
	message fail "${members[0]}"
	disks bad-every "$(area data "${members[1]}")" "$span" 8K "${members[1]}"
	disks count-bad
	same "$REPLY" $(($1 * 512))

	began=$SECONDS
	spare_for 0 "${taken[0]}"
	settle
	note "the rebuild past $1 bad sectors took $((SECONDS - began)) s"
	expect state=ok bad_sectors="$lost_sectors" bad_unlisted=0
	message list_bad >"$T/lost"
	same "$(sum_ranges <"$T/lost")" "$lost_sectors"
	disks count-bad
	same "$REPLY" $(($1 * 512))

	# What fails in the last MiB is what was listed there: reading it adds nothing.
	slice=$((2 * span - MiB))
	survey --offset "$slice" --length 1M
	same "$(awk -v first=$((slice / 512)) '$1 >= first' "$T/lost" | sum_ranges)" "$unreadable"
	expect bad_sectors="$lost_sectors"

	stop
	assemble
	expect bad_sectors="$lost_sectors"
	disks lift 0 "$member_bytes" "${members[1]}"
	scrub repair
	expect bad_sectors=0
	verify
}

# A read of the block alone fails once.  A longer one must then find the block.
one_try() {
	local data

	use_layout "raid6 bdr"
	new_array
	fill
	data=$(area data "${members[0]}")
	disks bad "$data" 4K "${members[0]}"
	disks recount
	verify --length 4K
	count_io
	same "$io_errors" 1

	disks bad 8M 256K "${members[1]}"
	disks recount
	scrub check
	count_io
	note "a scrub met 64 bad blocks with $io_errors failed reads"
	holds 'io_errors >= 64 && io_errors <= 64 + 256 * 2 / chunk + 1'
	disks count-bad
	same "$REPLY" 0
	verify
}

# A member that cannot be read is no set of bad blocks.
unreadable_member() {
	local sick

	new_array
	fill
	offer 1
	sick=${members[0]}
	disks unreadable 0 16M "$sick"
	verify
	ails "$sick" unreadable
	expect health='D*' state=degraded redundancy=$((r - 1)) bad_sectors=0
	disks lift 0 16M
	eventually ails "$sick" ""
	expect state=ok redundancy="$r"

	use_up_redundancy
	disks unreadable 0 16M "$sick"
	refused 'I/O error' verify
	expect health='D*' redundancy=0 bad_sectors=0
	spare_for $((few - 1)) "${taken[0]}"
	run_to_a_halt
	expect action=rebuild error=path bad_sectors=0

	disks lift 0 16M
	eventually ails "$sick" ""
	message resume
	re_add_all
	sound
}

each_layout 1 1 "read errors pass after a rebuild, and reads get all back" errors_pass_in_rebuild read
each_layout 1 1 "read errors pass after a rebuild, and a scrub gets all back" errors_pass_in_rebuild scrub
each_layout 1 0 "a growth waits at a lost block until it reads again" growth_pauses lift
each_layout 1 0 "a growth waits at a lost block until it is written" growth_pauses write
each_layout 1 0 "a growth gives up a lost block on the owner's word" growth_pauses accept_loss
check "a write that fails takes no other with it" write_fails_alone
each_layout 1 1 "an unreadable member shows, and nothing of it is listed" unreadable_member
check "a bad block costs one failed read" one_try
check "a rebuild passes 2,004 scattered bad sectors, and lists all" scattered 2004
if long_run; then
	CASE_TIMEOUT=3600 check "a rebuild passes 100,008 scattered bad sectors, and lists all" \
		scattered 100008
fi
finish
