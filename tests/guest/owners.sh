# SPDX-License-Identifier: GPL-2.0
#
# The failures that cost owners their arrays.
. tests/guest/lib.sh
. tests/guest/array.sh

# The array is wholly before a growth to $1 members, or in it.  Counts which.
before_or_in_growth() {
	look
	if [ "${st[members]}" = "$few" ]; then
		expect growth=- state=ok
		before=$((before + 1))
	else
		expect history="$few,$1" state=ok
		within=$((within + 1))
	fi
}

ready_to_grow() {
	pool=("$@")
	new_array
	fill
	offer_growth
	message pause
}

# The power goes before the writes and flushes of the grow message: before each
# in turn in a long run, and otherwise nearer and nearer to the last.
crash_as_growth_starts() {
	local before=0 within=0 unused=("${pool[@]}") requests left step

	range=(--length 4M)
	ready_to_grow "${unused[@]}"
	disks recount
	begin_growth
	count_io
	requests=$((writes + flushes))
	stop

	for ((left = requests - 1; left >= 0; left -= step)); do
		step=$((left > 1 ? left * 3 / 4 : 1))
		! long_run || step=1
		ready_to_grow "${unused[@]}"
		disks cut "$RANDOM" $((requests - left))
		begin_growth
		power_is_cut || disks cut "$RANDOM" 0
		stop
		disks restore
		assemble paused
		before_or_in_growth ${#members[@]}
		verify
		[ "${st[members]}" != "$few" ] || message grow "${taken[@]}"
		message resume
		settle
		sound
	done
	holds 'before > 0 && within > 0'
}

# The tool dies at ever later requests to the disks, until it has got the growth going.
tool_killed() {
	local before=0 within=0 requests=0 tool

	new_array
	scatter
	crawl
	fitting $((few + 1))
	take $((REPLY - few))
	while ((within == 0)); do
		disks hold-after "$requests"
		xscalectl add-disks "$name" --yes "${taken[@]}" &
		tool=$!
		eventually eval "is_held || has_ended $tool"
		kill -KILL "$tool" || true
		disks release
		wait "$tool" || true
		requests=$((requests * 3 / 2 + 1))
		before_or_in_growth $((few + ${#taken[@]}))
		same "$(dmsetup info -c --noheadings -o suspended "$name")" Active
		io churn --ops 3
	done
	holds 'before > 0'
	members+=("${taken[@]}")
	full_speed
	xscalectl wait "$name"
	size=$(blockdev --getsz "$dev")
	expect capacity="$size"
	sound
}

wrong_disk_added() {
	local wrong_disk

	new_array
	scatter
	growth_at 5
	wrong_disk=${taken[0]}
	refused replace xscalectl remove "$name" "$wrong_disk"

	take 1
	xscalectl replace "$name" "$wrong_disk" "${taken[0]}" --yes
	enlist "${taken[0]}" "$few"
	full_speed
	message resume
	settle
	disks garbage "$wrong_disk"
	expose
	sound
}

# held_growth paused|starved
held_growth() {
	new_array
	scatter
	growth_at 5
	if [ "$1" = starved ]; then
		crawl
		message resume
	fi
	io churn --ops 30
	start_load
	dmsetup suspend "$name"
	dmsetup resume "$name"
	end_load
	expect action=grow
	stop
	assemble
	full_speed
	settle
	sound
}

has_erred() {
	count_io "$1"
	((io_errors > 0))
}

slow_death() {
	local sick

	new_array
	scatter
	windows 12
	grow_paused
	pick 1
	sick=${members[picked[0]]}
	start_load
	advance grow 5
	hold_work
	disks delay 50000 "$sick"
	disks hold-after 40
	eventually is_held
	disks bad 6M 6M "$sick"
	disks flaky 20 "$sick"
	disks release
	eventually has_erred "$sick"
	disks flaky 100 "$sick"
	full_speed
	settle
	end_load
	expect_role failed "$sick"
	expose
	io churn --ops 20
	expect state=degraded
	verify
}

# cable_drops rest|growth
cable_drops() {
	local nr dropped=()

	new_array
	scatter
	[ "$1" = rest ] || growth_at 0
	pick $((r + 1))
	for nr in "${picked[@]}"; do
		dropped+=("${members[nr]}")
	done
	start_doomed_load --errors-ok
	hold_work
	disks unplug "${dropped[@]}"
	disks release
	wait "$load"
	expect state=failed
	refused 'input/output error' fill
	stop

	disks plug
	xscalectl assemble "${members[@]}"
	full_speed
	settle
	expect state=ok
	verify --ledger "$ledger"
	sound
}

# impostor ROLE REGEX DEVICE: offered first, it is left out, named, and not written.
impostor() {
	local all=("${members[@]}")

	disks recount
	members=("$3" "${all[@]}")
	assemble
	members=("${all[@]}")
	expect_role "$1" "$3"
	read -r number <"/sys/class/block/${3##*/}/dev"
	logged "($number|${3##*/}).*$2"
	verify
	io churn --ops 10
	stop
	matches "$(xscalectl assemble "$3" "${members[@]}" 2>&1)" "$3.*$2"
	verify
	stop
	untouched "$3"
}

stale_member() {
	local gone

	new_array
	fill
	gone=${members[0]}
	message fail "$gone"
	offer 1
	message add_spare "${taken[0]}"
	enlist "${taken[0]}" 0
	settle
	scatter
	stop
	impostor 'failed|former' '(out of date|no longer)' "$gone"
}

copied_member() {
	new_array
	fill
	stop
	take 1
	disks copy "${members[0]}" "${taken[0]}"
	assemble
	scatter
	stop
	impostor 'stale|copy' '(old image|copy)' "${taken[0]}"

	# Not even in the place of its original.
	members[0]=${taken[0]}
	assemble
	expect state=degraded
	verify
}

# The copy is made while the array runs, so its superblock is the original's.
copied_while_running() {
	new_array
	fill
	take 1
	disks copy "${members[0]}" "${taken[0]}"
	scatter
	stop
	impostor 'stale|copy' '(old image|copy)' "${taken[0]}"
}

foreign_member() {
	local foreign

	new_array
	fill
	foreign=${members[0]}
	stop
	new_array
	fill
	stop
	impostor foreign 'another array' "$foreign"
}

reordered() {
	local order=() nr

	new_array
	scatter
	growth_at 10
	stop

	# Every member moves to a disk of another name, and the table is shuffled.
	take 1
	pick ${#members[@]}
	for nr in "${picked[@]}"; do
		disks copy "${members[nr]}" "${taken[0]}"
		order+=("${taken[0]}")
		taken=("${members[nr]}")
	done
	members=("${order[@]}")
	assemble
	look
	for nr in "${!order[@]}"; do
		about "${order[nr]}"
		same "$role $place" "member ${picked[nr]}"
	done
	full_speed
	settle
	sound
}

# zero_ends start|end BYTES
zero_ends() {
	if [ "$1" = start ]; then
		disks zero 0 "$2" "${members[@]}"
	else
		disks zero $((member_bytes - $2)) "$2" "${members[@]}"
	fi
}

# Each end in turn: the second loss shows that the first was made good.
ends_zeroed() {
	local end

	new_array "$few" 128
	range=(--length 24M)
	fill --length 12M
	io churn --ops 25
	for end in "$@"; do
		stop
		zero_ends "$end" "$MiB"
		assemble
		expect state=ok
		verify
	done
	settle
	sound
}

# So much is zeroed that data goes with it.  That is an error, and never zeros.
ends_zeroed_deeply() {
	new_array
	fill
	stop
	zero_ends "$1" $((4 * MiB))
	if assemble; then
		verify --errors-ok
	else
		logged 'xscale: .*(zeroed|overwritten|damaged)'
	fi
}

odd_replacements() {
	local old

	new_array "$few" 128
	range=(--length 16M)
	fill
	old=${members[0]}
	take 1 $((120 * MiB))
	extras=("${taken[0]}" "$disk_4k")
	disks recount
	refused 'too small' xscalectl replace "$name" "$old" "${taken[0]}" --yes
	refused 'sectors' xscalectl replace "$name" "$old" "$disk_4k" --yes
	refused 'sectors|sector size' reload
	extras=("${taken[0]}")
	reload
	refused 'too small: it has 125829120 bytes, and needs' message replace "$old" "${taken[0]}"
	untouched "${taken[0]}" "$disk_4k"

	extras=()
	take 1 $((127 * MiB + 65536))
	xscalectl replace "$name" "$old" "${taken[0]}" --yes
	settle
	enlist "${taken[0]}" 0
	same "$(blockdev --getss "$dev")" 512
	sound
}

# An array made with 4 KiB sectors keeps them, whichever disks come and go.
large_sectors_stay() {
	member_bytes=$((128 * MiB)) sector=4096
	range=(--length 16M)
	take $((few - 1))
	create "$disk_4k" "${taken[@]}"
	fill
	offer 1
	message replace "$disk_4k" "${taken[0]}"
	settle
	enlist "${taken[0]}" 0
	stop
	xscalectl assemble "${members[@]}"
	same "$(blockdev --getss "$dev")" 4096
	sound
	sector=512
	refused 'sector' assemble
}

bad_blocks_stay_behind() {
	new_array
	fill
	disks bad 6M 512K "${members[0]}"
	offer 1
	message replace "${members[0]}" "${taken[0]}"
	settle
	count_io "${members[0]}"
	holds 'io_errors > 0'
	enlist "${taken[0]}" 0
	expect_role member "${taken[0]}"
	same "${st[bad_sectors]} $(message list_bad)" "0 "
	sound
}

# watch ACTION: resumes it.  Its progress, as a share, neither falls nor passes the whole.
watch() {
	local last_done=0 last_total=1 samples=0

	while look && [ "${st[action]}" = "$1" ]; do
		holds 'st[done] <= st[total] && st[done] * last_total >= last_done * st[total]'
		last_done=${st[done]} last_total=${st[total]} samples=$((samples + 1))
		if ((st[paused] && st[done])); then
			message resume
		elif ((st[paused])); then
			nudge
		fi
	done
	holds 'samples > 1'
}

progress_is_steady() {
	new_array
	scatter
	windows 8
	start_load
	grow_paused
	watch grow
	message fail "${members[0]}"
	offer 1
	message pause
	message add_spare "${taken[0]}"
	enlist "${taken[0]}" 0
	watch rebuild
	message pause
	message scrub check
	watch scrub
	end_load
	same "${st[mismatches]}" 0
	verify
}

each_layout 1 1 "a crash as a growth starts" crash_as_growth_starts
each_layout 1 1 "the tool is killed while it adds disks" tool_killed
each_layout 1 1 "the wrong disk was added" wrong_disk_added
each_layout 1 0 "I/O, suspend and stop in a paused growth" held_growth paused
each_layout 1 0 "I/O, suspend and stop in a starved growth" held_growth starved
each_layout 2 1 "a disk dies slowly in mid-growth" slow_death
each_layout 2 0 "a cable drops too many disks, and they come back" cable_drops rest
each_layout 2 0 "a cable drops too many disks in mid-growth" cable_drops growth
each_layout 1 1 "a stale member is left out" stale_member
each_layout 1 1 "an old copy of a member is left out" copied_member
each_layout 1 1 "a copy of a running member is left out" copied_while_running
each_layout 1 0 "a member of another array is left out" foreign_member
each_layout 1 0 "disks are renamed and reordered in mid-growth" reordered
each_layout 1 0 "every disk's start is zeroed, then its end" ends_zeroed start end
each_layout 1 0 "every disk's end is zeroed, then its start" ends_zeroed end start
each_layout 1 0 "zeroing from the start reaches data" ends_zeroed_deeply start
each_layout 1 0 "zeroing from the end reaches data" ends_zeroed_deeply end
each_layout 1 1 "a replacement is smaller, or has 4 KiB sectors" odd_replacements
each_layout 1 1 "the sector size never changes" large_sectors_stay
each_layout 1 1 "a replaced disk's bad blocks stay behind" bad_blocks_stay_behind
each_layout 1 1 "progress under writes and discards" progress_is_steady
finish
