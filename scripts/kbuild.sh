#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Build tcp_autosize.ko against a kernel's headers, in $BUILD/module/<release>/.
#
#   kbuild.sh KDIR [MAKE-ARGUMENT...]
#   kbuild.sh --where KDIR               only print the module's path
#
# Before Linux 6.13 kbuild writes beside the sources, so it is given a mirror made of links.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

mirror_sources() {
	local file

	mkdir -p "$1"
	find "$1" -xtype l -delete
	(cd "$TOP" && find Kbuild module uapi -type f) | while read -r file; do
		[[ $1/$file -ef $TOP/$file ]] && continue
		mkdir -p "$(dirname "$1/$file")"
		ln -sf "$TOP/$file" "$1/$file"
	done
}

where=false
case ${1:-} in
-h | --help) usage && exit ;;
--where) where=true && shift ;;
esac
(($#)) || die "no kernel headers given (see --help)"
kdir=$1
shift

version_header=$kdir/include/generated/utsrelease.h
[[ -r $version_header ]] || die "no kernel headers in $kdir;" \
	"install linux-headers-$(uname -r), or name others with KDIR=<headers>"
out=$(realpath -m "${BUILD:-$TOP/build}/module/$(cut -d'"' -f2 "$version_header")")

if $where; then
	echo "$out/tcp_autosize.ko"
	exit
fi
[[ $out$kdir != *[[:space:]:]* ]] ||
	die "kbuild cannot work with a space or a colon in a path: '$out', '$kdir'"

mirror_sources "$out"
exec make -C "$kdir" M="$out" "$@" modules
