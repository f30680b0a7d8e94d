# SPDX-License-Identifier: GPL-2.0
#
# The array as a block device.
. tests/guest/lib.sh
. tests/guest/array.sh

any_io() {
	new_array
	verify
	io churn --ops 60
	io churn --ops 60 --max-io 8K
	sound
	((r > 0)) || return 0

	lose "$r"
	assemble
	io churn --ops 40
	io churn --ops 40 --max-io 8K
	stop
	assemble
	expect state=degraded redundancy=0
	verify
}

# geometry CHUNK SECTOR MIB
geometry() {
	chunk=$1 sector=$2
	range=(--length 40M)
	new_array "$few" "$3"
	fill --length 16M
	io churn --ops 40
	grow
	settle
	sound
}

# The queue changes lanes at 256 MiB.
across_lanes() {
	new_array "$few" 128
	run_fio --iodepth=8 --rw=write --bs=96k --size=12M --verify=crc32c \
		--name=before --offset=200M --name=across --offset=250M --name=after --offset=300M
	scrub check
	same "${st[mismatches]}" 0
	range=(--offset 252M --length 8M)
	fill
	io churn --ops 40
	sound
}

every_pair() {
	local all i j

	new_array
	scatter
	stop
	all=("${members[@]}")
	for ((i = 0; i < few; i++)); do
		for ((j = i + 1; j < few; j++)); do
			lose 2 "$i" "$j"
			assemble_read_only
			verify
			stop
			members=("${all[@]}")
		done
	done
}

queue() {
	local file=/sys/block/dm-0/queue/$1

	[ -e "$file" ] || fail "there is no $file"
	read -r "${1?}" <"$file"
}

limits() {
	local limit

	sector=$1
	new_array
	for limit in logical_block_size physical_block_size minimum_io_size optimal_io_size \
		discard_granularity discard_max_bytes write_zeroes_max_bytes write_cache fua; do
		queue "$limit"
	done
	same "$logical_block_size" "$sector"
	holds 'physical_block_size == 4096'
	holds 'minimum_io_size == chunk * 512'
	holds 'optimal_io_size > minimum_io_size && optimal_io_size % minimum_io_size == 0'
	holds 'discard_granularity >= sector && discard_granularity <= chunk * 512'
	holds 'discard_max_bytes >= optimal_io_size && write_zeroes_max_bytes >= optimal_io_size'
	same "$write_cache $fua" "write back 1"
	same "$(blockdev --getalignoff "$dev")" 0
}

# The cut follows the acknowledgement with no other I/O between.
durable() {
	local round

	options=(consistency "$1")
	new_array
	scatter
	for round in 1 2 3; do
		fill --offset $((RANDOM % (size / 8 - 512) * 4096 + 512)) --length $((RANDOM % 999 + 1))K
		crash
		assemble
		verify

		start_doomed_load --threads 1 --max-io 64K
		end_load
		crash
		assemble
		verify --ledger "$ledger"
		settle
	done
	sound
}

blank_space() {
	new_array
	disks recount
	verify
	count_io
	holds 'read_bytes < size * 512 / 50'

	fill
	disks recount
	io discard --offset 1536 --length $((size * 512 - 4096))
	count_io
	holds 'written_bytes < size * 512 / 10'
	blkdiscard -z --length 512 "$dev"
	dd if=/dev/zero of="$T/tags" bs=4 count=1 conv=notrunc status=none
	stop
	assemble
	disks recount
	verify
	count_io
	holds 'read_bytes < size * 512 / 50'
	sound
}

changing_buffer() {
	options=(consistency "$1")
	new_array
	fill --length 12M
	io unstable --ops 150 --length 24M
	scrub check
	same "${st[mismatches]}" 0

	dd if="$dev" of="$T/whole" bs=1M count=24 iflag=direct status=none
	stop
	lose "$r"
	assemble
	dd if="$dev" bs=1M count=24 iflag=direct status=none | cmp - "$T/whole"
}

read_only() {
	local all

	new_array
	scatter
	windows 32
	grow_paused
	start_doomed_load
	hold_work
	crash 300
	all=("${members[@]}")

	disks recount
	lose "$r"
	assemble_read_only
	expect readonly=1
	cp "$T/tags" "$T/before"
	verify --ledger "$ledger"
	refused 'read-only|not permitted' dd if=/dev/zero of="$dev" bs=4k count=1 oflag=direct
	refused 'read-only' message scrub repair
	refused 'read-only' message set max_rate 5
	stop
	untouched

	members=("${all[@]}")
	assemble
	cp "$T/before" "$T/tags"
	verify --ledger "$ledger"
	full_speed
	settle
	sound
}

file_system() {
	new_array "$few" 128
	mkfs.ext4 -q "$dev"
	mkdir "$T/mnt"
	mount "$dev" "$T/mnt"
	cp -r "$TOP"/{codes,dm-xscale,Documentation} "$T/mnt/"
	(cd "$T/mnt" && find . -type f -exec cksum {} + | sort) >"$T/sums"
	fstrim "$T/mnt"
	umount "$T/mnt"
	stop

	lose "$r"
	assemble
	e2fsck -fn "$dev"
	mount -o ro "$dev" "$T/mnt"
	(cd "$T/mnt" && find . -type f -exec cksum {} + | sort) | cmp - "$T/sums"
}

picks_routines() {
	local best=kernel

	! grep -qw avx2 /proc/cpuinfo || best='avx(2|512)'
	rmmod dm_xscale
	insmod /run/dm-xscale.ko
	logged "using $best routines"
}

check "the XOR routines suit the CPU" picks_routines
each_layout all 0 "I/O of any size and alignment, whole and degraded" any_io
each_layout 1 1 "4 KiB chunks" geometry 8 512 24
each_layout 1 1 "1 MiB chunks and 4 KiB sectors" geometry 2048 4096 128
each_layout 1 1 "streams in two lanes, and across them" across_lanes
each_layout 1 2 "every pair of members can go" every_pair
each_layout 1 0 "queue limits with 512-byte sectors" limits 512
each_layout 1 0 "queue limits with 4 KiB sectors" limits 4096
each_layout 2 0 "blank and discarded space reads as zeros at no cost" blank_space
for mode in journal bitmap; do
	each_layout 1 1 "flush and FUA are durable in $mode mode" durable $mode
	each_layout 1 1 "a buffer that changes in flight in $mode mode" changing_buffer $mode
done
each_layout 1 1 "a read-only array replays its journal and writes nothing" read_only
each_layout 1 1 "ext4 is trimmed, and checks clean with members gone" file_system
finish
