# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The boot after the power cut, with the disks in another order.

mounted() {
	mountpoint /srv/tank
	md5sum --check /root/data.md5 </srv/tank/data
}

finishes() {
	eventually grep -x 'array tank: grown' /var/log/alerts
	holds tank '.healthy and .history == [5, 7] and .size_bytes == .capacity_bytes'
	journalctl --boot --unit xscale-monitor | grep 'tank: work-began: a growth'
	grep -xF 'xscale_members_in_sync{array="tank"} 7' /run/xscale.prom

	resize2fs /dev/mapper/tank
	(($(findmnt -b -n -o SIZE /srv/tank) > $(</root/old-size) * 3 / 2))
	echo 3 >/proc/sys/vm/drop_caches
	mounted
	xscalectl set tank max_rate=0
}

labelled() {
	same "$(lsblk -d -n -r -o FSTYPE,LABEL "$(disk vdg)")" 'xscale_member tank'
	if mkfs.ext4 -q -F "$(disk vdg)"; then
		fail "mkfs took a member"
	fi
}

scrubs() {
	systemctl is-active xscale-scrub.timer
	systemctl start xscale-scrub.service
	holds tank '.scrub == {state: "done", mismatches: 0, repaired: 0}'
}

pulled() {
	local node slot

	node=$(disk vdb)
	slot=$(basename "$(readlink "/sys/block/${node##*/}/device")")
	echo "$slot" >/sys/bus/virtio/drivers/virtio_blk/unbind
	eventually grep -x 'array tank: degraded' /var/log/alerts
	cp /usr/bin/bash /srv/tank/meanwhile
	sync
	echo "$slot" >/sys/bus/virtio/drivers/virtio_blk/bind
	eventually grep -x 'array tank: recovered' /var/log/alerts
	xscalectl scrub tank
}

stays_stopped() {
	umount /srv/tank
	xscalectl stop tank
	udevadm trigger --settle --action=change --subsystem-match=block
	[ ! -e /dev/mapper/tank ]
	: >/var/log/alerts
}

# The copy has only what booting needs.  Its last shutdown hook reports on the array.
root_array() {
	local hook=/mnt/lib/systemd/system-shutdown/report

	xscalectl create rootfs --layout xcode /dev/disk/by-id/virtio-vd[i-m]
	mkfs.ext4 -q /dev/mapper/rootfs
	mount /dev/mapper/rootfs /mnt
	tar -C / -c --one-file-system --exclude=./boot --exclude=./var/{lib,cache}/* \
		--exclude=./usr/{src,share,include,lib/gcc,lib/git-core,lib/modules,lib/linux-*} \
		--exclude={'*.a','*perl*','*x86_64-linux-gnu-*','lib?san*','gconv','git*'} . |
		tar -C /mnt -x
	mkdir /mnt/usr/share
	cp -a /usr/share/dbus-1 /mnt/usr/share/
	echo '/dev/mapper/rootfs / ext4 defaults 0 1' >/mnt/etc/fstab
	cat >$hook <<-'END'
		#!/bin/sh
		for try in $(seq 40); do
			if xscalectl examine --json /dev/vda | grep -q '"clean": true'; then
				echo 'system-test: rootfs is clean' >/dev/console
				exit
			fi
			sleep 1
		done
	END
	chmod +x $hook
	umount /mnt
	xscalectl stop rootfs
}

check "the array is mounted from fstab, with its data" mounted
check "the growth finishes untouched, and the monitor exposes the space" finishes
check "members are labelled and held" labelled
check "the monthly scrub runs" scrubs
check "a disk that is pulled and put back is re-added" pulled
check "a stopped array stays stopped" stays_stopped
check "the system is copied to an array" root_array
passed
