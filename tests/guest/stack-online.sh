# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# ext4, XFS, LVM and dm-crypt on an array, each enlarged while it is mounted.
. tests/guest/lib.sh

dev=/dev/mapper/tank
mnt=$T/mnt

make_tank() {
	xscalectl create tank --layout "$1" --chunk 64K "${@:2}"
	mkdir "$mnt"
}

fill() {
	head -c 8M /dev/urandom >"$T/data"
	cp "$T/data" "$mnt/before"
	sync "$mnt/before"
	old_size=$(stat -f -c %b "$mnt")
}

# grow ADVICE DISK...
grow() {
	cp "$T/data" "$mnt/during" &
	matches "$(xscalectl add-disks tank --wait --yes "${@:2}")" "$1"
	wait $!
}

enlarged() {
	holds "$(stat -f -c %b "$mnt") > old_size * 6 / 5"
	cp "$T/data" "$mnt/after"
	sync -f "$mnt"
	echo 3 >/proc/sys/vm/drop_caches
	cat "$T/data"{,,} | cmp - <(cat "$mnt"/{before,during,after})
	umount "$mnt"
	xscalectl scrub tank
}

on_ext4() {
	make_tank xcode /dev/vd[a-e]
	mkfs.ext4 -q -b 4096 "$dev"
	matches "$(dumpe2fs -h "$dev")" \
		"RAID stride: +16.RAID stripe width: +$(($(blockdev --getioopt "$dev") / 4096))"
	mount "$dev" "$mnt"
	fill
	grow "resize2fs $dev" /dev/vd[fg]
	resize2fs "$dev"
	enlarged
	e2fsck -fn "$dev"
}

on_xfs() {
	# mkfs.xfs ignores the stripes of a device under 1 GiB.
	make_tank raid6 /dev/vd[a-k]
	matches "$(mkfs.xfs "$dev")" "sunit=16 +swidth=$(($(blockdev --getioopt "$dev") / 4096)) blks"
	mount "$dev" "$mnt"
	fill
	grow xfs_growfs /dev/vd[l-n]
	xfs_growfs "$mnt"
	enlarged
	xfs_repair -n "$dev"
}

on_lvm() {
	export LVM_SYSTEM_DIR=$T/lvm
	mkdir "$LVM_SYSTEM_DIR"
	cat >"$LVM_SYSTEM_DIR/lvm.conf" <<-END
		devices { obtain_device_list_from_udev = 0 filter = [ "a|^$dev\$|", "r|.*|" ] }
		activation { udev_sync = 0 udev_rules = 0 monitoring = 0 }
	END
	make_tank raid5 /dev/vd[a-c]
	lvm vgcreate group "$dev"
	lvm lvcreate --yes --extents 100%FREE --name volume group
	mkfs.ext4 -q /dev/mapper/group-volume
	mount /dev/mapper/group-volume "$mnt"
	fill
	grow "pvresize $dev" /dev/vdd
	lvm pvresize "$dev"
	lvm lvextend --extents +100%FREE group/volume
	resize2fs /dev/mapper/group-volume
	enlarged
}

on_crypt() {
	echo secret >"$T/key"
	make_tank triplestar /dev/vd[a-e]
	cryptsetup luksFormat -q --pbkdf pbkdf2 --pbkdf-force-iterations 1000 \
		--luks2-keyslots-size 1M "$dev" "$T/key"
	cryptsetup open --key-file "$T/key" "$dev" plain
	mkfs.ext4 -q /dev/mapper/plain
	mount /dev/mapper/plain "$mnt"
	fill
	grow 'cryptsetup resize' /dev/vdf
	cryptsetup resize --key-file "$T/key" plain
	resize2fs /dev/mapper/plain
	enlarged
}

# A scrub reads only what is not blank.
scrub_reads() {
	disks recount
	xscalectl scrub tank
	count_io
}

trims() {
	local full

	make_tank xcode /dev/vd[a-e]
	mkfs.ext4 -q -b 4096 "$dev"
	mount "$dev" "$mnt"
	dd if=/dev/urandom of="$mnt/file" bs=1M count=48 conv=fsync status=none
	scrub_reads
	full=$read_bytes
	rm "$mnt/file"
	sync -f "$mnt"
	fstrim "$mnt"
	scrub_reads
	holds "full - read_bytes > $((48 << 20))"
}

check "ext4 finds the stripes, and is enlarged online" on_ext4
check "XFS finds the stripes, and is enlarged online" on_xfs
check "LVM is enlarged online" on_lvm
check "dm-crypt is enlarged online" on_crypt
check "fstrim makes free space blank again" trims
finish
