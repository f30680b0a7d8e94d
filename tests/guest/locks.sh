# SPDX-License-Identifier: GPL-2.0
#
# Requests take no lock that is common to the array.  This needs the debug kernel.
. tests/guest/lib.sh
. tests/guest/array.sh

requests=1000

# An array has many of each of the first four.  The others are only places to sleep.
allowed='^&(lane->lock|shard->lock|checks->locks.i.|checks->lanes.i..lock'
allowed+='|x->wait|array->journal.wait|array->queue.unlocked|gate->drained|_*s->seqcount)$'

# Prints how often each of the module's lock classes was taken.
count_locks() {
	awk 'NR == FNR { ours[substr($0, 1, 38)]; next }
		$1 ~ /:$/ && NF == 13 {
			sub(/(#[0-9]+)?(-[RW])?:$/, "", $1)
			if ($1 in ours)
				taken[$1] += $9
		}
		END { for (name in taken) print name, taken[name] }' \
		<(tr '\0' '\n' </run/dm-xscale.ko | grep -a '^&') /proc/lock_stat
}

# few_common_locks FIO-OPTION...: only a checkpoint or the background takes one.
few_common_locks() {
	local class count

	echo 0 >/proc/lock_stat
	echo 1 >/proc/sys/kernel/lock_stat
	fio --name=locks --filename="$dev" --size=24M --direct=1 --thread --bs=4k \
		--number_ios="$requests" --disk_util=0 --clocksource=clock_gettime \
		--output-format=terse --output="$T/fio" "$@"
	echo 0 >/proc/sys/kernel/lock_stat

	count_locks | sort -k 2nr >"$T/counts"
	note "$*: $(awk '{ printf "%s %s; ", $1, $2 }' "$T/counts")"
	while read -r class count; do
		[[ $class =~ $allowed ]] || ((count < requests / 10)) ||
			fail "$class was taken $count times for $requests requests"
	done <"$T/counts"
	holds "$(awk '$1 == "&lane->lock" { print $2 }' "$T/counts") >= requests / 10"
}

# in_mode CONSISTENCY
in_mode() {
	options=(consistency "$1")
	new_array "$few" 128
	few_common_locks --rw=randrw --rwmixwrite=80
	offer 1
	message add_check "${taken[@]}"
	few_common_locks --rw=randrw --rwmixwrite=50
	lose 1
	stop
	assemble
	few_common_locks --rw=randread
}

for mode in journal bitmap; do
	each_layout 1 1 "requests take no array-wide lock in $mode mode" in_mode "$mode"
done
finish
