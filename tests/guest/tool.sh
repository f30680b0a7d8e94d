# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# What the tests of xscalectl share.  Their array is called tank.

dev=/dev/mapper/tank

# is FILTER VALUE: what jq makes of the array's status.
is() {
	same "$(xscalectl status tank --json | jq -c "$1")" "$2"
}

# exits STATUS COMMAND...
exits() {
	local status=0

	"${@:2}" || status=$?
	same "$status" "$1"
}

fill_tank() {
	head -c 8M /dev/urandom >"$T/data"
	dd if="$T/data" of="$dev" bs=1M oflag=direct conv=fsync status=none
}

intact() {
	dd if="${1:-$dev}" bs=1M count=8 iflag=direct status=none | cmp - "$T/data"
}

# on_terminal ANSWER COMMAND
on_terminal() {
	[ -e /dev/pts/ptmx ] || { mkdir -p /dev/pts && mount -t devpts devpts /dev/pts; }
	echo "$1" | script -qec "$2" /dev/null
}

# uuid_of DISK: that of its array.
uuid_of() {
	xscalectl examine "$1" --json | jq -r .uuid
}

# as_printed COMMANDS: on disks with the names that the pages use.
as_printed() {
	local disk status=0

	for disk in {b..j}; do
		ln -sf "vd$disk" "/dev/sd$disk"
	done
	[ -e /dev/pts/ptmx ] || { mkdir -p /dev/pts && mount -t devpts devpts /dev/pts; }
	echo "$1" >"$T/commands"
	printf 'y\ny\n' | unshare --mount script -qec "cd $T && bash -ex commands" /dev/null ||
		status=$?
	# Other cases have real disks of those names.
	rm /dev/sd[b-j]
	return $status
}
