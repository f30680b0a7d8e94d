# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# The documented commands, run as they are printed.
. tests/guest/lib.sh
. tests/guest/tool.sh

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

choosing() {
	local page=Documentation/running/choosing.rst

	as_printed "$(tests/system/printed "$page" "Choosing a layout")"
	same "$(xscalectl status tank --json | jq -c '[.healthy, .layout]')" '[true,"raid6"]'
	tests/system/printed "$page" "What a growth costs" | bash -e
}

check_disks() {
	local page=Documentation/running/check-disks.rst

	xscalectl create tank --layout raid6 /dev/vd[a-d]
	as_printed "$(tests/system/printed "$page" "Adding and removing one")"
	same "$(xscalectl status tank --json | jq .checks.disks)" 0
}

scripting() {
	xscalectl create tank --layout raid6 /dev/vd[a-d]
	xscalectl fail tank /dev/vda
	same "$(tests/system/printed Documentation/reference/scripting.rst JSON | bash -e)" $'1\ntank'
}

check "the first array in the README" readme
check "the examples in the manual" manual
check "an array's life, for those who know mdadm" from_mdadm
check "the examples of choosing a layout" choosing
check "a check disk is added and removed" check_disks
check "the examples of JSON" scripting
finish
