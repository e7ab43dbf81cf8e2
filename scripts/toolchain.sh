# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Debian 13's kernels need its compiler and pahole, and their headers bring programs that need its
# C library.  This makes them all run from the cache, without root.  Source it after lib.sh.

TOOLCHAIN=$CACHE/$(for_guest toolchain-13)
TOOLCHAIN_CC=$TOOLCHAIN/usr/bin/$MACHINE-linux-gnu-gcc-14

# use_toolchain_libraries DIR...: for each program under them.
use_toolchain_libraries() {
	local libraries=$TOOLCHAIN/usr/lib/x86_64-linux-gnu program

	find "$@" -type f -perm -u+x | while read -r program; do
		if patchelf --print-interpreter "$program" &>/dev/null; then
			patchelf --force-rpath --set-rpath "$libraries" "$program"
			patchelf --set-interpreter "$libraries/ld-linux-x86-64.so.2" "$program"
		fi
	done
}

fill_toolchain() {
	APT_ARCH=amd64 use_suite "$1/apt" trixie
	download_with_dependencies "$1" "gcc-14-${MACHINE/_/-}-linux-gnu" pahole libssl3t64
	unpack_debs "$1"
	rm -r "$1/apt"
	use_toolchain_libraries "$1"/usr/{bin,libexec}
}

# use_toolchain_pahole MAKEFILE: a kernel's top one.
use_toolchain_pahole() {
	cached "${TOOLCHAIN##*/}" fill_toolchain
	sed -i "s|^PAHOLE\s*=.*|PAHOLE = $TOOLCHAIN/usr/bin/pahole|" "$1"
}

# use_toolchain DIR RELEASE: for the headers that are unpacked there.
use_toolchain() {
	use_toolchain_pahole "$1"/usr/src/*-common/Makefile
	use_toolchain_libraries "$1"/usr/lib/linux-kbuild-*
	echo "CC = $TOOLCHAIN_CC" >>"$1/usr/src/linux-headers-$2/.kernelvariables"
}
