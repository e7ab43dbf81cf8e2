#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Build the sanitizer kernel from Debian's source and debug.config.  kernel.sh calls this.
#
#   debug-kernel.sh DIR
#
# DIR is laid out as an unpacked kernel package is.  JOBS compilers run at a time; the default
# is one for each CPU.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

SOURCE_PACKAGE=linux-source-6.12
CONFIG=$SCRIPTS/debug.config

# The caller may be a make with variables of its own.  BTF needs types, but not where variables are.
kernel_make() {
	env -u MAKEFLAGS -u MAKELEVEL make -s -C "$tree" -j"${JOBS:-$(nproc)}" \
		KCFLAGS='-fno-var-tracking -fno-var-tracking-assignments' "$@" >&2
}

unpack() {
	unpack_packages "$dir/package" "$SOURCE_PACKAGE"
	mkdir "$tree"
	tar -C "$tree" -xf "$dir/package/usr/src/$SOURCE_PACKAGE.tar.xz" --strip-components=1
	rm -r "$dir/package"
}

configure() {
	local refused

	kernel_make KCONFIG_ALLCONFIG="$CONFIG" allnoconfig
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
*:1) dir=$(realpath "$1") ;;
*) die "it takes one directory (see --help)" ;;
esac
tree=$dir/tree

unpack
configure
say "building the sanitizer kernel, once; this takes 25 to 45 minutes of CPU time"
kernel_make bzImage modules
install_kernel
rm -r "$tree"
