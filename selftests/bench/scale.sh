#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
# kernels: any
#
# tcp-autosize-scale sees each thing happen that it times.  How long they take is not judged here.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"
require_vm

test_a_small_host_gives_every_figure() {
	expect_status 0 tcp-autosize-scale 20 3
	expect_contains "$OUTPUT" "20 connections, 3 rules"
	expect_eq "$(grep -cE ' [0-9]+\.[0-9]+ +[0-9]+\.[0-9]+ ms$' <<<"$OUTPUT")" 8
	expect_eq "$(grep -cE '[0-9]\.[0-9]+ +% of a CPU$' <<<"$OUTPUT")" 2
}

run_tests
