# SPDX-License-Identifier: GPL-2.0
#
# What work costs in I/O to the members, as the disk server counts it.
. tests/guest/lib.sh
. tests/guest/array.sh

member_mib=32
! long_run || member_mib=128

# measure_growth DISKS MORE: grows a full, idle array, and holds the plan to the count.
measure_growth() {
	local planned

	new_array "$1" "$member_mib"
	fill
	stored=$((size * 512))
	planned=$(xscalectl plan "$name" --add "$2" --json |
		jq -e '.growths[0] | .read_bytes + .written_bytes')
	offer "$2"
	disks recount
	begin_growth
	settle
	stop
	count_io
	total=$((read_bytes + written_bytes))
	note "$layout ($scheme), $1 to $(($1 + $2)) disks: $((read_bytes * 1000 / stored)) read and" \
		"$((written_bytes * 1000 / stored)) written per 1000 stored;" \
		"the plan says $((planned * 1000 / stored)) in all"
	holds 'planned * 100 >= total * 95 && planned * 100 <= total * 105'
	assemble
	verify
}

# Xscale moves the new disks' share of the data, and writes all parity anew.  That
# is two cells for each disks - 2 data cells, of which the moved share is blank.
xcode_budget() {
	local disks=$(($1 + $2)) share parity

	use_layout "xcode xscale"
	measure_growth "$1" "$2"
	share=$((stored * $2 / disks))
	parity=$((stored * disks / $1 * 2 / (disks - 2)))
	holds 'written_bytes * 100 <= (share + parity) * 110'
	holds 'written_bytes * 100 >= (share + parity) * 90'
}

# budget "LAYOUT SCHEME" DISKS MORE PERCENT
budget() {
	local percent=$4

	use_layout "$1"
	measure_growth "$2" "$3"
	holds 'total * 100 <= stored * percent'
}

planned() {
	fitting $((few + 1))
	measure_growth "$few" $((REPLY - few))
}

# The metadata of a member is under 0.5% of it: 80 GiB here.  Far less is touched.
huge_and_empty() {
	local most=$((64 * MiB))

	chunk=128
	fitting $((few + 1))
	taken=("${huge[@]:few:REPLY-few}")
	disks garbage "${huge[@]}"
	disks zero 0 64K "${huge[@]}"
	disks zero $(((16 << 40) - 65536)) 64K "${huge[@]}"
	disks recount
	create "${huge[@]:0:few}"
	count_io
	note "$layout on 16 TiB members: creation does $(((read_bytes + written_bytes) >> 10)) KiB of I/O"
	holds 'read_bytes + written_bytes < most'

	range=(--offset $((size * 512 - 4 * MiB)) --length 4M)
	verify
	fill
	extras=("${taken[@]}")
	reload
	disks recount
	begin_growth
	settle
	count_io
	note "$layout on 16 TiB members: growth does $(((read_bytes + written_bytes) >> 10)) KiB of I/O"
	holds 'read_bytes + written_bytes < most'
	expose
	holds 'size * 1000 > (st[members] - r) * (16 << 31) * 995'
	workload verify "$dev" "$T/new" --offset $((size * 512 - 4 * MiB))
	sound
}

# The markers' search has a test of its own, in the crash campaign.
huge_assembly() {
	chunk=128
	fitting $((few + 1))
	taken=("${huge[@]:few:REPLY-few}")
	create "${huge[@]:0:few}"
	range=(--length 8M)
	fill
	extras=("${taken[@]}")
	reload
	crawl
	begin_growth
	start_doomed_load
	crash 100
	disks recount
	assemble paused
	count_io
	note "$layout on 16 TiB members: assembly after a cut reads $((read_bytes >> 10)) KiB"
	holds 'read_bytes < 32 * MiB'
	expect action=grow
	verify --ledger "$ledger"
}

tenth_full() {
	local stored

	new_array "$few" 128
	stored=$((size / 80 * 4096))
	range=(--length "$stored")
	fill

	disks recount
	scrub check
	count_io
	holds 'read_bytes >= stored && read_bytes < stored * 3'

	message fail "${members[0]}"
	offer 1
	disks recount
	message add_spare "${taken[0]}"
	settle
	count_io "${taken[0]}"
	holds 'written_bytes > member_bytes / 20 && written_bytes < member_bytes / 7'
	enlist "${taken[0]}" 0

	offer_growth
	disks recount
	begin_growth
	settle
	count_io
	holds 'read_bytes + written_bytes < stored * 4'
	sound
}

# overwrite KIB OFFSET_KIB: counts the members' I/O for one request.
overwrite() {
	disks recount
	dd if=/dev/urandom of="$dev" bs="$1K" seek="$2K" count=1 iflag=fullblock \
		oflag=direct,seek_bytes status=none
	count_io
}

# Stripes of eight chunks of 32 KiB.
reads_the_least() {
	use_layout "raid5 pbm"
	new_array 9
	fill --length 1M

	overwrite 256 256
	same "$read_bytes" 0
	overwrite 224 256
	same "$read_bytes" $((32 << 10))
	overwrite 4 256
	same "$read_bytes" $((8 << 10))
}

writes_in_flight() {
	local count

	read -r _ count <"$block/inflight"
	((count >= $1))
}

# Alone, each of these would read two blocks, and write two records and two blocks.
merges_neighbours() {
	use_layout "raid5 pbm"
	new_array 5
	fill --length 1M

	disks hold
	disks recount
	run_fio --name=burst --rw=write --bs=4K --size=1M --iodepth=256 --iodepth_batch_submit=256 &
	eventually writes_in_flight 256
	disks release
	wait $!
	count_io
	note "256 neighbouring writes take $reads reads and $writes writes of the members"
	holds 'read_bytes < MiB / 2 && writes < 256'
}

check "a write reads as little as its stripe allows" reads_the_least
check "neighbouring writes share their parity and their commit" merges_neighbours
check "xcode, 5 to 7, writes Table 2's share and the parity" xcode_budget 5 2
check "raid5, 4 to 5, costs at most 0.56" budget "raid5 pbm" 4 1 56
check "triplestar, 7 to 9, costs at most 2.2" budget "triplestar bdr" 7 2 220
check "triplestar, 13 to 15, costs at most 1.2" budget "triplestar bdr" 13 2 120
if long_run; then
	check "xcode, 7 to 11, writes Table 2's share and the parity" xcode_budget 7 4
	check "xcode, 11 to 13, writes Table 2's share and the parity" xcode_budget 11 2
fi
each_layout 1 0 "the plan predicts a growth within 5%" planned
each_layout 2 0 "16 TiB members cost only metadata" huge_and_empty
each_layout 1 0 "assembly in mid-growth reads only metadata" huge_assembly
each_layout 2 1 "scrub, rebuild and growth skip blank space" tenth_full
finish
