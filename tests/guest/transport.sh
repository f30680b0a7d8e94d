# SPDX-License-Identifier: GPL-2.0
#
# Errors of the transport, which say nothing about the blocks.  Member 0 is a disk of
# scsi_debug, which can make them from Linux 6.7 on.
. tests/guest/lib.sh
. tests/guest/array.sh
. tests/guest/sickbed.sh

READ_10=0x28 WRITE_10=0x2a DID_TRANSPORT_FAILFAST=0x0f

scsi_array() {
	local disk=/sys/bus/pseudo/drivers/scsi_debug/adapter0/host\*/target\*/\*/block/\*

	modprobe sd_mod
	modprobe scsi_debug dev_size_mb=16 delay=0
	trap 'dmsetup remove_all; eventually rmmod scsi_debug' EXIT
	eventually compgen -G "$disk"
	disk=$(compgen -G "$disk")
	scsi=/dev/${disk##*/}
	disk=${disk%/block/*}
	rules=/sys/kernel/debug/scsi_debug/${disk##*/}/error
	eventually test -b "$scsi"

	member_bytes=$((16 * MiB))
	take $((few - 1))
	create "$scsi" "${taken[@]}"
	fill
	offer 1
}

# break_path OPCODE COUNT|always
break_path() {
	local count=-$2

	[ "$2" != always ] || count=1
	echo "2 $count $1 $DID_TRANSPORT_FAILFAST 0 0 0 0 0" >"$rules"
}

# mend_path OPCODE
mend_path() {
	echo "- 2 $1" >"$rules"
}

# No rule has any errors left to make.
all_errors_made() {
	same "$(awk '$1 == 2 { print $2 }' "$rules" | sort -u)" 0
	logged 'transport error'
}

retried() {
	scsi_array
	break_path "$WRITE_10" 3
	io churn --ops 20
	all_errors_made
	expect state=ok

	use_up_redundancy
	break_path "$READ_10" 3
	spare_for $((few - 1)) "${taken[0]}"
	settle
	all_errors_made
	expect bad_sectors=0 error=-
	about "$scsi"
	same "$role $read_errors" "member 0"
	re_add_all
	sound
}

rebuild_pauses() {
	local data before

	scsi_array
	use_up_redundancy
	data=$(area data "$scsi")
	before=$(digest "$scsi" "$data" 11M)
	windows 16
	message pause
	spare_for $((few - 1)) "${taken[0]}"
	advance rebuild 10
	break_path "$READ_10" always
	full_speed
	message resume
	run_to_a_halt
	expect action=rebuild error=path bad_sectors=0
	logged 'mend its path, and resume'
	same "$(message list_bad)" ""

	mend_path "$READ_10"
	same "$(digest "$scsi" "$data" 11M)" "$before"
	eventually ails "$scsi" ""
	message resume
	re_add_all
	if has_holes "$scsi"; then
		fail "the rebuild has left holes"
	fi
	sound
}

if [ "$KERNEL" = 6.12 ]; then
	each_layout 1 1 "a few transport errors are retried" retried
	each_layout 1 1 "lasting ones pause a rebuild, and cost nothing" rebuild_pauses
fi
finish
