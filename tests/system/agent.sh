# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash source=/dev/null
#
# Runs boots/$SYSTEM_TEST.sh in the guest.  Each case builds on those before it,
# so the first failure ends the boot.

cd /run/share || exit
exec 3>"$SYSTEM_TEST.out" >"$SYSTEM_TEST.log" 2>&1
export HOME=/root DEBIAN_FRONTEND=noninteractive
. ./disks.sh

fail() {
	echo "FAILED: $*" >&2
	exit 1
}

# same ACTUAL EXPECTED
same() {
	[ "$1" = "$2" ] || fail "line ${BASH_LINENO[0]}: '$1' is not '$2'"
}

# eventually COMMAND...
eventually() {
	local deadline=$((SECONDS + 600))

	until "$@"; do
		((SECONDS < deadline)) || fail "never true: $*"
		sleep 1
	done
}

# holds ARRAY FILTER: jq finds that true of the array's status.
holds() {
	[ "$(xscalectl status "$1" --json | jq "$2")" = true ]
}

# disk NAME: the node of the disk that the disk server calls so.
disk() {
	readlink -e "/dev/disk/by-id/virtio-$1"
}

# Gives the disks the names that the documentation uses: vda is /dev/sdb.
name_disks() {
	local ours=(vd{a..g}) theirs=(/dev/sd{b..h}) i

	for i in "${!ours[@]}"; do
		ln -sf "$(disk "${ours[i]}")" "${theirs[i]}"
	done
}

# as_printed PAGE HEADING [LINES]: runs the commands there, or those that sed's LINES picks.
as_printed() {
	# The tool asks its questions only on a terminal.
	local terminal='xscalectl() { script -qec "xscalectl $*" /dev/null <<<y; }' commands

	commands=$(/run/share/printed "/run/share/Documentation/$1" "$2" | sed -n "${3:-}p")
	[ -n "$commands" ]
	bash -exc "sudo() { \"\$@\"; }; $terminal; $commands" <<<y
}

# check NAME COMMAND...
check() {
	local began=$SECONDS status

	echo "== $1"
	(
		set -eE -o pipefail
		trap 'echo "FAILED: line $LINENO: $BASH_COMMAND" >&2' ERR
		"${@:2}"
	) 3>&-
	status=$?
	if [ $status = 0 ]; then
		echo "ok - $SYSTEM_TEST: $1 # $((SECONDS - began)) s" >&3
		return
	fi
	echo "not ok - $SYSTEM_TEST: $1" >&3
	tail -n 20 "$SYSTEM_TEST.log" | sed 's/^/#   /' >&3
	xscalectl status
	journalctl --boot --no-pager
	exit 1
}

passed() {
	: >"$SYSTEM_TEST.passed"
}

. "boots/$SYSTEM_TEST.sh"
