#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Fill the guest's compiler cache at the host's speed: DKMS builds the module for each kernel in
# a copy of the disk's files.  Nothing is installed or loaded.
#
#   precompile.sh DISK.img DKMS-PACKAGE.deb

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"

[[ ${1:-} != -h && ${1:-} != --help ]] || { usage && exit; }
(($# == 2)) || die "a disk and a package are needed (see --help)"
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT

# A user hears of each file whose owner cannot be kept.
PATH=$PATH:/usr/sbin debugfs -R "rdump / \"$root\"" "$1" &>/dev/null
dpkg-deb --fsys-tarfile "$2" | tar -x --no-same-owner -C "$root" ./usr/src
cp "$TOP/selftests/install/vm/use-ccache.sh" "$root/"
mkdir -p "$root/mnt/ccache" "$CACHE/ccache"

# shellcheck disable=SC2016
unshare --map-root-user --mount sh -ec '
	mount --rbind /dev "$1/dev"
	mount --rbind /proc "$1/proc"
	mount --bind "$2" "$1/mnt/ccache"
	exec env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin LANG=C.UTF-8 chroot "$1" sh -ec "$3"
' - "$root" "$CACHE/ccache" '
	sh /use-ccache.sh
	for kernel in /lib/modules/*[0-9]-amd64; do
		dkms build "tcp-autosize/$(cd /usr/src && echo tcp-autosize-* | cut -d- -f3-)" -k "${kernel##*/}"
	done'
