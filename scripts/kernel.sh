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
#   kernel.sh series           every numbered series that there are headers for
#
# SERIES is one of these.  GUEST=arm64 chooses that architecture.
#
#   6.1, 6.12     the latest point release for Debian 12
#   5.10          that of Debian 11, for the tools alone
#   oldest        the earliest point release of 6.1 that the archive still has
#   6.16 and up   from Debian 13's backports
#   newest        the last of those
#   debug         the newest, built here with sanitizers; debug-6.12 is the same of 6.12
#
# The cache is ${XDG_CACHE_HOME:-~/.cache}/tcp_autosize; delete it to move to Debian's latest kernels.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/toolchain.sh
. "$SCRIPTS/toolchain.sh"

SUPERSEDED=$SCRIPTS/superseded.sha256
SOURCE_PACKAGE=linux-source-6.12
SOURCE_FILES=(
	scripts/checkpatch.pl
	scripts/const_structs.checkpatch
	scripts/spelling.txt
	tools/arch
	tools/include
	tools/lib/bpf
	tools/testing/selftests/kselftest
	tools/testing/selftests/lib.mk
	tools/testing/selftests/run_kselftest.sh
)

# releases PREFIX: those that have headers, in order.  The meta packages are no guide: while Debian
# signs a new release, they name the one before, whose headers have already gone.
releases() {
	apt_cache pkgnames "linux-headers-$1" |
		sed -nE "s/^linux-headers-([0-9.]+(-[0-9]+|\+deb[0-9]+)-$GUEST)$/\1/p" | sort -V
}

superseded_releases() {
	sed -nE "s/.* linux-headers-([^_]*-$GUEST)_.*/\1/p" "$SUPERSEDED"
}

# unpack_superseded DIR RELEASE: its headers, which apt no longer lists.
unpack_superseded() {
	local pool sum file

	pool=$(archive_of trixie-backports)pool/main/l/linux
	say "downloading the headers of $2"
	mkdir "$1/.debs"
	grep -F -e "-${2%-*}" "$SUPERSEDED" | while read -r sum file; do
		/usr/lib/apt/apt-helper -qq -o APT::Sandbox::User="$(id -un)" download-file \
			"$pool/$file" "$1/.debs/$file" "SHA256:$sum" >&2 ||
			die "cannot download $file; the archive may have dropped it"
	done
	unpack_debs "$1"
}

unpack_headers() {
	local headers=linux-headers-$2 common kbuild

	common=$(dependency "$headers" '-common$')
	kbuild=$(dependency "$headers" '^linux-kbuild-')
	# Its programs run on the host.
	unpack_packages "$1" "$headers" "$common" "${kbuild%:*}:amd64"
}

# From 6.19 on the image and its modules are packages of their own.
unpack_image() {
	local choice packages

	for choice in "binary-unsigned-$2 modules-$2 base-$2" "image-$2-unsigned" "binary-$2" "image-$2"; do
		read -ra packages <<<"$choice"
		packages=("${packages[@]/#/linux-}")
		if [[ $(apt_cache show "${packages[0]}") ]]; then
			unpack_packages "$1" "${packages[@]}"
			return
		fi
	done
	die "apt knows no image of Linux $2"
}

needs_no_newer_compiler() {
	[[ $1 =~ ^(5\.10|6\.1|6\.12|oldest)$ ]]
}

fill_kernel() {
	local dir=$1 series=$2 suites=(trixie-backports) release

	! needs_no_newer_compiler "$series" || suites=(bookworm bookworm-security)
	[[ $series != 5.10 ]] || suites=(bullseye)
	APT_ARCH=$GUEST use_suite "$dir/apt" "${suites[@]}"
	case $series in
	oldest) release=$(releases 6.1. | head -n1) ;;
	newest) release=$(releases '' | tail -n1) ;;
	*) release=$(releases "$series." | tail -n1) ;;
	esac
	if [[ $release ]]; then
		unpack_headers "$dir" "$release"
	else
		release=$(superseded_releases | grep -m1 "^$series\.") ||
			die "Debian's archive has no headers of Linux $series for $GUEST"
		unpack_superseded "$dir" "$release"
	fi
	unpack_image "$dir" "$release"
	rm -r "$dir/apt"
	merge_usr "$dir"

	sed -i "s|\([ =]\)/usr/src/|\1$dir/usr/src/|" "$dir/usr/src/linux-headers-$release/Makefile"
	echo "override CROSS_COMPILE = $MACHINE-linux-gnu-" \
		>>"$dir/usr/src/linux-headers-$release/.kernelvariables"
	needs_no_newer_compiler "$series" || use_toolchain "$dir" "$release"
	if [[ ! -e $dir/boot/vmlinuz-$release ]]; then
		install -Dm644 "$dir/usr/lib/modules/$release"/vmlinuz* "$dir/boot/vmlinuz-$release"
	fi
	[[ ! -d $dir/usr/lib/modules/$release/kernel ]] || depmod -b "$dir" "$release"
	echo "$release" >"$dir/release"
}

fill_series() {
	APT_ARCH=$GUEST use_suite "$1/apt" trixie-backports
	{ printf '%s\n' 6.1 6.12 && releases '' && superseded_releases; } | cut -d. -f1,2 | sort -uV >"$1/list"
	rm -r "$1/apt"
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
	local name options

	name=$(for_guest "linux-$1")
	options=$(grep CONFIG_ "$SCRIPTS/debug.config" | cksum | cut -d' ' -f1)
	case $1 in
	[1-9].[0-9] | [1-9].[0-9][0-9] | oldest | newest) cached "$name" fill_kernel "$1" ;;
	debug | debug-6.12)
		# Named after its options, so that a change builds it afresh.
		[[ $1 == debug ]] && set -- debug-newest
		name=$(for_guest "linux-$1-$options")
		cached "$name" "$SCRIPTS/debug-kernel.sh" "${1#debug-}"
		;;
	*) die "unknown kernel series '$1'; choose a number such as 6.12, oldest, newest or debug" ;;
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
series:1)
	cached "$(for_guest series)" fill_series
	cat "$CACHE/$(for_guest series)/list"
	;;
-h:1 | --help:1) usage ;;
*)
	usage >&2
	exit 2
	;;
esac
