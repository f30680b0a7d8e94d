#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# image.sh
#
# Puts a Debian system with systemd, udev and DKMS into the cache, if it is not
# there, and prints its folder:
#   root.img    an ext4 file system
#   vmlinuz     its kernel
#   initrd.img  its initramfs, which knows nothing of dm-xscale
# The packages come from the Debian sources that this machine's apt uses, and
# are installed only into the image.
set -euo pipefail

cache=${XSCALE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/dm-xscale}
dir=$cache/system-$(cksum <"$0" | cut -d' ' -f1)

packages=(
	systemd-sysv udev dbus kmod dmsetup iproute2 fdisk jq bash-completion
	linux-image-amd64 linux-headers-amd64 dkms initramfs-tools zstd
	e2fsprogs xfsprogs lvm2 cryptsetup-bin nvme-cli
	git make gcc libc6-dev pkgconf libdevmapper-dev libblkid-dev uuid-dev libjson-c-dev
	libext2fs-dev
)

sources() {
	# shellcheck disable=SC2016
	apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' \
		'Origin: Debian' 'Identifier: Packages' 'Component: main' | sort -u
}

# A small initramfs is quick to build again under emulation.
configure() {
	mkdir -p "$1/etc/initramfs-tools/conf.d" "$1/usr/share/initramfs-tools/modules.d"
	printf '%s\n' MODULES=list COMPRESS=zstd COMPRESSLEVEL=1 RESUME=none \
		>"$1/etc/initramfs-tools/conf.d/small"
	printf '%s\n' virtio_pci virtio_blk ext4 >"$1/usr/share/initramfs-tools/modules.d/small"
	echo guest >"$1/etc/hostname"
}

build() {
	local suite

	# shellcheck disable=SC1091
	suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
	configure "$dir/overlay"
	sources | mmdebstrap --variant=apt --include="${packages[*]}" \
		--dpkgopt='path-exclude=/usr/share/locale/*' \
		--dpkgopt='path-exclude=/usr/share/doc/*' \
		--setup-hook="sync-in $dir/overlay /" \
		"$suite" "$dir/root" -
	cp "$dir"/root/boot/vmlinuz-* "$dir/vmlinuz"
	cp "$dir"/root/boot/initrd.img-* "$dir/initrd.img"
	rm -f "$dir"/root/etc/apt/sources.list "$dir"/root/etc/apt/sources.list.d/*
	/sbin/mke2fs -q -t ext4 -L system -d "$dir/root" "$dir/root.img" 4G
	rm -rf --one-file-system "$dir/root" "$dir/overlay"
}

mkdir -p "$cache"
exec 9>"$dir.lock"
flock 9
if [ ! -e "$dir/complete" ]; then
	if [ "$(id -u)" != 0 ] || ! command -v mmdebstrap >/dev/null; then
		echo "image.sh: building the image takes root, and the package mmdebstrap" >&2
		exit 1
	fi
	echo "image.sh: building the system image; this takes minutes, once" >&2
	rm -rf --one-file-system "$dir"
	mkdir "$dir"
	build >&2
	touch "$dir/complete"
fi
echo "$dir"
