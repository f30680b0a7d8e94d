# SPDX-License-Identifier: GPL-2.0
#
# Members that two hosts share.  The other host is a table with another "host".
. tests/guest/lib.sh
. tests/guest/array.sh
. tests/guest/sickbed.sh

other_host_is_refused() {
	options=(host a1)
	new_array
	fill
	stop
	options=(host b2)
	assemble
	crash

	options=(host a1)
	disks recount
	refused 'running on another host' assemble
	assemble_read_only
	verify
	stop
	untouched
	assemble force
	crash
	assemble
	verify
}

# copy_disks FROM... TO...
copy_disks() {
	local all=("$@") nr

	for ((nr = 0; nr < $# / 2; nr++)); do
		disks copy "${all[nr]}" "${all[nr + $# / 2]}"
	done
}

# has_beaten COUNT: the event count is above that.
has_beaten() {
	(($(field events "${members[0]}") > $1))
}

# The listener gets an earlier image of the members, and a later one as it listens.
heartbeat_is_heard() {
	local earlier later listener

	use_layout "raid5 pbm"
	new_array 3
	fill --length 1M
	message set heartbeat 1
	expect heartbeat=1
	take 3
	earlier=("${taken[@]}")
	take 3
	later=("${taken[@]}")
	copy_disks "${members[@]}" "${earlier[@]}"
	eventually has_beaten $(($(field events "${members[0]}") + 1))
	copy_disks "${members[@]}" "${later[@]}"
	stop

	members=("${earlier[@]}")
	disks recount
	disks hold
	refused 'running on another host' assemble &
	listener=$!
	until [[ $(busybox dmesg) == *"listening for 4 seconds"* ]] || has_ended "$listener"; do
		eventually eval "is_held || has_ended $listener"
		[[ $(busybox dmesg) == *"listening for 4 seconds"* ]] || disks hold-after 1
	done
	copy_disks "${later[@]}" "${earlier[@]}"
	disks release
	wait "$listener"
	untouched

	# Nothing beats now, so that host has gone down.
	assemble host b2
	verify --length 1M
	message set heartbeat 0
	same "$(field incompatible "${members[0]}")" 0
}

# Another host would hear nothing, and might start the array.
silent_host_waits() {
	local writer

	new_array
	offer 1
	message add_spare "${taken[0]}"
	message set heartbeat 1
	disks hold "${taken[0]}"
	eventually is_held "${taken[0]}"
	nap 3.1
	fill --length 64K &
	writer=$!
	eventually eval "in_flight 1 || has_ended $writer"
	nap 1
	! has_ended "$writer" || fail "it writes without a heartbeat"
	message fail "${taken[0]}"
	wait "$writer"
	verify --length 64K
}

overruled() {
	local events

	options=(host a1)
	new_array
	fill
	events=$(field events "${members[0]}")
	message set heartbeat 60
	eventually has_beaten $((events + 1))
	alias_members 512
	(
		name=other members=("${aliases[@]}") options=(host b2)
		assemble force
	)
	refused 'another host has taken it over' message set max_rate 0
	expect state=failed
	refused 'input/output error' fill
	stop
	name=other dev=/dev/mapper/other
	expect state=ok
	verify
}

each_layout 1 0 "another host needs a clean stop, or force" other_host_is_refused
check "a heartbeat keeps another host out until it stops" heartbeat_is_heard
each_layout 1 1 "a host whose heartbeat is held up does not write" silent_host_waits
each_layout 1 0 "a host that is overruled by force stops writing" overruled
finish
