#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
#
# A slow reader, a stopped neighbour or a firewall holds no connection up for longer than on stock.

# shellcheck source=selftests/bench/scripts/compare.sh
. "$(dirname "$0")/../bench/scripts/compare.sh"

# expect_the_time_of_stock FIGURE: at most a tenth more.
expect_the_time_of_stock() {
	expect ".stock.$1 > 0 and (.autosize | has(\"$1\")) and .autosize.$1 <= 1.1 * .stock.$1"
}

expect_the_waits_of_stock() {
	expect_the_time_of_stock longest_wait_ms
	expect_the_time_of_stock longest_gap_ms
}

# A window that is read with the wrong scale shows on a slower path too, which costs less to emulate.
test_an_upload_passes_a_synproxy() {
	compare_harm synproxy --rate 50Mbit --queue 190kB --measure 1s:3s
	expect_the_goodput_of_stock
}

test_a_transfer_that_outgrows_its_buffers_overflows_no_queue() {
	compare_harm outgrown
	expect '.autosize.retransmissions == 0 and .autosize.completion_ms <= .stock.completion_ms'
}

test_a_player_keeps_its_writer_waiting_no_longer() {
	compare_harm player
	expect_the_waits_of_stock
}

test_a_slow_player_keeps_its_writer_waiting_no_longer() {
	compare_harm player-slow
	expect_the_waits_of_stock
}

test_a_blocking_write_lasts_no_longer() {
	compare_harm blocking-writes
	expect_the_time_of_stock longest_wait_ms
}

# Each end withholds a twelfth, and the call begins and ends between reads that are 524 ms apart.
# On 6.1 stock's own call takes one of its waits or two, by chance.
test_a_blocking_sendfile_lasts_little_longer() {
	compare_harm blocking-sendfile
	expect '.autosize.longest_wait_ms > 0 and .autosize.longest_wait_ms <= .stock.longest_wait_ms * 144 / 121 + 2 * 524'
}

test_a_blocking_write_of_costly_packets_lasts_no_longer() {
	compare_harm blocking-costly
	expect_the_time_of_stock longest_wait_ms
}

test_the_start_of_a_cut_of_costly_packets_holds_its_writer_no_longer() {
	compare_harm costly-cut --set recv_policy=off
	# The reader takes a portion every 524 ms, so one more or less is chance.
	expect '.autosize.longest_wait_ms > 0 and .autosize.longest_wait_ms <= .stock.longest_wait_ms + 524'
}

test_a_reply_that_the_growing_buffers_take_whole_is_not_cut() {
	compare_harm slow-start
	expect_the_time_of_stock longest_wait_ms
}

test_a_readers_low_mark_gets_the_kernels_room_and_no_more() {
	compare_harm low-mark
	expect '.stock.recv_peak_mib > 2 and (.autosize.recv_peak_mib / .stock.recv_peak_mib | . > 0.9 and . < 1.1)'
}

# Its window is the last tenth of its buffer, where a larger scale or smaller packets cost some percent.
test_a_reader_that_waits_for_its_low_mark_is_not_taken_for_a_slow_one() {
	compare_harm low-mark-far --set send_policy=off --set window_scale=kernel
	expect_the_goodput_of_stock
}

test_slow_readers_see_no_longer_gaps() {
	compare_harm slow-gaps
	expect_the_waits_of_stock
}

test_the_start_of_a_cut_opens_no_gap() {
	compare_harm small-portions
	expect_the_time_of_stock longest_gap_ms
}

# The writers are the kernel's, as on a host without the module, so nothing wakes them early.
test_a_cut_at_the_receiver_keeps_a_stock_writer_waiting_no_longer() {
	compare slow-readers --set send_policy=off --measure 4s:6s
	expect_the_time_of_stock longest_wait_ms
}

test_costly_packets_keep_a_stock_writer_waiting_no_longer() {
	compare_harm costly-packets
	expect_the_waits_of_stock
}

test_a_queue_that_the_host_keeps_short_holds_its_writer_no_longer() {
	local lowat

	for lowat in 131072 524288; do
		compare_harm tuned-sender --sysctl net.ipv4.tcp_notsent_lowat=$lowat
		expect_the_time_of_stock longest_wait_ms
	done
}

test_a_send_timeout_cuts_off_no_player() {
	compare_harm send-timeout
	expect '.autosize | .dropped_kb == 0 and .finished == 1'
}

# The last row sums up the groups, of which only the victim still reads.
test_suspended_downloads_leave_room_for_another() {
	compare_harm suspended
	expect_the_goodput_of_stock
}

test_suspended_downloads_leave_room_for_another_tenant() {
	compare_harm suspended-tenants
	expect_the_goodput_of_stock
}

# Stock holds 24 MiB, the first reader keeps a loan of 2, and pressure begins at 29.
test_a_sender_that_the_kernel_holds_back_brings_on_no_pressure() {
	compare_harm nearly-full
	expect '.stock.recv_peak_mib > 22 and .autosize.recv_peak_mib <= 1.15 * .stock.recv_peak_mib'
}

# Whether a reply is late depends on timing that differs from one connection to the next.
test_replies_on_a_warm_connection_take_no_longer() {
	for _ in 1 2 3; do
		compare_harm kept-warm
		expect_the_time_of_stock slowest_reply_ms
	done
}

test_hoarders_do_not_starve_a_newcomer() {
	tcp-autosize-bench hoarders --variants autosize --repeats 1 --json - |
		jq '.cases[0].groups.victim' >"$SCRATCH/figures"
	expect '.goodput_mbit.median >= 85'
}

run_tests
