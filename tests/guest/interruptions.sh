# SPDX-License-Identifier: GPL-2.0
#
# A growth goes on after whatever interrupts it.
. tests/guest/lib.sh
. tests/guest/array.sh

# Sets $boundary, which must never fall.
advanced() {
	local before=${boundary:-0}

	expect action=grow
	boundary=${st[growth]%/*}
	holds 'boundary >= before'
}

by_pause() {
	local held

	start_load
	message pause
	advanced
	held=$boundary
	end_load
	io churn --ops 15
	expect paused=1 growth="$held/*"
	message resume
}

by_stop() {
	stop
	assemble
}

by_reload() {
	start_load
	reload
	dmsetup suspend --noflush "$name"
	dmsetup resume "$name"
	end_load
}

by_paused_reload() {
	message pause
	dmsetup reload "$name" --table "$(dmsetup table "$name")"
	dmsetup resume "$name"
	expect paused=1
	message resume
}

by_cut() {
	start_doomed_load
	crash $((20 + RANDOM % 200))
	assemble
	message pause
	verify --ledger "$ledger"
	message resume
}

interrupted() {
	local ways=(by_pause by_stop by_reload by_paused_reload by_cut) first=$RANDOM spread=4 i

	# Small chunks make for many steps, of which each start does one at once.
	chunk=8
	! long_run || spread=14
	new_array
	scatter
	crawl
	grow $((1 + RANDOM % 2))
	for i in "${!ways[@]}"; do
		message pause
		windows 32
		advance grow $((i * spread + RANDOM % spread))
		crawl
		message resume
		advanced
		"${ways[(first + i) % ${#ways[@]}]}"
		advanced
	done
	full_speed
	settle
	expose
	sound
}

raises_event() {
	local events

	new_array
	scatter
	grow_paused
	expect action=grow paused=1 capacity="$size"
	events=$(dmsetup info -c --noheadings -o events "$name")
	message resume
	dmsetup wait "$name" "$events"
	expect action=idle growth=-
	holds 'st[capacity] > size && st[moved] > 0'
}

# A reader that polls for its own I/O must not be needed for a window to open.
by_stopped_poller() {
	local reader disks

	modprobe null_blk nr_devices=$((few + 1)) gb=1 memory_backed=1 poll_queues=1
	echo 3600000 | tee /sys/block/nullb*/queue/io_timeout
	disks=(/dev/nullb*)
	create "${disks[@]:1}"
	same "$(<"$block/queue/io_poll")" 1
	range=(--length 8M)
	fill
	extras=("${disks[0]}") taken=("${disks[0]}")
	reload
	full_speed

	fio --name=poll --filename="$dev" --thread --ioengine=io_uring --hipri --direct=1 \
		--rw=randread --size=8M --iodepth=16 --time_based --runtime=1h &
	reader=$!
	eventually has_read 200 "$reader"
	kill -STOP "$reader"
	begin_growth
	settle
	kill -KILL "$reader"
	wait "$reader" || true
	verify
}

# has_read COUNT PID
has_read() {
	local reads

	kill -0 "$2" || fail "the reader has ended"
	read -r reads _ <"$block/stat"
	((reads >= $1))
}

# The test mode freezes tasks as hibernation would, for longer than the growth is to take.  It
# spins meanwhile, so this shows something only with a second CPU or with preemption.
# The kernel's log has the order of events.  A growth that ends first is done again.
by_freezer() {
	local order=ended

	new_array
	fill
	echo freezer >/sys/power/pm_test
	echo 6 >/sys/module/suspend/parameters/pm_test_delay
	echo 0 >/sys/power/sync_on_suspend
	echo 3600000 >/sys/power/pm_freeze_timeout
	offer_growth
	stop
	disks save
	until [[ $order != ended* ]]; do
		dmsetup remove_all
		disks restore
		assemble paused
		windows 20
		message grow "${taken[@]}"
		dmesg -C
		hold_work
		disks release
		echo freeze >/sys/power/state
		full_speed
		settle
		order=$(dmesg | sed -n 's/.*suspend debug: Waiting.*/frozen/p
			s/.*Restarting tasks.*/thawed/p; s/.*growth.*has ended.*/ended/p' | xargs)
	done
	same "$order" "frozen thawed ended"
	members+=("${taken[@]}") extras=()
	sound
}

many_growths() {
	new_array
	scatter
	full_speed
	while fitting $((${#members[@]} + 1)) && ((REPLY <= 13)); do
		start_load
		grow
		settle
		expose
		end_load
	done
	sound
}

each_layout 4 0 "paused, stopped, reloaded and cut at random points" interrupted
each_layout 1 0 "the end of a growth raises an event" raises_event
# The debug kernel has neither null_blk nor power management, and 6.1 refuses polled reads.
if [ "$KERNEL" = 6.12 ]; then
	use_layout "raid6 bdr"
	check "a growth does not wait for a stopped reader that polls" by_stopped_poller
	check "a growth stands still while tasks are frozen" by_freezer
fi
each_layout 2 0 "growth after growth under load, up to 13 disks" many_growths
finish
