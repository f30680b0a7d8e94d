# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2119,SC2317
#
# Tries --disks on a guest's disks:
#
#   make -C tests/bench && tests/testbed/boot tests/bench/real-disks-test.sh
. tests/guest/lib.sh

# bench ANSWER DISKS CASE
bench() {
	tests/bench/run --out /tmp/results --runs 1 --member 32 --disks "$2" "$3" <<<"$1" 2>&1
}

# refused REASON ANSWER DISKS
refused() {
	local said

	disks recount
	if said=$(bench "$2" "$3" '^growth-raid5$'); then
		fail "it went on: $said"
	fi
	[[ $said == *"$1"* ]] || fail "it said: $said"
	count_io
	holds 'writes == 0'
}

refuses() {
	refused "nothing was written" yes /dev/vda,/dev/vdb
	refused "not a block device" erase /dev/vda,/dev/null
	refused "busy" erase /dev/vda,/dev/vda
	dmsetup create holder --table "0 8 linear /dev/vdb 0"
	refused "busy" erase /dev/vda,/dev/vdb
	dmsetup remove holder
}

measures() {
	disks throttle 4M 0
	bench erase /dev/vda,/dev/vdb,/dev/vdc,/dev/vdd,/dev/vde,/dev/vdf \
		'^(rebuild-xcode|growth-triplestar|assembly-huge)$' | tee "$OUT/real-disks.txt"
	grep -q '^rebuild-xcode .* md bitmap' "$OUT/real-disks.txt"
	grep -q '^growth-triplestar .* needs 7 disks' "$OUT/real-disks.txt"
	jq -e '.cases[] | select(.name == "rebuild-xcode") | .ratio > 0' /tmp/results/results.json
	same "$(dmsetup ls)" "No devices found"
}

check "without consent, or with a disk in use, nothing is written" refuses
check "it measures, skips what needs more, and cleans up" measures
finish
