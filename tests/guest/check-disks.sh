# SPDX-License-Identifier: GPL-2.0
#
# Check disks: they divert reads, and never serve stale data or fail an I/O.
. tests/guest/lib.sh
. tests/guest/array.sh

hot=(--length 6M)

# with_check_disks: a written array with two check disks, in "checks".
with_check_disks() {
	new_array
	fill --length 12M
	offer 2
	checks=("${taken[@]}")
	message add_check "${checks[@]}"
	message set check_interval 200
	expect check_disks=2
	expect_role check "${checks[@]}"
}

# Reads the hot range with one member slow, until some reads go round it.
divert() {
	local before

	disks delay 0
	disks delay 100000 "${members[1]%1}"
	look
	before=${st[diverted]}
	while look && ((st[diverted] < before + 10)); do
		run_fio --name=hot --size=6M --iodepth=12 --rw=randread --bs=24k --number_ios=200
	done
	holds 'st[check_zones] > 0'
	verify "${hot[@]}"
}

# Overwrites and verifies the range just after the hot one, which shares its zones.
fio_verified() {
	run_fio --name=verify --offset=6M --size=2M --iodepth=8 --rw=randwrite --bs=12k \
		--verify=crc32c --verify_backlog=16
}

overwritten() {
	with_check_disks
	range=("${hot[@]}")
	divert
	expect by_check='[1-9]*'

	# A sequential reader gets whole rows.
	until look && [ "${st[by_read_ahead]%,*}" != 0 ]; do
		verify --threads 1 --max-io 16K
	done

	disks delay 20000 "${members[1]%1}"
	io churn --ops 15 --max-io 64K
	fio_verified
	divert
	disks delay 0
	sound
}

grown() {
	with_check_disks
	range=("${hot[@]}")
	divert
	disks delay 0
	grow
	fio_verified
	settle
	expose
	divert
}

lost_and_cut() {
	with_check_disks
	range=("${hot[@]}")
	divert

	disks unplug "${checks[@]%1}"
	verify
	fio_verified
	until look && about "${checks[0]}" && [ "$role" = failed ]; do
		verify
	done
	expect state=ok redundancy="$r"

	# The hot range changes while they are away, and again as the power goes.
	disks delay 0
	fill
	disks plug
	reload
	expect_role check "${checks[@]}"
	divert
	disks delay 0
	start_doomed_load
	crash 40
	assemble
	verify --ledger "$ledger"
	expect_role check "${checks[@]}"
	divert
}

by_the_tool() {
	local spare

	member_bytes=$((32 * MiB))
	take 4
	members=("${taken[@]}")
	take 2 $((16 * MiB))
	checks=("${taken[@]}")
	take 1 $((8 * MiB))
	spare=${taken[0]}
	xscalectl create "$name" --layout raid5 --yes "${members[@]}"

	refused 'too small' xscalectl add-check-disks "$name" --yes "$spare"
	refused 'member 1 of tank already' xscalectl add-check-disks "$name" --yes "${members[1]}"
	dmsetup create other --table "0 8 linear ${checks[0]} 0"
	refused 'in use' xscalectl add-check-disks "$name" --yes "${checks[0]}"
	dmsetup remove other
	refused 'not a check disk' xscalectl remove-check-disks "$name" "${members[0]}"
	refused 'is a member already' message add_check "${members[0]}"

	xscalectl add-check-disks "$name" --yes "${checks[@]}"
	refused 'check disk of tank already' xscalectl add-check-disks "$name" "${checks[0]}"
	matches "$(xscalectl status "$name")" '2 of 2 disks working'
	matches "$(xscalectl examine "${checks[0]}")" check

	xscalectl stop "$name"
	xscalectl assemble "${members[@]}" "${checks[1]}"
	matches "$(xscalectl status "$name")" '1 of 2 disks working'
	xscalectl re-add "$name" "${checks[0]}"
	expect_role check "${checks[@]}"

	xscalectl remove-check-disks "$name" "${checks[0]}"
	expect check_disks=1 state=ok
	xscalectl stop "$name"
	xscalectl assemble "${members[@]}"
	xscalectl remove-check-disks "$name" --missing
	expect check_disks=0 state=ok
}

each_layout 2 0 "reads go round a slow member, and stay right under writes" overwritten
each_layout 1 0 "check disks serve again after a growth" grown
each_layout 1 1 "losing the check disks, or the power, loses nothing" lost_and_cut
check "xscalectl adds, assembles, refuses and removes check disks" by_the_tool
finish
