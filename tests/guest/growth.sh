# SPDX-License-Identifier: GPL-2.0
#
# Every layout grows twice under fio, by as few disks as it can and by several.
. tests/guest/lib.sh
. tests/guest/array.sh

# fio has the start of the array, and the workload a range in the middle.
fio_bytes=12M data_bytes=24M
! long_run || fio_bytes=96M data_bytes=200M

# fio_pass SEED [OPTION...]: writes all of fio's range, and reads it back.
fio_pass() {
	run_fio --name=verify --size="$fio_bytes" --iodepth=8 --rw=randwrite --bs=52k \
		--verify=pattern --verify_pattern="%o\"pass $1\"" --verify_interval=512 \
		--verify_backlog=64 --randseed="$1" --fsync=50 "${@:2}"
}

nearly_ideal() {
	local ideal=$(((${#members[@]} - r) * member_bytes / 512))

	holds 'size * 100 >= ideal * 95 && size <= ideal'
}

# The growth crawls until fio is writing, and fio goes on until it has ended.
grow_under_fio() {
	local before fio

	crawl
	grow "$1"
	count_writes
	before=$REPLY
	passes=$((passes + 1))
	fio_pass "$passes" &
	fio=$!
	eventually has_written "$before" "$fio"
	expect action=grow
	full_speed
	wait "$fio"
	while look && [ "${st[action]}" = grow ]; do
		fio_pass $((++passes))
	done
	expose
	nearly_ideal
}

grows_twice() {
	local passes=0 first second

	new_array "$few" 128
	nearly_ideal
	range=(--offset 100M --length "$data_bytes")
	fill

	grow_under_fio 1
	first=${#members[@]}
	grow_under_fio 3
	second=${#members[@]}
	expect history="$few,$first,$second" state=ok

	# The last growth's space is blank, and takes data.
	workload verify "$dev" "$T/new" --offset $((size * 512 - 8 * MiB))
	workload churn "$dev" "$T/new" --offset $((size * 512 - 8 * MiB)) --ops 15

	stop
	lose "$r"
	assemble
	fio_pass "$passes" --verify_only
	verify
	workload verify "$dev" "$T/new" --offset $((size * 512 - 8 * MiB))
}

each_layout all 0 "two growths under fio reach 95% and read back with r disks gone" grows_twice
finish
