#!/bin/busybox sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC1091,SC2154
#
# The guest's first process.  It makes the host's files the root, read-only.
set -e
/bin/busybox --install -s /bin
. /settings

for module in /modules/*; do
	[ ! -e "$module" ] || insmod "$module"
done

options=trans=virtio,version=9p2000.L,msize=262144
mkdir /host /new
mount -t 9p -o "$options,ro,cache=loose" host /host
mount --bind /host /new
mount -t proc proc /new/proc
mount -t sysfs sysfs /new/sys
mount -t devtmpfs devtmpfs /new/dev
mount -t tmpfs tmpfs /new/run
mount -t tmpfs tmpfs /new/tmp

# The guest's own /tmp and /run must not hide the folders that it needs.
while read -r folder; do
	case $folder in
	/tmp/* | /run/*)
		mkdir -p "/new$folder"
		mount --bind "/host$folder" "/new$folder"
		;;
	esac
done </folders

mkdir /new/run/out
mount -t 9p -o "$options" out /new/run/out
cp -a /settings /payload/* /new/run/
exec switch_root /new /bin/bash /run/guest-init.sh
