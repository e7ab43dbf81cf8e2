#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time --memory 8G
# kernels: any
#
# The gains of the README's table, as ratios to stock.  Each bound is within a fifth of what the
# table shows, or says why not.  habits.sh holds the rows in which the module only matches stock.

# shellcheck source=selftests/bench/scripts/compare.sh
. "$(dirname "$0")/../bench/scripts/compare.sh"

# expect_ratio FIGURE COMPARISON
expect_ratio() {
	jq -r "\"$1: \\(.autosize.$1) against \\(.stock.$1)\"" "$SCRATCH/figures"
	expect ".autosize.$1 > 0 and .autosize.$1 / .stock.$1 $2"
}

test_a_long_path_is_filled() {
	compare long-fat --measure 4s:7s
	expect_ratio goodput_mbit '>= 3.8'
	expect_ratio memory_mib '<= 5.6'
	expect '.autosize.goodput_mbit >= 940'
}

# The kernel raises receive buffers in leaps that differ between runs, and those queues are still
# coming down.  So 'auto' has held from 8 to 20 MiB, where stock holds 80 to 90.
test_slow_readers_queue_little() {
	compare slow-readers
	expect_ratio goodput_mbit '>= 0.99'
	expect_ratio memory_mib '<= 0.3'
}

test_downloads_keep_the_queue_short() {
	compare downloads
	expect_ratio goodput_mbit '>= 0.99'
	expect_ratio rtt_ms '<= 0.32'
}

run_tests
