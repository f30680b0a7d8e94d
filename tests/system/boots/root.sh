# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A boot with no disks but those of the array under the root file system.

is_root() {
	same "$(findmnt -n -o SOURCE /)" /dev/mapper/rootfs
	holds rootfs .healthy
	eventually systemctl is-active xscale-monitor.service
	head -c 8M /dev/urandom | tee /root/new | md5sum >/root/new.md5
}

check "the root file system is on the array" is_root
passed
