#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
#
# Invariant 6 on the benchmark's scenarios: programs with ordinary habits, and uneven paths.

# shellcheck source=selftests/bench/scripts/compare.sh
. "$(dirname "$0")/../bench/scripts/compare.sh"

test_a_last_reply_is_taken_whole() {
	compare last-reply
	expect '.autosize | .dropped_kb == 0 and .completion_ms > 0'
}

test_last_replies_are_taken_whole_while_memory_is_only_promised() {
	compare_harm small-host
	expect '.autosize | .dropped_kb == 0 and .finished == 12'
}

test_room_returns_after_a_rest_though_the_reader_is_behind() {
	compare_harm reply-behind
	expect '.autosize | .dropped_kb == 0 and .completion_ms > 0'
}

test_room_returns_after_a_rest_that_follows_a_short_write() {
	compare_harm reply-after-tail
	expect '.autosize | .dropped_kb == 0 and .completion_ms > 0'
}

# The kernel's own sizes differ twofold from run to run, so they are fixed.  A buffer is filled
# a packet at a time, and the last one may or may not fit.
test_the_pause_of_a_feeds_reader_is_absorbed() {
	compare feed --sysctl 'net.ipv4.tcp_rmem=4096 262144 262144' \
		--sysctl 'net.ipv4.tcp_wmem=4096 262144 262144'
	expect '.stock.backlog_kb > 100 and .autosize.backlog_kb <= .stock.backlog_kb + 64'
}

# One round of slow start is a tenth of the time.
test_a_pipeline_takes_no_longer() {
	without_hystart compare pipeline
	expect '.autosize.completion_ms > 0 and .autosize.completion_ms <= 1.05 * .stock.completion_ms'
}

test_a_ticker_that_never_polls_keeps_its_rate() {
	compare ticker
	expect_the_goodput_of_stock
}

# The kernel grows a send buffer in steps, which fall differently from run to run.
test_bursts_to_a_replica_are_taken_as_far() {
	compare redis
	expect '.autosize.completion_ms > 0 and .autosize.backlog_kb <= 1.25 * .stock.backlog_kb'
}

# Stock's own start on this path varies, so the last seconds are held against the link.
test_bursts_of_acks_cost_no_rate() {
	compare wifi --rate 50Mbit --queue 750kB --measure 5s:10s
	expect '.autosize.goodput_mbit >= 0.97 * 47.8'
}

test_a_stalled_reader_on_a_lan_holds_no_more_than_the_kernels_ceilings() {
	compare lan-stall
	expect '.autosize | .recv_peak_mib > 0 and .send_peak_mib + .recv_peak_mib <= 1.1 * (4 + 6)'
}

test_downloads_share_a_short_queue() {
	local policy

	for policy in auto sobas; do
		compare downloads --set "recv_policy=$policy" --measure 7s:10s
		expect_the_goodput_of_stock
		expect '.stock.rtt_ms > 200 and .autosize.rtt_ms <= 100'
	done
}

# Without GSO and GRO, a bulk writer's PSH arrives on one full segment, and ends no message.
test_downloads_in_single_segments_share_a_short_queue() {
	sed 's/^queue.*/&\ngso_segments = 1/' "$TOP/selftests/bench/scenarios/downloads.toml" >"$SCRATCH/single.toml"
	compare "$SCRATCH/single.toml" --measure 7s:10s
	expect_the_goodput_of_stock
	expect '.stock.rtt_ms > 200 and .autosize.rtt_ms <= 100'
}

test_each_tenant_and_bottleneck_has_a_short_queue_of_its_own() {
	tcp-autosize-bench downloads-apart --variants autosize --repeats 1 --json - |
		jq '.cases[0].runs[0].groups | map({ (.name): .figures }) | add' >"$SCRATCH/figures"
	# The links carry 28.7 and 7.65 Mbit/s, and their full queues take 400 and 500 ms.
	expect '.fast | .goodput_mbit >= 0.97 * 28.7 and .rtt_ms <= 100'
	expect '.slow | .goodput_mbit >= 0.97 * 7.65 and .rtt_ms <= 120'
}

test_a_path_that_speeds_up_is_filled_as_soon() {
	compare_harm speedup
	expect_the_goodput_of_stock
}

run_tests
