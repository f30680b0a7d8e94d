# SPDX-License-Identifier: GPL-2.0
#
# A member's whole life.
. tests/guest/lib.sh
. tests/guest/array.sh

has_failed() {
	look
	about "$1"
	[ "$role" = failed ]
}

fail_and_rebuild() {
	local nr

	new_array
	scatter
	full_speed
	pick "$r"
	start_load
	for nr in "${picked[@]}"; do
		message fail "${members[nr]}"
	done
	expect state=degraded redundancy=0
	for nr in "${picked[@]}"; do
		message remove "${members[nr]}"
		members[nr]=-
	done
	offer "$r"
	for nr in "${taken[@]}"; do
		message add_spare "$nr"
	done
	settle
	end_load
	for nr in "${taken[@]}"; do
		about "$nr"
		enlist "$nr" "$place"
	done
	sound
}

spare_takes_over() {
	new_array
	scatter
	offer 1
	message add_spare "${taken[0]}"
	stop
	assemble
	expect_role spare "${taken[0]}"
	full_speed

	pick 1
	start_load
	disks unplug "${members[picked[0]]}"
	eventually has_failed "${members[picked[0]]}"
	settle
	end_load
	expect_role member "${taken[0]}"
	enlist "${taken[0]}" "${picked[0]}"
	sound
}

# rebuild_resumes stop|crash
rebuild_resumes() {
	local reached

	new_array "$few" 32
	fill
	message fail "${members[1]}"
	offer 1
	windows 16
	message pause
	message add_spare "${taken[0]}"
	enlist "${taken[0]}" 1
	advance rebuild 35
	same "${st[health]:1:1}" a
	reached=${st[done]}
	io churn --ops 15
	sync "$dev"
	"$1"

	assemble paused
	expect action=rebuild
	holds 'st[done] >= reached'
	full_speed
	disks recount
	message resume
	settle
	count_io "${taken[0]}"
	holds 'written_bytes < member_bytes * 70 / 100'
	sound
}

re_add() {
	local gone

	new_array "$few" 32
	fill
	# What was written just before a failure counts as missed.
	stop
	assemble
	gone=${members[2]}
	message fail "$gone"
	io churn --ops 30 --offset 20M --length 3M
	stop
	assemble
	expect_role failed "$gone"
	fill --offset 1M --length 1M

	disks recount
	message re_add "$gone"
	settle
	count_io "$gone"
	holds 'written_bytes > 0 && written_bytes < member_bytes / 5'
	sound
}

re_add_after_growth() {
	new_array
	scatter
	growth_at 10
	message fail "${members[0]}"
	full_speed
	message resume
	settle
	expose
	io churn --ops 20
	message re_add "${members[0]}"
	settle
	sound
}

replace_keeps_redundancy() {
	local old

	new_array
	scatter
	old=${members[0]}
	offer 1
	windows 16
	message pause
	message replace "$old" "${taken[0]}"
	start_load
	advance rebuild 20
	end_load
	expect state=ok redundancy="$r" health='R*'

	stop
	(
		# shellcheck disable=SC2046
		lose "$r" $(seq "$r")
		assemble_read_only
		verify
		stop
	)
	assemble paused
	start_load
	full_speed
	message resume
	settle
	end_load
	expect_role member "${taken[0]}"
	expect_role 'former|blank' "$old"
	enlist "${taken[0]}" 0
	sound
}

# growth_loses old|new: as many of the r failures as can be are of such disks.
growth_loses() {
	local nr first=0

	new_array
	scatter
	windows 16
	grow_paused "$r"
	start_load
	advance grow 10
	hold_work
	[ "$1" = old ] || first=$few
	for ((nr = first; nr < first + r; nr++)); do
		disks unplug "${members[nr]}"
	done
	disks release
	full_speed
	settle
	end_load
	expose
	io churn --ops 25
	expect state=degraded redundancy=0
	stop
	assemble
	verify
}

rebuild_within_growth() {
	new_array
	scatter
	growth_at 15
	pick 1
	message fail "${members[picked[0]]}"
	take 1
	extras=("${taken[0]}")
	reload paused
	message add_spare "${taken[0]}"
	enlist "${taken[0]}" "${picked[0]}"
	expect action=rebuild growth='*/*'

	start_load
	windows 4
	while look && [ "${st[action]}" = rebuild ]; do
		nudge
	done
	end_load
	expect action=grow state=ok redundancy="$r"
	stop
	(
		lose "$r"
		assemble_read_only
		verify
		stop
	)
	assemble
	full_speed
	settle
	sound
}

# The failure is on disk before a write that the member missed is acknowledged.
failure_is_durable() {
	new_array
	fill
	disks unplug "${members[0]}"
	fill --length 4M
	crash
	disks plug
	assemble
	expect_role failed "${members[0]}"
	verify
}

each_layout all 1 "r members fail, are removed and are rebuilt under load" fail_and_rebuild
each_layout 1 1 "a spare takes over by itself" spare_takes_over
each_layout 1 1 "a rebuild resumes after a stop" rebuild_resumes stop
each_layout 1 1 "a rebuild resumes after a power cut" rebuild_resumes crash
each_layout 2 1 "re_add copies only what changed" re_add
each_layout 1 1 "re_add after a growth" re_add_after_growth
each_layout 2 0 "replace keeps full redundancy" replace_keeps_redundancy
each_layout 2 1 "a growth outlives r old disks" growth_loses old
each_layout 2 1 "a growth outlives r new disks" growth_loses new
each_layout 2 1 "a rebuild runs before the growth ends" rebuild_within_growth
each_layout 1 1 "a member that missed a write stays out after a cut" failure_is_durable
finish
