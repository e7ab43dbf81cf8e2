#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Print the path of a static library of prometheus-cpp and its web server, for the static daemon.
#
# Debian has them only as shared libraries, so they are built into the cache from its source.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

fill_library() {
	local flags=(-O2 "-ffile-prefix-map=$1=." -DUSE_IPV6 -DNO_SSL -DNO_CGI -DNO_FILES -DHAVE_ZLIB)

	say "building prometheus-cpp as a static library"
	use_suite "$1/apt" bookworm
	sed -i 's/^deb /deb-src /' "$1/apt/sources.list"
	apt_get --error-on=any update || die "cannot read the list of Debian's sources"
	cd "$1"
	apt_get source prometheus-cpp civetweb
	flags+=(-I civetweb-*/include -I prometheus-cpp-*/pull/src)
	${CC:-cc} "${flags[@]}" -c civetweb-*/src/civetweb.c
	${CXX:-c++} "${flags[@]}" -c civetweb-*/src/CivetServer.cpp prometheus-cpp-*/{core,pull}/src/*.cc \
		prometheus-cpp-*/core/src/detail/*.cc
	ar rcsD libprometheus.a ./*.o
	rm -r apt ./*.o civetweb[-_]* prometheus-cpp[-_]*
}

case ${1:-} in
'') ;;
-h | --help) usage && exit ;;
*) die "it takes no arguments (see --help)" ;;
esac

cached "$(for_guest prometheus)" fill_library
echo "$CACHE/$(for_guest prometheus)/libprometheus.a"
