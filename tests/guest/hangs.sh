# SPDX-License-Identifier: GPL-2.0
#
# Members that hang or crawl.  A hung disk is released only after all that must not
# wait for it has ended.
. tests/guest/lib.sh
. tests/guest/array.sh
. tests/guest/sickbed.sh

has_reads() {
	local reading

	read -r reading _ <"/sys/class/block/${1##*/}/inflight"
	((reading > 0))
}

# Once the written map is in memory, reads are passed straight on.
under_reads() {
	verify --length 4M
	disks hold "$sick"
	verify --length 4M &
	reader=$!
	eventually in_flight 1
	eventually has_reads "$sick"
	eventually is_held "$sick"
}

under_writes() {
	disks hold "$sick"
	fill --offset 4100K --length 4M &
	writer=$!
	eventually in_flight 1
	eventually is_held "$sick"
}

under_scrub() {
	message pause
	message scrub check
	hold_work "$sick"
}

# The disk hangs in the middle of its bad blocks.
under_mending() {
	disks bad 4M 1M "$sick"
	message pause
	message scrub check
	disks recount
	hold_work "$sick"
	while count_io "$sick" && ((io_errors < 4)); do
		disks hold-after 2 "$sick"
		eventually is_held "$sick"
	done
}

under_rebuild() {
	message fail "${members[0]}"
	message pause
	spare_for 0 "${taken[1]}"
	hold_work "$sick"
}

# fail_hung FUNCTION: that leaves something waiting for member 1.
fail_hung() {
	local sick reader='' writer=''

	new_array
	fill
	offer 2
	full_speed
	sick=${members[1]}
	"$1"
	message fail "$sick"
	expect_role failed "$sick"

	[ -z "$writer" ] || wait "$writer"
	settle
	same "${st[mismatches]}" "${st[repaired]}"
	io churn --ops 10 --offset 4M
	spare_for 1 "${taken[0]}"
	settle
	expect state=ok
	verify
	is_held "$sick"

	# Only a read that was passed straight on waits for the disk, and holds up a stop.
	if [ -n "$reader" ]; then
		eventually ails "$sick" hung
		disks release
		wait "$reader"
	else
		eventually ails "$sick" abandoned
		reload
		extras=("$sick")
		refused 'still hangs' reload
	fi
	extras=()
	sound
}

# A write that was abandoned may land at any time, so its disk must not come back before.
stays_out() {
	local sick writer

	new_array
	fill
	sick=${members[1]}
	under_writes
	message fail "$sick"
	wait "$writer"
	refused 'still hangs' reload
	dmsetup suspend "$name"
	dmsetup resume "$name"
	logged 'left out: it still hangs'
	expect state=degraded
	verify

	disks release
	eventually ails "$sick" ""
	refused 'reload the table first' message re_add "$sick"
	reload
	message re_add "$sick"
	settle
	sound
}

hung_newcomer() {
	local sick

	new_array
	fill
	offer 1
	sick=${taken[0]}
	disks hold "$sick"
	refused 'cannot be written' message add_spare "$sick" &
	eventually is_held "$sick"
	message fail "$sick"
	wait $!
	verify

	# It stays open for as long as it has our bios.
	stop
	refused busy delpart "${sick%1}" 1
}

# The parts of a long read that are for sound disks wait to be submitted behind it.
full_queue() {
	local sick queue requests reader

	new_array
	fill
	offer 1
	sick=${members[0]}
	queue=/sys/class/block/${sick##*/}/../queue
	read -r requests <"$queue/nr_requests"
	echo 4 >"$queue/nr_requests"
	echo 2 >"$queue/nomerges"
	verify --length 1M
	disks hold "$sick"
	dd if="$dev" of="$T/read" bs=1M count=1 iflag=direct status=none &
	reader=$!
	eventually grep -q blk_mq_get_tag "/proc/$reader/wchan"

	message fail "$sick"
	full_speed
	spare_for 0 "${taken[0]}"
	settle
	verify
	disks release
	wait "$reader"
	cmp -n "$MiB" "$T/read" "$dev"
	echo "$requests" >"$queue/nr_requests"
	echo 0 >"$queue/nomerges"
}

slow_member() {
	local slow

	new_array
	fill
	offer 1
	slow=${members[0]}
	disks delay 1000000 "$slow"
	until ails "$slow" slow; do
		verify --length 1M --max-io 256K
	done
	logged 'is very slow'

	# Only an inspection still reads from it.
	disks recount
	verify
	count_io "$slow"
	holds 'read_bytes < MiB / 4'

	disks delay 20000 "$slow"
	full_speed
	message add_spare "${taken[0]}"
	eventually has_role "${taken[0]}" member
	expect_role 'former|blank' "$slow"
	enlist "${taken[0]}" 0
	sound
}

each_layout 1 1 "a hung member is failed under reads" fail_hung under_reads
each_layout 1 1 "a hung member is failed under writes" fail_hung under_writes
each_layout 1 1 "a hung member is failed under a scrub" fail_hung under_scrub
each_layout 1 1 "a hung member is failed amid its bad blocks" fail_hung under_mending
each_layout 1 2 "a hung member is failed under a rebuild" fail_hung under_rebuild
each_layout 1 1 "a hung member stays out over a reload or a resume" stays_out
each_layout 1 1 "a newcomer that hangs can be failed" hung_newcomer
use_layout "raid5 pbm"
check "a hung member with a full queue holds up no rebuild" full_queue
# It takes half a minute for a member to count as slow, whatever the layout.
check "a slow member is reported, read around and replaced" slow_member
finish
