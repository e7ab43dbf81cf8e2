#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
# kernels: any
#
# The README's gains of the BPF engine, and programs that a cap could hold up.

# shellcheck source=selftests/bench/scripts/compare.sh
. "$(dirname "$0")/../bench/scripts/compare.sh"

SIZER=bpf

test_gains_a_long_path() {
	SIZER=bpf-rmem compare long-fat
	expect '.autosize.goodput_mbit >= 3.5 * .stock.goodput_mbit and .autosize.memory_mib <= 7.5 * .stock.memory_mib'
}

test_gains_the_memory_of_slow_readers_senders() {
	compare slow-readers --flows 5
	expect_the_goodput_of_stock
	expect '.autosize.send_mean_mib <= 0.15 * .stock.send_mean_mib'
}

test_a_last_reply_is_taken_whole() {
	local scenario

	for scenario in reply-behind reply-after-tail; do
		compare_harm $scenario
		expect '.autosize | .dropped_kb == 0 and .completion_ms > 0'
	done
}

test_no_writer_waits_longer() {
	local scenario

	for scenario in player blocking-writes blocking-sendfile; do
		compare_harm $scenario
		expect '.autosize.send_mean_mib < .stock.send_mean_mib'
		expect '.autosize.longest_wait_ms <= 1.1 * .stock.longest_wait_ms'
	done
}

run_tests
