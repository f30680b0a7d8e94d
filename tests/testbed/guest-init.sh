#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC1091,SC2034,SC2154
#
# The guest's init.  It loads the module, runs each script that no other guest
# has claimed, and records how it ended.

set -a
. /run/settings
PATH=/run/bin:/usr/sbin:/usr/bin:/sbin:/bin
HOME=/tmp
OUT=/run/out
DM_DISABLE_UDEV=1
MDADM_NO_UDEV=1
set +a

state=$OUT/guest$GUEST

prepare() {
	ln -s /proc/self/fd /dev/fd
	ln -s fd/0 /dev/stdin
	ln -s fd/1 /dev/stdout
	ln -s fd/2 /dev/stderr
	mkdir /dev/shm /run/lock
	mount -t debugfs debugfs /sys/kernel/debug
	stty -F /dev/ttyS1 raw -echo clocal
	echo /run/bin/modprobe >/proc/sys/kernel/modprobe
	echo 7 >/proc/sys/kernel/printk
	cd "$TOP" || return

	[ ! -e /run/dm-xscale.ko ] || insmod /run/dm-xscale.ko
}

run_script() {
	echo "$1" >"$state/running"
	echo "testbed: running $2" >/dev/kmsg
	bash "$2" </dev/null
	echo $? >"$OUT/scripts/$1/status"
	rm "$state/running"
}

main() {
	local scripts nr

	prepare || return
	mapfile -t scripts <"$OUT/scripts/list"
	if [ -e "$state/running" ]; then
		read -r nr <"$state/running"
		run_script "$nr" "${scripts[nr]}"
	fi
	for nr in "${!scripts[@]}"; do
		! mkdir "$OUT/scripts/$nr" 2>/dev/null || run_script "$nr" "${scripts[nr]}"
	done
	: >"$state/finished"
}

# Holding the port open keeps its settings, and any answer not yet read.
exec 9<>/dev/ttyS1
main >>"$state/output" 2>&1 9>&-
echo b >/proc/sysrq-trigger
