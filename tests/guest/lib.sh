# SPDX-License-Identifier: GPL-2.0
#
# What makes a script in a guest a test:
#
#	. tests/guest/lib.sh
#	reads_back() { ...; }
#	check "data reads back" reads_back
#	finish
#
# A case runs under "set -e" with blank disks, no mapped devices, and an empty
# folder $T.  Its output shows only if it fails.  Mind that "set -e" ignores a
# command after "!" or before "&&": use refused, or one command to a line.

if [ ! -e /run/guest-init.sh ]; then
	echo "$0 erases disks, so it runs only in a guest: use tests/testbed/boot" >&2
	exit 2
fi

. tests/testbed/disks.sh
. tests/guest/faults.sh

T=/tmp/case
suite=${0##*/}
suite=${suite%.sh}
failures=0
[ -d "$OUT/logs" ] || mkdir -p "$OUT/logs"

fail() {
	echo "FAILED: $*" >&2
	exit 1
}

# note TEXT: a line that shows even if the case passes.
note() {
	echo "# $suite: $*" >&3
}

# same ACTUAL EXPECTED
same() {
	[ "$1" = "$2" ] || fail "line ${BASH_LINENO[0]}: '$1' is not '$2'"
}

# holds ARITHMETIC
holds() {
	local name values=''

	(($1)) && return
	for name in ${1//[^a-zA-Z0-9_]/ }; do
		[[ $name == [0-9]* || $values == *" $name="* ]] || values+=" $name=${!name:-}"
	done
	fail "line ${BASH_LINENO[0]}: $1 does not hold:$values"
}

# matches TEXT REGEX
matches() {
	[[ $1 =~ $2 ]] || fail "line ${BASH_LINENO[0]}: '$1' does not match '$2'"
}

# refused REGEX COMMAND...
#
# COMMAND must fail, and its output or what the kernel logs meanwhile must match.
refused() {
	local said log mark=$EPOCHREALTIME

	echo "<7>testbed: mark $mark" >/dev/kmsg
	if said=$("${@:2}" 2>&1); then
		fail "line ${BASH_LINENO[0]}: not refused: ${*:2}"
	fi
	if ! [[ ${said,,} =~ ${1,,} ]]; then
		log=$(busybox dmesg)
		said+=${log##*"testbed: mark $mark"}
	fi
	echo "refused: ${*:2}: $said"
	[[ ${said,,} =~ ${1,,} ]] || fail "line ${BASH_LINENO[0]}: the refusal does not match '$1'"
}

# logged REGEX: the kernel has logged that during this case.
logged() {
	dmesg -t | grep -iE -- "$1" || fail "line ${BASH_LINENO[0]}: the kernel did not log '$1'"
}

# nap SECONDS: sleep, without the cost of starting a program.
[ -p /run/nap ] || mkfifo /run/nap
nap() {
	read -rt "$1" <>/run/nap || true
}

# eventually COMMAND...: the case's time limit ends the wait.
eventually() {
	local tries=0

	until "$@"; do
		nap 0.0$((tries < 9 ? ++tries : 9))
	done
}

# has_ended PID|-GROUP
has_ended() {
	! kill -0 -- "$1" 2>/dev/null
}

tidy_up() {
	local device folder rest mapped

	disks plug
	disks delay 0
	disks throttle 0 0
	disks flaky 0
	while read -r device folder rest; do
		[[ $folder != "$T"/* ]] || umount "$folder"
	done </proc/mounts
	while read -r device rest; do
		[[ $device != /dev/* ]] || swapoff "$device"
	done </proc/swaps
	for device in /sys/block/md*; do
		[ ! -e "$device" ] || mdadm --stop "/dev/${device##*/}"
	done
	for _ in {1..50}; do
		mapped=(/sys/block/dm-*)
		[ -e "${mapped[0]}" ] || break
		dmsetup remove_all
	done
	while compgen -G '/sys/block/loop*/loop' >/dev/null && [ ! -e "${mapped[0]}" ]; do
		losetup -D
	done
	for device in /dev/vd*[a-z]1; do
		[ ! -e "$device" ] || mapped+=("${device%1}")
	done
	# A disk that hung is closed a moment after its release.
	[ ${#mapped[@]} = 1 ] || [ -e "${mapped[0]}" ] || eventually first-part 0 "${mapped[@]:1}"
	disks reset
	[ ! -e "${mapped[0]}" ]
}

# Prints the status of the case, once nothing is left of it.
run_case() {
	local status

	set -m
	(
		set -eEu -o pipefail +m
		shopt -s inherit_errexit
		RANDOM=$SEED
		trap 'echo "FAILED: ${BASH_SOURCE[0]##*/}:$LINENO: $BASH_COMMAND" >&2' ERR
		if [ -n "${FAULTS:-}" ]; then
			mark_kernel_threads &
			disown
			inject_faults "$FAULTS" kernel-threads
		fi
		"$@"
	) </dev/null >&2 &
	wait $!
	status=$?
	kill -KILL -- -$! 2>/dev/null
	disks release
	eventually has_ended -$!
	[ "$KERNEL" != debug ] || inject_faults 0 any
	[ $status = 0 ] || dmsetup status >&2
	tidy_up >&2 || status=1
	echo $status
}

# check NAME COMMAND...: runs one case, unless $ONLY is a regex that NAME does not match.
check() {
	local title="$suite: $1" log=$OUT/logs/$suite-${1//[^a-zA-Z0-9]/-} status='' began=$SECONDS

	[[ $title =~ $ONLY ]] || return 0
	busybox rm -rf $T
	busybox mkdir $T
	busybox dmesg -c >/dev/null
	echo "testbed: $title" >/dev/kmsg
	read -rt "${CASE_TIMEOUT:-600}" status < <(run_case "${@:2}" 2>"$log")

	if [ "$status" = 0 ]; then
		echo "ok - $title # $((SECONDS - began)) s"
		return
	fi
	failures=$((failures + 1))
	[ -n "$status" ] || echo w >/proc/sysrq-trigger
	printf 'not ok - %s\n%s\n' "$title" \
		"$({ tail -n 15 "$log" && dmesg | tail -n 15; } | sed 's/^/#   /')"
	if [ -z "$status" ]; then
		echo "# the case hangs; the console's log has the blocked tasks"
		echo b >/proc/sysrq-trigger
	fi
}

finish() {
	[ -z "${FAULTS:-}" ] || FAULTS='' check "allocations did fail" faults_were_injected
	[ -z "${LEAKS:-}" ] || FAULTS='' check "unloading the module leaks nothing" nothing_leaks
	exit $((failures != 0))
}

exec 3>&1
