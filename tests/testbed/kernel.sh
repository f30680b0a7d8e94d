#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# kernel.sh 6.1|6.12|uml|debug|source
#
# Puts a kernel into the cache, if it is not there, and prints its folder:
#   build/    what KDIR takes
#   vmlinuz   the image
#   modules/  the stock kernels' modules
# Packages are unpacked, never installed, so this machine's kernel and boot
# folder stay as they are.
set -euo pipefail

here=$(dirname "$(readlink -f "$0")")
cache=${XSCALE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/dm-xscale}

say() { echo "kernel.sh: $*" >&2; }

# depends PACKAGE PATTERN: the dependencies of PACKAGE that match.
depends() {
	apt-cache depends "$1" | awk -v p="$2" '/Depends:/ && $2 ~ p {print $2}'
}

# unpack FOLDER PACKAGE...
unpack() {
	local dir=$1 deb
	shift
	mkdir -p "$dir/debs"
	(cd "$dir/debs" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$@") >&2
	for deb in "$dir"/debs/*.deb; do
		dpkg -x "$deb" "$dir/root"
	done
	rm -r "$dir/debs"
}

# Point releases come and go, so ask the meta-packages for today's names.
stock() {
	local series=$1 dir=$2 meta image='' headers release

	for meta in "linux-image-$series-amd64" linux-image-amd64; do
		image=$(depends "$meta" "^linux-image-${series}[.]" 2>/dev/null) || true
		[ -z "$image" ] || break
	done
	if [ -z "$image" ]; then
		say "apt offers no Linux $series: run 'apt-get update', on Debian 12"
		exit 1
	fi
	release=${image#linux-image-}
	headers=linux-headers-$release
	say "fetching Linux $release"
	# shellcheck disable=SC2046
	unpack "$dir" "$image" "$headers" $(depends "$headers" '^linux-(headers|kbuild)')
	sed -i "s|/usr/src/|$dir/root/usr/src/|" "$dir/root/usr/src/$headers/Makefile"
	[ -d "$dir/root/lib" ] || ln -s usr/lib "$dir/root/lib"
	/sbin/depmod -b "$dir/root" "$release"
	ln -s "root/usr/src/$headers" "$dir/build"
	ln -s "root/boot/vmlinuz-$release" "$dir/vmlinuz"
	ln -s "root/lib/modules/$release" "$dir/modules"
}

source_tree() {
	say "fetching the Linux 6.12 source"
	unpack "$1" linux-source-6.12
	tar -C "$1" -xf "$1"/root/usr/src/linux-source-6.12.tar.xz
	mv "$1/linux-source-6.12" "$1/build"
	rm -r "$1/root"
}

# custom FOLDER ARCH BASE FRAGMENT IMAGE
custom() {
	local dir=$1 src
	src=$("$0" source)/build
	local make=(make -s -C "$src" O="$dir/build" ARCH="$2")

	say "building the $(basename "$4" .config) kernel; this takes minutes, once"
	{
		"${make[@]}" "$3"
		(cd "$dir/build" && "$src/scripts/kconfig/merge_config.sh" -m .config "$4" >/dev/null)
		"${make[@]}" olddefconfig
		"${make[@]}" -j"$(nproc)"
	} >&2
	ln -s "build/$5" "$dir/vmlinuz"
}

kind=${1:-}
case $kind in
6.1 | 6.12 | source) dir=$cache/linux-$kind ;;
uml | debug) dir=$cache/linux-$kind-$(cksum <"$here/$kind.config" | cut -d' ' -f1) ;;
*)
	say "usage: kernel.sh 6.1|6.12|uml|debug|source"
	exit 2
	;;
esac

mkdir -p "$cache"
exec 9>"$dir.lock"
flock 9
if [ ! -e "$dir/complete" ]; then
	rm -rf "$dir"
	mkdir "$dir"
	case $kind in
	source) source_tree "$dir" ;;
	uml) custom "$dir" um allnoconfig "$here/uml.config" linux ;;
	debug) custom "$dir" x86_64 tinyconfig "$here/debug.config" arch/x86/boot/bzImage ;;
	*) stock "$kind" "$dir" ;;
	esac
	touch "$dir/complete"
fi
echo "$dir"
