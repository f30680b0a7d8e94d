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

check "a cut drops and tears unflushed writes, and no others" cut_loses_only_unflushed
check "the ledger accepts a cut, and catches flushed writes that are lost" \
	ledger_catches_lost_writes
check "wrong bytes, bad sectors and a dead disk show, and I/O is counted" faults_show
finish
