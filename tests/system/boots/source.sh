# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# An installation from a git clone, and then members behind NVMe over TCP.

target=/sys/kernel/config/nvmet

installs() {
	git config --global safe.directory /run/share/dm-xscale.git
	git clone -q file:///run/share/dm-xscale.git /root/checkout
	cd /root/checkout || return
	MAKEFLAGS=-j2 as_printed running/installing.rst 'From source'
	cd /
	rm -r /root/checkout
}

first_array() {
	name_disks
	as_printed running/installing.rst 'A first array'
	holds tank '.healthy and .history == [5, 7]'
	(($(findmnt -b -n -o SIZE /srv/tank) > 500 << 20))
	eventually systemctl is-active xscale-monitor.service
	umount /srv/tank
	xscalectl stop tank
	xscalectl wipe --yes /dev/sd[b-h]
}

# serve NAME DISK
serve() {
	local subsystem=$target/subsystems/$1

	mkdir "$subsystem" "$subsystem/namespaces/1"
	echo 1 >"$subsystem/attr_allow_any_host"
	echo "$1" >"$subsystem/attr_serial"
	echo "$2" >"$subsystem/namespaces/1/device_path"
	echo 1 >"$subsystem/namespaces/1/enable"
	ln -s "$subsystem" $target/ports/1/subsystems/
}

connect() {
	nvme connect --transport tcp --traddr 127.0.0.1 --trsvcid 4420 --nqn "$1" --keep-alive-tmo 120
	eventually test -e "/dev/disk/by-id/nvme-Linux_$1"
}

# Both ends are in one kernel here, so each label also shows on the disk that is
# served.  Nothing below has udev look at those again.
remote_members() {
	local name setting

	modprobe -a nvmet-tcp nvme-tcp
	mountpoint /sys/kernel/config || mount -t configfs configfs /sys/kernel/config
	mkdir $target/ports/1
	for setting in trtype=tcp adrfam=ipv4 traddr=127.0.0.1 trsvcid=4420; do
		echo "${setting#*=}" >"$target/ports/1/addr_${setting%=*}"
	done
	for name in vd{a..e}; do
		serve "$name" "$(disk "$name")"
		connect "$name"
	done
	xscalectl create far --layout raid6 /dev/disk/by-id/nvme-Linux_vd[a-d]
	head -c 32M /dev/urandom >/root/data
	dd if=/root/data of=/dev/mapper/far bs=1M oflag=direct conv=fsync
	xscalectl add-disks far --wait --yes /dev/disk/by-id/nvme-Linux_vde
	holds far '.healthy and .members == 5'
}

returns() {
	nvme disconnect --nqn vdb
	head -c 1M /dev/urandom >/root/new
	dd if=/root/new of=/dev/mapper/far bs=64K oflag=direct conv=fsync
	dd if=/root/new of=/root/data conv=notrunc
	holds far '.health == "ADAAA"'

	connect vdb
	eventually holds far '.healthy and .action == "idle"'
	holds far '.rebuilt_bytes > 0 and .rebuilt_bytes < 8 * 1024 * 1024'
	holds far '[.devices[].path | startswith("/dev/nvme")] | all'
	xscalectl scrub far
	dd if=/dev/mapper/far bs=1M count=32 iflag=direct | cmp - /root/data
	xscalectl stop far
}

check "a clone builds and installs, and is deleted" installs
check "the documented first array is created and grown" first_array
check "an array is created and grown on NVMe/TCP members" remote_members
check "a member that disconnects and returns is re-added" returns
passed
