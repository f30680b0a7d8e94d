# SPDX-License-Identifier: GPL-2.0
#
# dm-xscale in journal mode, for cuts.sh.  Force, damage and a hang all fail.

kinds=("${rows[@]}")
scenes=(rest growth rebuild growth replacement second-growth)

prepare() {
	new_array
	scatter
	if [ "$scene" = second-growth ]; then
		grow
		settle
		expose
	fi
	case $scene in
	*growth) offer_growth $((1 + RANDOM % 2)) ;;
	rebuild | replacement) offer 1 ;;
	esac
	windows 5
	message pause
}

provoke() {
	start_doomed_load "$@"
	pick 1
	if [[ $scene == *growth ]]; then
		begin_growth
	elif [ "$scene" = rebuild ] && ((r > 0)); then
		message fail "${members[picked[0]]}"
		message add_spare "${taken[0]}"
		enlist "${taken[0]}" "${picked[0]}"
		incomplete=("${picked[0]}")
	elif [ "$scene" != rest ]; then
		message replace "${members[picked[0]]}" "${taken[0]}"
	fi
	hold_work
}

halt() {
	stop
}

# The phase is read with all the disks, since one that was being rebuilt is among the lost.
recover() {
	phase=$(
		members=("${survivors[@]}")
		assemble_read_only
		look
		stop
		echo "${st[action]}"
	)
	forced=0
	assemble paused
}

# What was in flight now stays as it was read, also when the work has ended.
# With no disk lost, the same crash leaves the data and all parity right.
follow_up() {
	same "$1" "wrong=0 unreadable=0"
	full_speed
	message resume
	settle
	verify
	stop

	disks restore
	members=("${survivors[@]}")
	mv "$T/tags-before" "$T/tags"
	assemble
	full_speed
	settle
	expect state=ok bad_sectors=0
	verify --ledger "$ledger"
	((r > 0)) || return 0
	scrub check
	same "${st[mismatches]}" 0
}
