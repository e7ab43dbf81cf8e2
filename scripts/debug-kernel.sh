#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Build the sanitizer kernel from Debian's source and debug.config.  kernel.sh calls this.
#
#   debug-kernel.sh DIR SERIES
#
# DIR is laid out as an unpacked kernel package is.  SERIES is newest or 6.12.  JOBS compilers
# run at a time; the default is one for each CPU.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/toolchain.sh
. "$SCRIPTS/toolchain.sh"

CONFIG=$SCRIPTS/debug.config

# The caller may be a make with variables of its own.  BTF needs types, but not where variables are.
kernel_make() {
	env -u MAKEFLAGS -u MAKELEVEL make -s -C "$tree" -j"${JOBS:-$(nproc)}" \
		KCFLAGS='-fno-var-tracking -fno-var-tracking-assignments' "$@" >&2
}

unpack() {
	local package=linux-source-$series

	if [[ $series == newest ]]; then
		use_suite "$dir/package/apt" trixie-backports
		package=$(apt_cache pkgnames linux-source- | sort -V | tail -n1)
	fi
	unpack_packages "$dir/package" "$package"
	mkdir "$tree"
	tar -C "$tree" -xf "$dir/package/usr/src/$package.tar.xz" --strip-components=1
	rm -r "$dir/package"
	use_toolchain_pahole "$tree/Makefile"
	# Or pahole would leave out each function whose arguments it cannot locate, which is all.
	sed -i 's/,consistent_func//' "$tree/scripts/Makefile.btf"
}

configure() {
	local refused

	# Older kernels get CONFIG_SYSCTL only through this.
	{ cat "$CONFIG" && echo CONFIG_PROC_SYSCTL=y; } >"$tree/wanted.config"
	kernel_make KCONFIG_ALLCONFIG=wanted.config allnoconfig
	refused=$(grep '^CONFIG_' "$CONFIG" | grep -vxFf "$tree/.config" | xargs) || true
	[[ -z $refused ]] || die "this kernel's Kconfig does not take: $refused"
}

install_kernel() {
	local release headers

	release=$(<"$tree/include/config/kernel.release")
	headers=$dir/usr/src/linux-headers-$release
	install -D -m 644 "$tree/arch/x86/boot/bzImage" "$dir/boot/vmlinuz-$release"
	kernel_make INSTALL_MOD_PATH="$dir/usr" modules_install
	kernel_make run-command \
		KBUILD_RUN_COMMAND="\$(srctree)/scripts/package/install-extmod-build '$headers'"
	# A module's BTF is made against this.
	cp "$tree/.config" "$headers"
	objcopy --strip-debug "$tree/vmlinux" "$headers/vmlinux"
	echo "$release" >"$dir/release"
}

case ${1:-}:$# in
-h:1 | --help:1) usage && exit ;;
*:2) dir=$(realpath "$1") series=$2 ;;
*) die "it takes a directory and a series (see --help)" ;;
esac
[[ $GUEST == amd64 ]] || die "there is a sanitizer kernel only for GUEST=amd64"
tree=$dir/tree

unpack
configure
say "building the sanitizer kernel, once; this takes 25 to 45 minutes of CPU time"
kernel_make bzImage modules
install_kernel
rm -r "$tree"
