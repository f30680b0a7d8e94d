# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# What "make demo" runs in a guest with seven disks of 128 MiB.
set -euo pipefail
. tests/testbed/disks.sh

mnt=/tmp/tank

step() {
	printf '\n== %s\n' "$*"
}

show() {
	echo "\$ $*"
	"$@"
}

# agree COMMAND...: runs it on a terminal, and answers its question.
agree() {
	echo "\$ $*"
	[ -e /dev/pts/ptmx ] || { mkdir -p /dev/pts && mount -t devpts devpts /dev/pts; }
	echo y | script -qeE never -c "$*" /dev/null | sed 's/\r$//; s|\[y/N\] |&y\n|'
}

# add_file NAME MIB: its checksum comes from the source, not from the array.
add_file() {
	head -c "$2M" /dev/urandom | tee "$mnt/$1" | cksum | sed "s|\$| $1|" >>/tmp/sums
}

keep_busy() {
	local nr=0

	until [ -e /tmp/calm ]; do
		nr=$((nr + 1))
		if ((nr <= 20)); then
			add_file "during-$nr" 1
		fi
		dd if=/dev/urandom of=$mnt/scratch bs=64k count=4 conv=notrunc,fsync status=none
		dd if="$mnt/before-$((nr % 24 + 1))" of=/dev/null bs=256k count=4 iflag=direct status=none
	done
	echo "Meanwhile the file system served $nr rounds of reads, writes and fsync."
}

step "Linux $(uname -r), with disks that are full of garbage"
disks garbage
show xscalectl create tank --layout raid6 /dev/vd[a-e]

step "Fill an ext4 file system"
show mkfs.ext4 -q /dev/mapper/tank
mkdir $mnt
show mount /dev/mapper/tank $mnt
for nr in {1..24}; do
	add_file "before-$nr" 12
done
sync
show df -h $mnt
old_bytes=$(blockdev --getsize64 /dev/mapper/tank)

step "Add two disks while it is in use"
keep_busy &
busy=$!
agree xscalectl add-disks tank /dev/vdf /dev/vdg
show xscalectl status tank
# The count starts afresh with the table that exposes the new space.
until [[ $(dmsetup status tank) =~ growth=-.*moved=([0-9]+) ]]; do
	sleep 0.5
done
moved=$((BASH_REMATCH[1] * 512))
((moved > 0))
show xscalectl wait tank
touch /tmp/calm
wait $busy

step "Enlarge the file system, still mounted"
show resize2fs /dev/mapper/tank
add_file after 150
show df -h $mnt
umount $mnt
show xscalectl stop tank

step "Take away one old disk and one new"
disks unplug /dev/vdb /dev/vdg
show xscalectl assemble --degraded /dev/vd[acdef]
show xscalectl status tank
show e2fsck -fn /dev/mapper/tank
mount -o ro /dev/mapper/tank $mnt
cd $mnt
cut -d' ' -f3 /tmp/sums | xargs cksum | diff /tmp/sums -
echo "The checksums of all $(wc -l </tmp/sums) files match."

step "What the growth cost"
echo "dm-xscale moved $((moved >> 20)) MiB, $((moved * 100 / old_bytes))% of the array."
echo "A full restripe moves everything past its first stripe: $((old_bytes >> 20)) MiB."
