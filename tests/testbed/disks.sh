# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For scripts in a guest: the line to the disk server.

# disks VERB [NUMBER...] [DISK...]
#
# Leaves the answer in $REPLY.  Only one process may do this at a time.
disks() {
	local verdict

	echo "$*" >/dev/ttyS1
	read -r verdict REPLY </dev/ttyS1
	[ "$verdict" = ok ] && return
	echo "disks $*: $REPLY" >&2
	return 1
}

# count_io [DISK...]: sets the variables below to the sums since "disks recount".
# shellcheck disable=SC2034
count_io() {
	disks count "$@"
	read -r read_bytes written_bytes reads writes flushes io_errors <<<"$REPLY"
}

# is_held [DISK...]: one of them is holding a request.
is_held() {
	disks count-held "$@"
	((REPLY > 0))
}

# kill_guest SEED REQUESTS
#
# Like "disks cut", but the cut ends the emulator.  The script starts again in a
# new guest, with $BOOT one higher, and should then do "disks restore".
kill_guest() {
	: >"$OUT/guest$GUEST/expect-kill"
	disks kill "$@"
}
