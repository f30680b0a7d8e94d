# SPDX-License-Identifier: GPL-2.0
#
# Members that something else has written to, or that are shown with other sectors.
. tests/guest/lib.sh
. tests/guest/array.sh
. tests/guest/sickbed.sh

# overwritten stop|assembly|inspect: when the array is to notice.
overwritten() {
	new_array
	fill
	disks scramble 0 5M "${members[1]}"
	case $1 in
	stop)
		stop
		logged 'something has overwritten it'
		assemble
		;;
	assembly)
		crash
		assemble
		;;
	inspect)
		message inspect
		logged 'something has overwritten it'
		;;
	esac
	expect state=degraded health='AD*'
	verify
}

label_alone() {
	new_array
	fill
	disks zero 0 64K "${members[1]}"
	message inspect
	logged 'overwritten a superblock; restoring it'
	expect state=ok
	holds "$(field events "${members[1]}") > 0"
	verify
}

# partitioned SECTOR-SIZE
partitioned() {
	local device

	new_array
	fill
	stop
	alias_members "$1"
	for device in "${aliases[@]}"; do
		printf 'label: gpt\n,4M\n' | sfdisk -q --no-reread --no-tell-kernel "$device"
	done
	losetup -d "${aliases[@]}"
	# The table at the start has taken the superblock there.
	[ "$(dd if="${members[0]}" bs=4K skip=1 count=1 iflag=direct status=none | head -c 8 |
		tr -d '\0')" != DMXSCALE ]

	assemble
	logged 'restored the superblock at its start'
	sound
}

large_sectors() {
	local plain

	new_array
	scatter
	stop
	plain=("${members[@]}")
	alias_members 4096
	members=("${aliases[@]}")

	disks recount
	assemble_read_only
	same "$(blockdev --getss "$dev")" 512
	verify
	verify --offset 1536 --length 20K --max-io 512
	stop
	untouched

	assemble
	io churn --ops 25 --max-io 16K
	expect state=ok
	verify
	stop
	losetup -d "${aliases[@]}"
	members=("${plain[@]}")
	assemble
	sound
}

for moment in stop assembly inspect; do
	each_layout 1 1 "a running member is overwritten, which shows at $moment" overwritten $moment
done
each_layout 1 0 "a running member's superblock alone is restored" label_alone
for bytes in 512 4096; do
	each_layout 1 0 "every member gets a GPT with $bytes-byte sectors" partitioned $bytes
done
each_layout 1 0 "the members are shown with 4096-byte sectors" large_sectors
finish
