# SPDX-License-Identifier: GPL-2.0
#
# Power cuts in a guest, each followed by the loss of r disks.  The guests that
# run this script share out the cuts, and add a line to $OUT/results for each.
#
#   CUTS        how many
#   KILL_EVERY  every so many cuts end the emulator too
#   DRIVER      xscale, md or md-journal
#
# A driver supplies "kinds" of array, "scenes" in which to cut, and:
#   prepare   makes an array that holds data
#   provoke   starts the load, with the options given, and the scene's background work;
#             it may leave the disks held, and they are released once the cut is set
#   halt      stops the array
#   recover   assembles from "members"; sets $forced, and $phase to the work under way
#   follow_up any further checks
. tests/guest/lib.sh
. tests/guest/array.sh

DRIVER=${DRIVER:-xscale}
# shellcheck source=tests/power-cuts/xscale.sh
. "tests/power-cuts/${DRIVER%-*}.sh"

pending=$OUT/guest$GUEST/pending

# $incomplete is a member that is being rebuilt, and so counts as one of the r.
judge() {
	local found lost_sectors

	disks power
	lost_sectors=${REPLY#cut }
	disks restore
	cp "$T/tags" "$T/tags-before"
	survivors=("${members[@]}")
	lose "$r" "${incomplete[@]}"
	recover
	found=$(verify --ledger "$ledger" --errors-ok) || true
	matches "$found" '^wrong=([0-9]+) unreadable=([0-9]+)$'
	echo "$nr $layout $scheme $scene $phase $ending $lost_sectors $forced" \
		"${BASH_REMATCH[1]} ${BASH_REMATCH[2]}" >>"$OUT/results"
	follow_up "$found"
}

cut_power() {
	local requests

	RANDOM=$((SEED * 1000 + nr))
	incomplete=()
	prepare
	# Slow flushes leave more in the caches, for longer.
	disks slow-flush $((RANDOM % 3 * 1000)) "${members[@]}" "${extras[@]}"
	provoke --max-io $((8 << RANDOM % 8))K
	requests=$((1 + RANDOM % 300))
	[ "$scene" = rest ] || requests=$((requests + RANDOM % 5 * 100))

	if [ "$ending" = killed ]; then
		cp "$T/tags" "$pending.tags"
		declare -p members extras incomplete size member_bytes | sed 's/^declare/& -g/' \
			>"$pending.state"
		echo "$nr" >"$pending"
		kill_guest "$RANDOM" "$requests"
		disks release
		wait "$load"
		fail "the guest outlived the cut"
	fi
	disks cut "$RANDOM" "$requests"
	disks release
	eventually power_is_cut
	end_load
	halt
	judge
}

after_reboot() {
	local device whole=()

	RANDOM=$((SEED * 1000 + nr))
	# shellcheck disable=SC1090,SC1091
	. "$pending.state"
	mv "$pending.tags" "$T/tags"
	for device in "${members[@]}" "${extras[@]}"; do
		[[ $device != *1 ]] || whole+=("${device%1}")
	done
	first-part "$member_bytes" "${whole[@]}"
	judge
}

# run_cut NUMBER FUNCTION
run_cut() {
	local turn=$(($1 + SEED))

	# The numbers of kinds and of scenes have no common factor, so every pair comes up.
	nr=$1 ending=frozen
	use_layout "${kinds[turn % ${#kinds[@]}]}"
	scene=${scenes[turn % ${#scenes[@]}]}
	[ -z "${KILL_EVERY:-}" ] || ((nr % KILL_EVERY)) || ending=killed
	check "$DRIVER cut $nr, $scene, $ending ($layout, $scheme)" "$2"
}

if [ -e "$pending" ]; then
	read -r nr <"$pending"
	rm "$pending"
	run_cut "$nr" after_reboot
fi
for ((next = 1; next <= ${CUTS:-6}; next++)); do
	! mkdir "$OUT/scripts/cut$next" 2>/dev/null || run_cut $next cut_power
done
finish
