# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Installing into a folder.  tests/system installs for real.

# The module here is a stand-in: install reads only which kernel it is for.
fake_kernel() {
	mkdir -p kernel/include/generated
	echo '#define UTS_RELEASE "6.1.0-9-amd64"' >kernel/include/generated/utsrelease.h
	echo "const char v[] __attribute__((section(\".modinfo\"))) = \"vermagic=$1 SMP\";" |
		cc -x c -c -o dm-xscale.ko -
}

make_in_folder() {
	MAKEFLAGS='' make -s -C "$top/dm-xscale-tools" O="$bin" DESTDIR="$PWD/the root" \
		KDIR="$PWD/kernel" MODULE="$PWD/dm-xscale.ko" "$@"
}

installs() {
	local root='the root'

	fake_kernel 6.1.0-9-amd64
	make_in_folder install PREFIX=/opt/x
	cmp dm-xscale.ko "$root/lib/modules/6.1.0-9-amd64/extra/dm-xscale.ko"
	exits 0 '^xscalectl [0-9]' "$root/opt/x/sbin/xscalectl" --version
	grep -q '^ExecStart=/opt/x/sbin/xscalectl monitor' \
		"$root/opt/x/lib/systemd/system/xscale-monitor.service"
	grep -q /opt/x/lib/udev/rules.d "$root/etc/initramfs-tools/hooks/xscale"
	same "$(grep -rIlE '@[A-Z]+@' "$root")" ''
	same "$(find "$root" -type f | wc -l)" 13

	make_in_folder uninstall PREFIX=/opt/x
	same "$(find "$root" -type f)" ''
}

wrong_kernel() {
	fake_kernel 6.12.1-amd64
	exits 2 'not built for Linux 6.1.0-9-amd64' make_in_folder install-module
	exits 2 'has no kernel headers' make_in_folder install-module KDIR="$PWD/none"
	[ ! -e 'the root' ]
}

check "install and uninstall honour DESTDIR, PREFIX and KDIR" installs
check "install refuses a module for another kernel" wrong_kernel
