#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Fetch Debian's kernels into the cache, without installing them, and print where they are.
#
#   kernel.sh release SERIES   what 'uname -r' says in the guest
#   kernel.sh image SERIES     the bootable image
#   kernel.sh modules SERIES   the directory that the guest sees as /lib/modules
#   kernel.sh headers SERIES   the directory to give as KDIR
#   kernel.sh source           checkpatch.pl, the kselftest helpers and libbpf, laid out as in Linux
#
# SERIES is 6.1, 6.12, or debug for a 6.12 that is built here with sanitizers.  The cache is
# ${XDG_CACHE_HOME:-~/.cache}/tcp_autosize; delete it to move to Debian's latest point releases.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

SOURCE_PACKAGE=linux-source-6.12
SOURCE_FILES=(
	scripts/checkpatch.pl
	scripts/const_structs.checkpatch
	scripts/spelling.txt
	tools/arch
	tools/include
	tools/lib/bpf
	tools/testing/selftests/kselftest/ktap_helpers.sh
)

# latest_release SERIES: the last one that has headers.  The meta packages are no guide: while
# Debian signs a new release, they name the one before, whose headers have already gone.
latest_release() {
	local release

	release=$(apt-cache pkgnames "linux-headers-$1." |
		sed -nE 's/^linux-headers-([0-9.]+(-[0-9]+|\+deb[0-9]+)-amd64)$/\1/p' | sort -V | tail -n1)
	[[ $release ]] || die "apt knows no headers of Linux $1;" \
		"this needs Debian 12 with its security archive, and 'apt-get update'"
	echo "$release"
}

fill_kernel() {
	local dir=$1 image release headers common kbuild

	release=$(latest_release "$2")
	image=linux-image-$release-unsigned
	headers=linux-headers-$release
	common=$(dependency "$headers" '-common$')
	kbuild=$(dependency "$headers" '^linux-kbuild-')
	unpack_packages "$dir" "$image" "$headers" "$common" "$kbuild"

	# Some packages ship /lib and some /usr/lib; merge them as an installed system does.
	if [[ -d $dir/lib ]]; then
		cp -al "$dir/lib/." "$dir/usr/lib/"
		rm -r "${dir:?}/lib"
	fi
	ln -s usr/lib "$dir/lib"

	sed -i "s| /usr/src/| $dir/usr/src/|" "$dir/usr/src/$headers/Makefile"
	depmod -b "$dir" "$release"
	echo "$release" >"$dir/release"
}

fill_source() {
	local dir=$1

	unpack_packages "$dir" "$SOURCE_PACKAGE"
	tar -C "$dir" -xf "$dir/usr/src/$SOURCE_PACKAGE.tar.xz" --strip-components=1 \
		"${SOURCE_FILES[@]/#/$SOURCE_PACKAGE/}"
	rm -r "${dir:?}/usr"
}

# Sets dir to the cache's entry for a series.
find_kernel() {
	local name=linux-$1

	case $1 in
	6.1 | 6.12) cached "$name" fill_kernel "$1" ;;
	debug)
		# Named after its options, so that a change builds it afresh.
		name+=-$(grep CONFIG_ "$SCRIPTS/debug.config" | cksum | cut -d' ' -f1)
		cached "$name" "$SCRIPTS/debug-kernel.sh"
		;;
	*) die "unknown kernel series '$1'; choose 6.1, 6.12 or debug" ;;
	esac
	dir=$CACHE/$name
}

case ${1:-}:$# in
release:2 | image:2 | modules:2 | headers:2)
	find_kernel "$2"
	release=$(<"$dir/release")
	case $1 in
	release) echo "$release" ;;
	image) echo "$dir/boot/vmlinuz-$release" ;;
	modules) echo "$dir/usr/lib/modules" ;;
	headers) echo "$dir/usr/src/linux-headers-$release" ;;
	esac
	;;
source:1)
	# Named after its contents, so that a longer list is fetched afresh.
	name=source-$(cksum <<<"${SOURCE_FILES[*]}" | cut -d' ' -f1)
	cached "$name" fill_source
	echo "$CACHE/$name"
	;;
-h:1 | --help:1) usage ;;
*)
	usage >&2
	exit 2
	;;
esac
