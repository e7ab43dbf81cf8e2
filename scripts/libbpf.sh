#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Print what to ask pkg-config for, to get a libbpf that knows the struct_ops of modules.
#
# That is the system's if it is new enough.  Otherwise the one in Debian's kernel source
# package is built into the cache, as a static library.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

LEAST_VERSION=1.5

# Not by libbpf's Makefile, which needs Python for a header that only BPF programs use.
fill_libbpf() {
	local dir=$1 tools

	tools=$("$SCRIPTS/kernel.sh" source)/tools
	say "building libbpf, because the system has none from $LEAST_VERSION on"
	mkdir -p "$dir/include/bpf"
	cp "$tools"/lib/bpf/{bpf,btf,libbpf,libbpf_common,libbpf_legacy,libbpf_version}.h \
		"$dir/include/bpf"
	cd "$dir"
	# The source's copy of this header leads, on arm64, to a file outside tools/.
	mkdir asm
	echo "#include <$(${CC:-cc} -print-multiarch)/asm/bpf_perf_event.h>" >asm/bpf_perf_event.h
	${CC:-cc} -O2 -fPIC "-ffile-prefix-map=$tools=." -std=gnu89 -D_LARGEFILE64_SOURCE -D_FILE_OFFSET_BITS=64 -I. \
		-I"$tools/lib/bpf" \
		-I"$tools/include" -I"$tools/include/uapi" -c "$tools"/lib/bpf/*.c
	ar rcs libbpf.a ./*.o
	rm ./*.o
	cat >libbpf.pc <<-EOF
		Name: libbpf
		Description: libbpf from Debian's kernel source
		Version: $LEAST_VERSION
		Requires: libelf zlib
		Cflags: -isystem $dir/include
		Libs: $dir/libbpf.a
	EOF
}

case ${1:-} in
'') ;;
-h | --help) usage && exit ;;
*) die "it takes no arguments (see --help)" ;;
esac

if pkg-config --atleast-version=$LEAST_VERSION libbpf; then
	echo libbpf
else
	cached "$(for_guest libbpf)" fill_libbpf
	echo "$CACHE/$(for_guest libbpf)/libbpf.pc"
fi
