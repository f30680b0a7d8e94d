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
# It takes half a minute for a member to count as slow, whatever the layout.
use_layout "raid5 pbm"
check "a slow member is reported, read around and replaced" slow_member
finish
