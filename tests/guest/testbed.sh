# SPDX-License-Identifier: GPL-2.0
#
# The other tests are worth only as much as the disks' faults and the workload's
# checks, so here those meet a bare disk.
. tests/guest/lib.sh

disk=/dev/vda
ledger=/dev/vdb

io() {
	workload "$1" "$disk" "$T/tags" --length 8M --no-discard "${@:2}"
}

cut_loses_only_unflushed() {
	local seed found outcomes=' '

	io fill
	for seed in {1..12}; do
		dd if=/dev/zero of="$disk" bs=64k count=16 oflag=direct status=none
		disks cut "$seed" 0
		disks restore
		io verify --offset 1M --length 7M
		found=$(io verify) || true
		found=${found%% *}
		outcomes+="${found#wrong=} "
		io fill
	done
	matches "$outcomes" ' 0 '
	matches "$outcomes" ' 2048 '
	matches "$outcomes" '[13579] '
}

ledger_catches_lost_writes() {
	disks write-through "$ledger"
	io fill
	cp "$T/tags" "$T/before"
	disks copy "$disk" /dev/vdc
	disks cut "$SEED" 200
	io churn --ops 150 --ledger "$ledger"
	disks restore "$disk" "$ledger"
	io verify --ledger "$ledger"

	# A disk that forgets what it had flushed.
	disks copy /dev/vdc "$disk"
	cp "$T/before" "$T/tags"
	refused 'wrong=[1-9]' io verify --ledger "$ledger"
}

faults_show() {
	io fill
	disks scramble 1M 512 "$disk"
	refused 'wrong=1 unreadable=0' io verify
	io fill
	disks bad 2M 512 "$disk"
	same "$(io verify --errors-ok)" "wrong=0 unreadable=8"
	io fill
	io verify
	disks unplug "$disk"
	refused 'input/output error' io fill
	disks plug "$disk"

	disks recount
	io fill
	io verify
	count_io "$disk"
	same "$read_bytes $written_bytes $flushes" "8388608 8388608 1"
}

# put OFFSET BYTES [DISK]: writes zeros with one request.
put() {
	dd if=/dev/zero of="${3:-$disk}" bs="$2" seek="$1" count=1 oflag=direct,seek_bytes status=none
}

# get OFFSET BYTES: reads with one request.
get() {
	dd if="$disk" bs="$2" skip="$1" count=1 iflag=direct,skip_bytes status=none
}

hangs_alone() {
	local reader

	io fill
	disks hold "$disk"
	disks recount
	io verify &
	reader=$!
	eventually is_held "$disk"
	workload churn /dev/vdc "$T/other" --length 8M --no-discard --ops 10
	count_io "$disk"
	same "$reads $io_errors" "0 0"
	disks release "$disk"
	wait "$reader"
	disks count-held
	same "$REPLY" 0
}

holds_after_so_many() {
	local writer

	disks hold-after 3 "$disk" /dev/vdc
	put 0 4K /dev/vdc
	dd if=/dev/zero of="$disk" bs=4K count=10 oflag=direct status=none &
	writer=$!
	eventually is_held
	count_io "$disk"
	same "$writes" 2
	disks hold-after 5 "$disk"
	eventually is_held
	count_io "$disk"
	same "$writes" 7
	disks release
	wait "$writer"
}

holds_writes_to_a_range() {
	local writer

	disks hold-writes 16K 512 "$disk"
	get 16K 4K >/dev/null
	dd if=/dev/zero of="$disk" bs=4K count=10 oflag=direct status=none &
	writer=$!
	eventually is_held
	count_io "$disk"
	same "$writes" 4
	disks release
	wait "$writer"
}

writes_fail() {
	io fill
	disks unwritable 1M 4K "$disk"
	refused 'input/output error' put 1020K 8K
	refused 'input/output error' put 1M 512
	io verify
	put 1020K 4K
	put 1028K 4K
	disks lift 1M 4K "$disk"
	put 1M 4K
	refused 'wrong=24 unreadable=0' io verify
}

reads_fail_until_lifted() {
	io fill
	disks unreadable 1M 8K "$disk"
	same "$(io verify --errors-ok)" "wrong=0 unreadable=16"
	io fill --offset 1M --length 4K --seed 2
	same "$(io verify --errors-ok)" "wrong=0 unreadable=16"
	disks lift 1M 8K "$disk"
	io verify
}

bad_is_lifted() {
	io fill
	disks bad 1M 8K "$disk"
	disks bad 1028K 8K "$disk"
	disks lift 1028K 4K "$disk"
	disks count-bad
	same "$REPLY" 8192
	same "$(io verify --errors-ok)" "wrong=0 unreadable=16"
	disks lift 0 8M "$disk"
	io verify
}

drops_one_write() {
	io fill
	disks drop-write 1M 64K "$disk"
	io fill --length 1M --seed 2
	put 1020K 8K
	io verify
	put 1032K 4K
	refused 'wrong=8 unreadable=0' io verify
}

scatters_bad_sectors() {
	local disk=/dev/vdr

	disks bad-every 1G 100000M 1M "$disk"
	disks count-bad
	same "$REPLY" $((100000 * 512))
	refused 'input/output error' get 1G 512
	refused 'input/output error' get $((1024 + 99999))M 512
	get $(((1 << 30) + 512)) $(((1 << 20) - 512)) >/dev/null
	get $((1024 + 100000))M 512 >/dev/null
	put 50G 2M
	get 50G 2M >/dev/null
	disks count-bad
	same "$REPLY" $((99998 * 512))
	refused stride disks bad-every 0 1M 0
	refused 'too many' disks bad-every 0 16T 512 "$disk"
}

check "a cut drops and tears unflushed writes, and no others" cut_loses_only_unflushed
check "the ledger accepts a cut, and catches flushed writes that are lost" \
	ledger_catches_lost_writes
check "wrong bytes, bad sectors and a dead disk show, and I/O is counted" faults_show
check "a disk hangs until it is released, and the others go on" hangs_alone
check "disks hang after so many requests" holds_after_so_many
check "a disk hangs at a write to a range" holds_writes_to_a_range
check "writes to a range fail, and change nothing" writes_fail
check "reads of a range fail until that is lifted, and its data is kept" reads_fail_until_lifted
check "bad sectors that are lifted have their old data" bad_is_lifted
check "the next write to a range is dropped without a word" drops_one_write
check "100,000 bad sectors are scattered, and heal one by one" scatters_bad_sectors
finish
