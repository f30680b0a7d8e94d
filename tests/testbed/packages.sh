#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# packages.sh guest|test|system|bench|lint|npm
#
# Installs the Debian packages that are missing for booting a guest, for all the
# tests, or for the linters.  None of them is a kernel or starts an array.
set -euo pipefail

build=(build-essential pkg-config libdevmapper-dev libblkid-dev uuid-dev libjson-c-dev
	libext2fs-dev libelf-dev kmod xz-utils)
# The libraries are for the programs that unpack.sh keeps out of the system.
guest=(qemu-system-x86 cpio dmsetup e2fsprogs fdisk fio jq procps
	libaio1 libcryptsetup12 libdevmapper-event1.02.1 libedit2 libinih1 libpopt0 liburcu8)
test=(bc bison flex libssl-dev libxxhash-dev clang libclang-rt-14-dev python3)
lint=(git libxxhash-dev perl python3-docutils shellcheck sparse)

case ${1:-} in
guest) wanted=("${build[@]}" "${guest[@]}") ;;
test) wanted=("${build[@]}" "${guest[@]}" "${test[@]}") ;;
system) wanted=("${build[@]}" "${guest[@]}" git mmdebstrap debhelper dh-dkms lintian) ;;
bench) wanted=("${build[@]}" "${guest[@]}" libisal-dev python3) ;;
lint) wanted=("${build[@]}" "${lint[@]}") ;;
npm) wanted=(npm) ;;
*)
	echo "usage: packages.sh guest|test|system|bench|lint|npm" >&2
	exit 2
	;;
esac

if ! command -v dpkg-query >/dev/null; then
	echo "packages.sh: the test bed needs Debian 12; a container of it will do" >&2
	exit 1
fi

installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n')
missing=()
for package in "${wanted[@]}"; do
	grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
done

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600)
[ "$(id -u)" = 0 ] || apt=(sudo "${apt[@]}")

# kernel.sh and unpack.sh need the package lists as well.
if [ ${#missing[@]} != 0 ] || [ -z "$(apt-get indextargets --format '$''(FILENAME)')" ]; then
	"${apt[@]}" update >&2
fi
if [ ${#missing[@]} != 0 ]; then
	echo "packages.sh: installing ${missing[*]}" >&2
	"${apt[@]}" install -y --no-install-recommends --no-upgrade --no-remove "${missing[@]}" >&2
fi
