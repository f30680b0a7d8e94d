# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The same, with one of those disks missing.

is_root() {
	same "$(findmnt -n -o SOURCE /)" /dev/mapper/rootfs
	holds rootfs '.health == "DAAAA" and (.readonly | not)'
	md5sum --check /root/new.md5 </root/new
	eventually grep -x 'array rootfs: degraded' /var/log/alerts
}

check "the initramfs starts the array degraded, and the alert fires" is_root
passed
