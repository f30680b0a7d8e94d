# SPDX-License-Identifier: GPL-2.0
#
# Blocks that cannot be written.
. tests/guest/lib.sh
. tests/guest/array.sh
. tests/guest/sickbed.sh

# The device is rebuilt from, and then a second spare takes over from it.  Once the array can
# do without it, the next write that it refuses fails it.
nurse_back() {
	local device sick=${members[0]}

	offer 2
	spare_for $((few - 1)) "${taken[0]}"
	for device in "${members[@]:few - r:r - 1}"; do
		message re_add "$device"
	done
	settle
	message add_spare "${taken[1]}"
	eventually has_role "${taken[1]}" member
	expect_role 'former|blank|failed' "$sick"
	enlist "${taken[1]}" 0
	sound
}

outlasts_restart() {
	new_array
	fill
	use_up_redundancy
	disks unwritable 8M 8K "${members[0]}"
	disks unreadable 8M 4K "${members[0]}"
	fill
	ails "${members[0]}" unwritable
	expect state=degraded bad_sectors=0
	verify
	stop
	assemble
	ails "${members[0]}" unwritable
	verify
	io churn --ops 15
	nurse_back
}

# The first cut follows the flush of the write that met the block; the second is under load.
outlasts_cut() {
	new_array
	fill
	use_up_redundancy
	disks unwritable 8M 8K "${members[0]}"
	fill
	crash
	assemble
	ails "${members[0]}" unwritable
	verify

	disks unwritable 4M 64K "${members[0]}"
	start_doomed_load --length 8M
	crash 300
	assemble
	expect state=degraded bad_sectors=0
	verify --ledger "$ledger"
}

in_metadata() {
	local part sick

	new_array
	use_up_redundancy
	sick=${members[0]}
	for part in checkpoints regions even_map; do
		disks unwritable "$(area "$part" "$sick")" 8K "$sick"
	done
	disks unwritable $(($(area ring "$sick") + 65536)) 4K "$sick"
	disks unwritable 4K 4K "$sick"
	scatter
	ails "$sick" unwritable
	sync "$dev"
	stop
	assemble
	expect state=degraded bad_sectors=0
	verify
	nurse_back
}

can_be_spared() {
	new_array
	disks unwritable 8M 4K "${members[0]}"
	fill
	expect_role failed "${members[0]}"
	verify
}

each_layout 1 1 "a degraded array goes on past one, also after a restart" outlasts_restart
each_layout 1 1 "a degraded array goes on past one, also after a power cut" outlasts_cut
each_layout 1 1 "a degraded array goes on past some in its metadata" in_metadata
each_layout 1 1 "a member that can be spared is failed for one" can_be_spared
finish
