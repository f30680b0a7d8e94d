# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# The documented commands, run as they are printed.
. tests/guest/lib.sh

# as_printed COMMANDS: on disks with the names that the pages use.
as_printed() {
	local disk

	for disk in {b..i}; do
		ln -sf "vd$disk" "/dev/sd$disk"
	done
	[ -e /dev/pts/ptmx ] || { mkdir -p /dev/pts && mount -t devpts devpts /dev/pts; }
	echo "$1" >"$T/commands"
	echo y | unshare --mount script -qec "bash -ex $T/commands" /dev/null
}

manual() {
	as_printed "$(sed -n '/^\.EX/,/^\.EE/{/^\./d; s/\\-/-/g; p}' dm-xscale-tools/xscalectl.8)"
	same "$(xscalectl status tank --json | jq -c '[.healthy, .history]')" '[true,[5,7]]'
	e2fsck -fn /dev/mapper/tank
}

readme() {
	as_printed "$(sed -n '/^xscalectl create/,/^xscalectl status/p' README.md)"
	same "$(xscalectl status tank --json | jq -c '[.healthy, .history]')" '[true,[5,7]]'
	e2fsck -fn /dev/mapper/tank
}

from_mdadm() {
	as_printed "$(tests/system/printed Documentation/running/from-mdadm.rst "An array's life")"
	refused 'found no member' xscalectl assemble --scan
}

scripting() {
	xscalectl create tank --layout raid6 /dev/vd[a-d]
	xscalectl fail tank /dev/vda
	same "$(tests/system/printed Documentation/reference/scripting.rst JSON | bash -e)" $'1\ntank'
}

check "the first array in the README" readme
check "the examples in the manual" manual
check "an array's life, for those who know mdadm" from_mdadm
check "the examples of JSON" scripting
finish
