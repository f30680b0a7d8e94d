# SPDX-License-Identifier: GPL-2.0
#
# Running out of memory.  This needs the debug kernel, and a small guest.
. tests/guest/lib.sh
. tests/guest/array.sh

# nth_fails N COMMAND...: sets $injected to whether the command got that far.
nth_fails() {
	local status=0 said

	said=$(FAIL_NTH=$1 LD_PRELOAD=/run/bin/fail-nth.so "${@:2}" 2>&1) || status=$?
	injected=0
	[[ $said != *injected* ]] || injected=1
	((injected || !status)) || fail "it failed by itself: $said"
	return "$status"
}

# Every one of the first allocations, and then a seeded sample: most only fill pools.
next_nth() {
	nth=$((nth + 1 + RANDOM % (nth / 3 + 1)))
}

assembly_fails_cleanly() {
	local nth=1 injected=1 refusals=0

	new_array
	range=(--length 4M)
	fill
	grow_paused
	stop
	table assemble paused
	inject_faults 0 any
	while ((injected)); do
		if nth_fails "$nth" dmsetup create "$name" --table "$line"; then
			verify --length 512K
		else
			refusals=$((refusals + 1))
		fi
		dmsetup remove_all
		next_nth
	done
	note "$refusals assemblies failed cleanly; one takes under $nth allocations"
	holds 'refusals > 0'
	assemble
	full_speed
	settle
	sound
}

# The kernel gets over some failures, so each try starts from the same disks.
growth_fails_cleanly() {
	local nth=1 injected=1 refusals=0

	new_array
	range=(--length 1M)
	fill
	offer_growth
	stop
	disks save
	inject_faults 0 any
	while ((injected)); do
		disks restore
		assemble paused
		if nth_fails "$nth" dmsetup message "$name" 0 grow "${taken[@]}"; then
			expect action=grow state=ok
		else
			expect members="$few" growth=- state=ok
			refusals=$((refusals + 1))
			message grow "${taken[@]}"
		fi
		message resume
		settle
		verify
		stop
		next_nth
	done
	note "$refusals growths were refused cleanly; one takes under $nth allocations"
	holds 'refusals > 0'
}

# Mempools try without waiting first, so this drives all I/O onto their reserves.
reserves_suffice() {
	new_array
	scatter
	offer_growth
	inject_faults 100 no-wait
	start_load
	begin_growth
	settle
	message fail "${members[0]}"
	end_load
	io churn --ops 30
	message re_add "${members[0]}"
	settle
	inject_faults 0 no-wait
	sound
}

swap_on_the_array() {
	local bytes=$((64 * MiB)) available swapped

	new_array "$few" 48
	mkswap -q "$dev"
	swapon "$dev"
	offer_growth
	disks garbage "${huge[0]}"
	mkdir "$T/pinned" "$T/memory"
	mount -t ramfs ramfs "$T/pinned"
	mount -t tmpfs -o size="$bytes" tmpfs "$T/memory"
	available=$(awk '$1 == "MemAvailable:" { print int($2 / 1024) }' /proc/meminfo)
	dd if=/dev/zero of="$T/pinned/file" bs=1M count=$((available - 40)) status=none

	head -c "$bytes" "${huge[0]}" >"$T/memory/file"
	begin_growth
	message fail "${members[0]}"
	cmp -n "$bytes" "${huge[0]}" "$T/memory/file"
	message re_add "${members[0]}"
	full_speed
	cmp -n "$bytes" "${huge[0]}" "$T/memory/file"
	swapped=$(awk '$1 == "pswpin" { print $2 * 4096 }' /proc/vmstat)
	note "$((swapped / MiB)) MiB came back from swap"
	holds 'swapped > 16 * MiB'
	settle
	umount "$T/memory" "$T/pinned"
	scrub check
	expect state=ok mismatches=0
}

each_layout 1 1 "assembly survives failed allocations" assembly_fails_cleanly
each_layout 1 1 "grow survives failed allocations" growth_fails_cleanly
each_layout 2 1 "I/O, growth and rebuild run on their reserves" reserves_suffice
each_layout 1 1 "swap on an array that grows and rebuilds" swap_on_the_array
finish
