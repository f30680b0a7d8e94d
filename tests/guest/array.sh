# SPDX-License-Identifier: GPL-2.0
#
# One array, run through dmsetup alone, on the runner's default disks.
#
#   $dev, $size     the mapped device, and its length in sectors
#   $layout, $scheme, $r
#   members, extras the devices in the table: by member number, and the rest
#   st              the status line, as of the latest call to look

MiB=$((1 << 20))
name=tank
dev=/dev/mapper/$name
block=/sys/block/dm-0
pool=(/dev/vd[a-o])
ledger=/dev/vdp
disk_4k=/dev/vdq
huge=(/dev/vd[r-x])
chunk=64
sector=512
members=() extras=() options=() range=() rows=()
declare -A st redundancy counts

while read -r layout scheme r rest; do
	rows+=("$layout $scheme")
	redundancy[$layout]=$r
	counts[$layout]=$rest
done < <(layouts)
[ ${#rows[@]} != 0 ] || fail "cannot read the layout table"
turn=$SEED

long_run() {
	[ "${DEPTH:-quick}" = long ]
}

# each_layout all|COUNT REDUNDANCY NAME FUNCTION [ARG...]
#
# Checks FUNCTION, with $layout, $scheme and $r set, on the rows of the layout
# table that have at least that redundancy.  A quick run takes COUNT of them,
# and others for each case and seed.
each_layout() {
	local row fit=() count=$1 i

	for row in "${rows[@]}"; do
		((redundancy[${row% *}] < $2)) || fit+=("$row")
	done
	if [ "$count" = all ] || long_run; then
		count=${#fit[@]}
	fi
	[ "${DEPTH:-}" != least ] || count=1
	turn=$((turn + ${#3}))
	for ((i = 0; i < count; i++)); do
		use_layout "${fit[(turn + i * ${#fit[@]} / count) % ${#fit[@]}]}"
		check "$3 ($layout, $scheme)" "${@:4}"
	done
}

# use_layout "LAYOUT SCHEME": also sets $few, a small number of disks that it takes.
use_layout() {
	layout=${1% *} scheme=${1#* }
	r=${redundancy[$layout]}
	fitting $((r + 3))
	few=$REPLY
}

# fitting COUNT: the least number of disks from COUNT up that the layout takes, in $REPLY.
fitting() {
	for REPLY in ${counts[$layout]}; do
		((REPLY < $1)) || return 0
	done
	fail "$layout takes fewer than $1 disks"
}

# take COUNT [BYTES]: sets "taken" to unused disks of garbage with blank superblock areas.
take() {
	local bytes=${2:-$member_bytes}

	taken=("${pool[@]:0:$1}")
	pool=("${pool[@]:$1}")
	[ ${#taken[@]} = "$1" ] || fail "out of disks"
	disks garbage "${taken[@]}"
	disks zero 0 64K "${taken[@]}"
	disks zero $((bytes - 65536)) 64K "${taken[@]}"
	if ((bytes != 128 * MiB)); then
		first-part "$bytes" "${taken[@]}"
		taken=("${taken[@]/%/1}")
	fi
}

# table [OPTION...]: leaves the table line in $line.
table() {
	local words=(scaling "$scheme" "${options[@]}" "$@") devices=("${members[@]}" "${extras[@]}")

	line="0 $size xscale $layout $chunk $sector ${#words[@]} ${words[*]} ${#devices[@]} ${devices[*]}"
}

# assemble [OPTION...]
assemble() {
	table assemble "$@"
	dmsetup create "$name" --table "$line"
}

assemble_read_only() {
	table assemble "$@"
	dmsetup create "$name" --readonly --table "$line"
}

stop() {
	dmsetup remove "$name"
}

# reload [OPTION...]
reload() {
	table "$@"
	dmsetup reload "$name" --table "$line" || return
	dmsetup resume "$name"
}

message() {
	dmsetup message "$name" 0 "$@"
}

# Fills st with the keys of the status line, and with members, health, state,
# action, done, total and capacity.  A device's role is under its major:minor.
look() {
	local words word

	status_line=$(dmsetup status --noflush "$name")
	read -ra words <<<"$status_line"
	st=([members]=${words[4]} [health]=${words[5]} [state]=${words[6]} [action]=${words[7]}
		[done]=${words[8]%/*} [total]=${words[8]#*/} [capacity]=${words[9]})
	for word in "${words[@]:10}"; do
		if [[ $word == dev=* ]]; then
			word=${word#dev=}
			st[${word%%,*}]=${word#*,}
		elif [[ $word == ailing=* ]]; then
			st[${word%,*}]=${word#*,}
		else
			st[${word%%=*}]=${word#*=}
		fi
	done
}

# expect KEY=PATTERN...: looks, and compares.
expect() {
	local pair

	look
	for pair; do
		# shellcheck disable=SC2053
		[[ ${st[${pair%%=*}]} == ${pair#*=} ]] ||
			fail "line ${BASH_LINENO[0]}: expected $pair in: $status_line"
	done
}

# about DEVICE: sets $role, $place, $read_errors, $wrong and $ailment from the latest look.
about() {
	local number

	read -r number <"/sys/class/block/${1##*/}/dev"
	IFS=, read -r role place read_errors wrong <<<"${st[$number]}"
	ailment=${st[ailing=$number]:-}
}

# expect_role PATTERN DEVICE...
expect_role() {
	local device

	look
	for device in "${@:2}"; do
		about "$device"
		# shellcheck disable=SC2053
		[[ $role == @($1) ]] ||
			fail "line ${BASH_LINENO[0]}: $device is $role, not $1: $status_line"
	done
}

# Makes the target as long as the array.
expose() {
	look
	size=${st[capacity]}
	reload
}

# create DEVICE...
create() {
	members=("$@") extras=() size=$chunk
	table
	dmsetup create "$name" --table "$line"
	expose
}

# new_array [DISKS [MIB]]: of the layout in use, with nothing written.
new_array() {
	member_bytes=$((${2:-16} * MiB))
	take "${1:-$few}"
	create "${taken[@]}"
}

# io COMMAND [OPTION...]: the workload, on the array, or on "range" if that is set.
io() {
	workload "$1" "$dev" "$T/tags" --seed $RANDOM "${range[@]}" "${@:2}"
}

fill() {
	io fill "$@"
}

verify() {
	io verify "$@"
}

# run_fio OPTION...: direct and asynchronous, on the array.
run_fio() {
	fio --filename="$dev" --direct=1 --ioengine=libaio --thread --verify_fatal=1 \
		--verify_state_save=0 --disk_util=0 --clocksource=clock_gettime \
		--output-format=terse --output="$T/fio" "$@"
}

# Leaves written and blank space mixed, in runs of all lengths.
scatter() {
	fill --length $((size / 16 * 4096))
	io churn --ops 25
}

# count_writes: the writes to the array that have ended, in $REPLY.
count_writes() {
	read -r _ _ _ _ REPLY _ <"$block/stat"
}

# has_written COUNT PID: the array has had more writes than that, unless PID has ended.
has_written() {
	count_writes
	((REPLY > $1)) || has_ended "$2"
}

# Returns once the load is writing.
start_load() {
	local seed=$RANDOM before

	count_writes
	before=$REPLY
	calm=$T/calm$seed$RANDOM
	io churn --seed $seed --ops 10 --until "$calm" "$@" &
	load=$!
	eventually has_written "$before" "$load"
}

end_load() {
	: >"$calm"
	wait "$load"
	load=''
}

# Waits for events until there is no background work left.
settle() {
	local events

	while events=$(dmsetup info -c --noheadings -o events "$name") && look &&
		[ "${st[action]}" != idle ]; do
		[[ ${st[paused]} == 0 && ${st[state]} != failed ]] ||
			fail "background work has stopped: $status_line"
		dmsetup wait "$name" "$events"
	done
	[ "${st[action]}" = idle ]
}

# offer COUNT [BYTES]: adds new disks, which are then in "taken", to the table.
offer() {
	take "$@"
	extras+=("${taken[@]}")
	reload
}

# enlist DEVICE PLACE: moves a device from "extras" to "members".
enlist() {
	local device rest=()

	for device in "${extras[@]}"; do
		[ "$device" = "$1" ] || rest+=("$device")
	done
	extras=("${rest[@]}")
	members[$2]=$1
}

# offer_growth [COUNT]: offers that many disks, or the next number that fits.
offer_growth() {
	fitting $((${#members[@]} + ${1:-1}))
	offer $((REPLY - ${#members[@]}))
}

# Begins a growth by the disks in "taken".
begin_growth() {
	local device

	message grow "${taken[@]}"
	for device in "${taken[@]}"; do
		enlist "$device" ${#members[@]}
	done
}

# grow [COUNT]: begins a growth.
grow() {
	offer_growth "$@"
	begin_growth
}

# grow_paused [COUNT]: begins a growth, which has done nothing yet.
grow_paused() {
	offer_growth "$@"
	message pause
	begin_growth
}

# windows COUNT: background work is to pass over a member in about so many windows.
# The target sizes a window to a quarter of a second at its rate.
windows() {
	message set max_rate $((member_bytes / 1024 * 4 / $1))
}

# Background work runs, but cannot end: a case times out before it has passed over
# 2 MiB of written space on each member.  Each assembly or reload adds one step.
crawl() {
	message set max_rate 1
}

full_speed() {
	message set min_rate 1048576
	message set max_rate 0
}

# in_message PID: that dmsetup sleeps in the ioctl DM_TARGET_MSG.
in_message() {
	local request

	read -r _ _ request _ 2>/dev/null <"/proc/$1/syscall" && [ "$request" = 0xc138fd0e ]
}

# hold_work [DISK...]: resumes paused work while they, or all, hang until "disks release".
hold_work() {
	disks hold "$@"
	dmsetup message "$name" 0 resume &
	until has_ended $!; do
		# The message may be waiting for the target's periodic flush.
		! in_message $! || disks hold-after 2 "$@"
		nap 0.01
	done
	wait $!
	eventually is_held "$@"
}

# Lets paused work go on for a window or two: the next pause is in line before the
# disks answer.
nudge() {
	hold_work
	dmsetup message "$name" 0 pause &
	eventually eval "in_message $! || has_ended $!"
	disks release
	wait $!
}

# advance ACTION PERCENT: takes paused work just past that point, and leaves it paused.
advance() {
	while expect action="$1" paused=1 && ((st[done] * 100 <= st[total] * $2)); do
		nudge
	done
}

# growth_at PERCENT [COUNT]: a growth that is paused just past that point.
growth_at() {
	windows 16
	grow_paused "${2:-1}"
	advance grow "$1"
}

# pick COUNT [MEMBER...]: sets "picked" to those member numbers, and random ones up to COUNT.
pick() {
	local nr

	picked=("${@:2}")
	while ((${#picked[@]} < $1)); do
		nr=$((RANDOM % ${#members[@]}))
		[[ " ${picked[*]} " == *" $nr "* ]] || picked+=("$nr")
	done
}

# lose COUNT [MEMBER...]: picks members, and takes them out of the table into "lost".
lose() {
	local nr

	pick "$@"
	lost=()
	for nr in "${picked[@]}"; do
		lost+=("${members[nr]}")
		members[nr]=-
	done
	echo "losing ${lost[*]}"
}

# scrub check|repair
scrub() {
	message scrub "$1"
	settle
	same "${st[scrub]}" "done"
}

# The data is there, parity agrees with it, and any r members can go.
sound() {
	local all=("${members[@]}")

	expect state=ok redundancy="$r" bad_sectors=0
	verify
	((r > 0)) || return 0
	scrub check
	same "${st[mismatches]}" 0
	stop
	lose "$r"
	assemble_read_only
	expect state=degraded redundancy=0
	verify
	stop
	members=("${all[@]}")
}

# untouched [DISK...]: nothing was written since "disks recount".
untouched() {
	count_io "$@"
	((writes == 0)) || fail "line ${BASH_LINENO[0]}: $writes writes reached ${*:-the disks}"
}

# crash [REQUESTS]: cuts the power, at once or after so many writes and flushes,
# and leaves the array stopped and its disks as the cut left them.
crash() {
	disks cut $RANDOM "${1:-0}"
	disks release
	eventually power_is_cut
	[ -z "${load:-}" ] || end_load
	stop
	disks restore
}

power_is_cut() {
	disks power
	[[ $REPLY == cut* ]]
}

# Like start_load, for a load that a crash or a failure will interrupt.  Follow
# that with: verify --ledger "$ledger"
start_doomed_load() {
	disks reset "$ledger"
	disks write-through "$ledger"
	start_load --ledger "$ledger" "$@"
}

use_layout "${rows[0]}"
