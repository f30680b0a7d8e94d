# SPDX-License-Identifier: GPL-2.0
#
# Allocation failures and leaks, for lib.sh.  All this needs the debug kernel.

MOST_FAULTS=1000000000

# inject_faults PERCENT no-wait|kernel-threads|any
#
# Fails that share of the allocations: of those that may not sleep, of the module's
# in kernel threads, or of all.
inject_faults() {
	local dir left only_no_wait=N only_marked=N

	[ "$2" != no-wait ] || only_no_wait=Y
	[ "$2" != kernel-threads ] || only_marked=Y
	echo N >/sys/kernel/debug/fail_page_alloc/ignore-gfp-highmem
	echo 0 >/sys/kernel/debug/fail_page_alloc/min-order
	for dir in /sys/kernel/debug/{failslab,fail_page_alloc}; do
		echo 0 >"$dir/probability"
		echo 0 >"$dir/verbose"
		read -r left <"$dir/times"
		((left < 2)) || echo $((MOST_FAULTS - left)) >>/run/faults
		echo $MOST_FAULTS >"$dir/times"
		echo $only_no_wait >"$dir/ignore-gfp-wait"
		echo $only_marked >"$dir/task-filter"
		echo 0 >"$dir/require-start"
		echo 0xffffffffffffffff >"$dir/require-end"
		[ $only_marked = N ] || only_ours "$dir"
		(($(<"$dir/reject-start"))) || spare_slub "$dir"
		echo "$1" >"$dir/probability"
	done
}

# Only beneath the module's code.  The same workers serve ext4 and 9p, which do not survive it.
only_ours() {
	local size start

	read -r _ size _ _ _ start _ < <(grep '^dm_xscale ' /proc/modules)
	echo "$start" >"$1/require-start"
	printf '0x%x\n' $((start + size)) >"$1/require-end"
}

# SLUB itself leaks a cache's name if it fails to put the cache into sysfs.
spare_slub() {
	local range

	mapfile -t range < <(grep -A1 -m1 ' sysfs_slab_add$' /proc/kallsyms)
	echo "0x${range[0]%% *}" >"$1/reject-start"
	echo "0x${range[1]%% *}" >"$1/reject-end"
}

# Marks the kernel's workers as they come.  Its other threads are left alone, or
# device nodes and new threads would fail to appear.
mark_kernel_threads() {
	local task command

	while :; do
		for task in /proc/[0-9]*; do
			read -r command <"$task/comm" || continue
			[[ $command != kworker/* ]] || echo 1 >"$task/make-it-fail" || true
		done 2>/dev/null
		nap 1
	done
}

# The count is of those since the last call.
faults_were_injected() {
	local count

	count=$(awk '{ sum += $1 } END { print sum + 0 }' /run/faults)
	rm /run/faults
	note "$count allocations were made to fail"
	holds 'count > 0'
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
