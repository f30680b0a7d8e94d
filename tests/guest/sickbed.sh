# SPDX-License-Identifier: GPL-2.0
#
# For the cases with sick disks: where things lie on a member, and what has been lost.

declare -A field_at=([incompatible]=24 [events]=136 [checkpoints]=184 [regions]=192
	[even_map]=200 [odd_map]=208 [ring]=216 [data]=224)

# field NAME DEVICE: prints that number of the superblock at the device's start.
field() {
	echo $(($(dd if="$2" bs=4K skip=1 count=1 iflag=direct status=none |
		od -An -tu8 -j "${field_at[$1]}" -N 8)))
}

# area NAME DEVICE: prints the byte at which that area starts.
area() {
	echo $(($(field "$1" "$2") * 4096))
}

# has_holes DEVICE: its superblock says that the array may have holes.
has_holes() {
	(($(field incompatible "$1") & 1))
}

# digest DEVICE OFFSET LENGTH: prints the checksum of those bytes.
digest() {
	dd if="$1" bs=1M skip="$2" count="$3" iflag=direct,skip_bytes,count_bytes status=none | cksum
}

# survey [OPTION...]: reads all, and sets $unreadable to the sectors that fail.  None may be wrong.
survey() {
	unreadable=$(verify --errors-ok "$@")
	unreadable=${unreadable##*=}
}

# sum_ranges: the sectors in the lines of "<first> <sectors>" on standard input.
sum_ranges() {
	awk '{ sum += $2 } END { print sum + 0 }'
}

# Some sectors fail, and the status and list_bad account for just as many.
losses_are_listed() {
	survey
	holds 'unreadable > 0'
	same "$(message list_bad | sum_ranges)" "$unreadable"
	expect bad_sectors="$unreadable" bad_unlisted=0
}

# fill_ranges FILE: writes over the ranges that it lists.
fill_ranges() {
	local start count

	while read -r start count; do
		[ -z "$count" ] || fill --offset $((start * 512)) --length $((count * 512))
	done <"$1"
}

# ails DEVICE AILMENT: the status says so; "" is none.
ails() {
	look
	about "$1"
	[ "$ailment" = "$2" ]
}

# has_role DEVICE ROLE
has_role() {
	look
	about "$1"
	[ "$role" = "$2" ]
}

# Waits until background work has ended, or has paused itself.
run_to_a_halt() {
	eventually eval 'look && [[ ${st[paused]} == 1 || ${st[action]} == idle ]]'
}

# spare_for PLACE DEVICE: a device in the table is to take the place of a failed member.
spare_for() {
	message add_spare "$2"
	enlist "$2" "$1"
}

# Fails members from the last one down, until the array can spare no more.
use_up_redundancy() {
	local nr

	for ((nr = ${#members[@]} - r; nr < ${#members[@]}; nr++)); do
		message fail "${members[nr]}"
	done
}

# Brings back all the members that have failed, and waits until they are in sync.
re_add_all() {
	local device

	for device in "${members[@]}"; do
		! has_role "$device" failed || message re_add "$device"
	done
	settle
}

# in_flight COUNT: the array has at least so many requests.
in_flight() {
	local reading writing

	read -r reading writing <"$block/inflight"
	((reading + writing >= $1))
}

# alias_members SECTOR-SIZE: sets "aliases" to loop devices that show the members again.
alias_members() {
	local device

	modprobe loop
	aliases=()
	for device in "${members[@]}"; do
		aliases+=("$(losetup --find --show --direct-io=on --sector-size "$1" "$device")")
	done
}
