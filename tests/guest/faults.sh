# SPDX-License-Identifier: GPL-2.0
#
# Allocation failures and leaks, for lib.sh.  All this needs the debug kernel.

# inject_faults PERCENT no-wait|kernel-threads|any
#
# Fails that share of the allocations: of those that may not sleep, of all those
# in kernel threads, or of all.
inject_faults() {
	local dir only_no_wait=N only_marked=N

	[ "$2" != no-wait ] || only_no_wait=Y
	[ "$2" != kernel-threads ] || only_marked=Y
	echo N >/sys/kernel/debug/fail_page_alloc/ignore-gfp-highmem
	echo 0 >/sys/kernel/debug/fail_page_alloc/min-order
	for dir in /sys/kernel/debug/{failslab,fail_page_alloc}; do
		echo 0 >"$dir/probability"
		echo 0 >"$dir/verbose"
		echo -1 >"$dir/times"
		echo $only_no_wait >"$dir/ignore-gfp-wait"
		echo $only_marked >"$dir/task-filter"
		echo "$1" >"$dir/probability"
	done
}

# Marks the kernel's workers as they come.  Its other threads are left alone, or
# device nodes and new threads would fail to appear.
mark_kernel_threads() {
	local task command

	while nap 1; do
		for task in /proc/[0-9]*; do
			read -r command <"$task/comm" || continue
			[[ $command != kworker/* ]] || echo 1 >"$task/make-it-fail" || true
		done 2>/dev/null
	done
}

# kmemleak reports an object once it is 5 s old, and two scans have found it lost.
nothing_leaks() {
	local leaks=/sys/kernel/debug/kmemleak

	rmmod dm_xscale
	nap 6
	echo scan >$leaks
	echo scan >$leaks
	insmod /run/dm-xscale.ko
	same "$(<$leaks)" ""
}
