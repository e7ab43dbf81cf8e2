#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# A kernel that is not as the module assumes stops the build or the load.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

export MAKEFLAGS=

# find_headers SERIES: sets headers and include.
find_headers() {
	headers=$("$TOP/scripts/kernel.sh" headers "$1")
	include=${headers%-*}-common/include
}

copy_sources() {
	mkdir "$SCRATCH/source"
	cp -r "$TOP"/{Kbuild,module,uapi} "$SCRATCH/source/"
}

# alter HEADER PERL: in a copy that the compiler finds first.
alter() {
	[[ -e $SCRATCH/include/$1 ]] || install -D "$include/$1" "$SCRATCH/include/$1"
	perl -0777 -i -pe "$2 or die" "$SCRATCH/include/$1"
}

compile_sites() {
	rm -f "$SCRATCH/source/module/hooks/site.o"
	make -s -C "$headers" M="$SCRATCH/source" NOSTDINC_FLAGS="-nostdinc -I$SCRATCH/include" \
		module/hooks/site.o
}

# Of 6.1, which has two more.  Each header of a hook is followed by its name.
test_the_type_of_each_hook_is_checked() {
	local entry hooks=(
		net/tcp.h:{tcp_{get,set}sockopt,tcp_clear_retrans,tcp_try_fastopen,tcp_sendmsg_locked}
		net/tcp.h:{do_tcp_sendpages,tcp_rcv_state_process} net/sock.h:sk_{get,set}sockopt
		net/inet_hashtables.h:__inet_inherit_port trace/events/sock.h:inet_sock_set_state
		trace/events/tcp.h:{tcp_probe,tcp_destroy_sock,tcp_rcv_space_adjust}
		linux/ftrace.h:ftrace_ops_func_t
	)

	find_headers 6.1
	copy_sources
	compile_sites
	for entry in "${hooks[@]}"; do
		alter "${entry%:*}" "s/(\\b${entry#*:}(,\\s*TP_PROTO|\\))?\\((const )?)struct \\w+/\$1void/"
	done
	expect_status 2 compile_sites
	for entry in "${hooks[@]}"; do
		expect_contains "$OUTPUT" "the type of ${entry#*:} has changed"
	done
	expect_eq "$(grep -c '^.\[TAS_SITE_' "$TOP/module/hooks/site.c")" ${#hooks[@]}
}

test_a_feature_with_neither_alternative_is_an_error() {
	local probe=(make -s -f "$TOP/Kbuild" -f - srctree="$SCRATCH")

	find_headers 6.12
	cp -rs "$include" "$SCRATCH/"
	expect_contains "$("${probe[@]}" <<<$'flags:\n\t@echo $(ccflags-y)')" -DTAS_HAVE_SCALING_RATIO
	sed -i s/scaling_ratio/renamed/ "$SCRATCH/include/linux/tcp.h"
	expect_failure "does not know this kernel: linux/tcp.h lacks 'scaling_ratio'" "${probe[@]}" \
		<<<'flags:'
}

# Linux 6.9 to 6.11 are like that, and the module would not link.
test_the_feature_of_bpf_policies_needs_exported_helpers() {
	local probe

	find_headers 6.12
	probe=(make -s -f "$TOP/Kbuild" -f - srctree="${include%/*}" objtree="$SCRATCH"
		CONFIG_{DEBUG_INFO_BTF_MODULES,BPF_JIT}"=y")
	cp -s "$headers/vmlinux" "$SCRATCH/"
	cp "$headers/Module.symvers" "$SCRATCH/"
	expect_contains "$("${probe[@]}" <<<$'flags:\n\t@echo $(ccflags-y)')" -DTAS_HAVE_STRUCT_OPS
	sed -i /bpf_base_func_proto/d "$SCRATCH/Module.symvers"
	expect_status 0 "${probe[@]}" <<<$'flags:\n\t@echo $(ccflags-y)'
	[[ $OUTPUT == *-DTAS_HAVE_* && $OUTPUT != *STRUCT_OPS* ]] || fail "$OUTPUT"
}

# build_as_tested_on MAJOR MINOR: a module for 6.12 that knows only 6.1 and that series.
build_as_tested_on() {
	find_headers 6.12
	copy_sources
	sed -i "s/\(TAS_TESTED_MAJOR\) .*/\1 $1/; s/\(TAS_TESTED_MINOR\) .*/\1 $2/
		s/\(TAS_TESTED_OLDER\) .*/\1 { { 6, 1 } }/" "$SCRATCH/source/module/core/release.h"
	make -s -C "$headers" M="$SCRATCH/source" modules
}

test_a_series_that_was_skipped_loads_with_a_warning() {
	build_as_tested_on 6 18
	# shellcheck disable=SC2016
	TCP_AUTOSIZE_KO=$SCRATCH/source/tcp_autosize.ko expect_status 0 "$TOP/scripts/vm.sh" \
		--kernel 6.12 --virtual-time -- sh -c 'insmod $TCP_AUTOSIZE_KO && dmesg | tail -n3'
	expect_contains "$OUTPUT" "never tested on Linux 6.12"
}

test_a_kernel_newer_than_those_tested_is_refused_unless_allowed() {
	build_as_tested_on 6 11
	# shellcheck disable=SC2016
	TCP_AUTOSIZE_KO=$SCRATCH/source/tcp_autosize.ko expect_status 0 "$TOP/scripts/vm.sh" \
		--kernel 6.12 --virtual-time -- sh -c '! insmod $TCP_AUTOSIZE_KO && dmesg | tail -n3 &&
			insmod $TCP_AUTOSIZE_KO allow_untested=1 && sysctl net.tcp_autosize.enable=1'
	expect_contains "$OUTPUT" "Linux 6.12 is newer than 6.11"
	expect_contains "$OUTPUT" "accept the risk with allow_untested=1"
}

run_tests
