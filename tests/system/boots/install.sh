# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Installs the packages, makes an array, and loses power while it grows.

no_module() {
	local said

	said=$(dpkg -i --no-triggers build/tools/deb/xscalectl_*.deb &&
		! xscalectl assemble --scan 2>&1)
	grep "install dm-xscale-dkms and linux-headers-$(uname -r)" <<<"$said"
}

# The last boots have only the initramfs's modules, and need the shared folder.
installs() {
	printf '%s\n' 9p 9pnet_virtio >>/etc/initramfs-tools/modules
	as_printed running/installing.rst 'Debian packages' '$'
	dkms status dm-xscale | grep installed
	cp "/boot/initrd.img-$(uname -r)" initrd.img
}

# There is no mail here, so a program of that name keeps the subjects.
alert_as_documented() {
	# shellcheck disable=SC2016
	printf '#!/bin/sh\necho "$2" >>/var/log/alerts\n' >/usr/local/bin/mail
	chmod +x /usr/local/bin/mail
	echo 'metrics = /run/xscale.prom' >/etc/xscalectl.conf
	as_printed reference/scripting.rst Alerts
	same "$(</var/log/alerts)" 'array test: test'
}

first_array() {
	name_disks
	as_printed running/installing.rst 'A first array' 1,5
	head -c 100M /dev/urandom | tee /srv/tank/data | md5sum >/root/data.md5
	findmnt -b -n -o SIZE /srv/tank >/root/old-size
	eventually systemctl is-active xscale-monitor.service xscale-scrub.timer
	# Emulation can be slower than systemd's patience.
	sed -i 's/ defaults / x-systemd.device-timeout=600 /' /etc/fstab
	sync
}

growing() {
	xscalectl set tank max_rate=256K
	xscalectl add-disks tank --yes /dev/sdg /dev/sdh
	eventually holds tank '.growth.done > 0'
	holds tank '.growth.done < .growth.total / 2'
	sync
}

check "without the module, the tool says what to install" no_module
check "the packages install, and DKMS builds the module" installs
check "the documented alert program runs" alert_as_documented
check "the documented first array mounts, and its monitor starts" first_array
check "a growth is under way" growing
passed

# The disks lose what was not flushed, and the emulator is killed.
stty -F /dev/ttyS1 raw -echo clocal
exec 9<>/dev/ttyS1
disks kill 1 50
for _ in {1..100}; do
	dd if=/dev/urandom of=/srv/tank/doomed bs=64K count=16 oflag=direct status=none
done
rm install.passed
