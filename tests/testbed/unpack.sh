#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# unpack.sh [PACKAGE...]
#
# Unpacks the programs that only guests run into the cache, and prints the
# folder.  Installing them would rebuild this machine's initramfs, or set udev
# to assemble whatever it finds on this machine's disks.
set -euo pipefail

dir=${XSCALE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/dm-xscale}/programs

mkdir -p "$dir/unpacked"
exec 9>"$dir.lock"
flock 9
cd "$dir/unpacked"
for package in busybox-static cryptsetup-bin gddrescue lvm2 mdadm xfsprogs "$@"; do
	[ ! -e "$package" ] || continue
	rm -f ./*.deb
	apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$package" >&2
	dpkg -x ./*.deb "$dir"
	rm ./*.deb
	touch "$package"
done
echo "$dir"
