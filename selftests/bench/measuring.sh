#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
# kernels: any
#
# tcp-autosize-bench reports what can be worked out by hand, on a stock kernel.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

# run_scenario [OPTION...] <GROUPS: on a path of 20 Mbit/s, of which 19.1 is payload, and 20 ms.
run_scenario() {
	cat - >"$SCRATCH/groups"
	cat - "$SCRATCH/groups" >"$SCRATCH/test.toml" <<-EOF
		measure = { from = "2 s", to = "4 s" }
		path = [{ rate = "20 Mbit/s", rtt = "20 ms", queue = "100 kB"${PATH_KEYS:+, $PATH_KEYS} }]
	EOF
	expect_status 0 tcp-autosize-bench "$SCRATCH/test.toml" -v stock -n "${REPEATS:-1}" --verify \
		--json "$SCRATCH/report" "$@"
}

# expect_between GROUP FIGURE LOW HIGH
expect_between() {
	local value

	value=$(jq ".cases[0].groups.$1.$2.median" "$SCRATCH/report")
	jq -en "$value | . >= $3 and . <= $4" >/dev/null || fail "$2 of $1 is $value, not $3 to $4"
}

test_each_way_of_sending_fills_the_path() {
	local option

	for option in --method={write,long-write,sendfile,splice,zerocopy} --ipv6 --cc=bbr --eager; do
		run_scenario "$option" <<<'group = [{ name = "a" }]'
		expect_between a goodput_mbit 18 19.5
	done
}

# Its many short writes exhaust optmem_max, and the kernel refuses the next with ENOBUFS.
test_a_zero_copy_writer_that_never_polls_goes_on() {
	run_scenario --sysctl net.core.optmem_max=4096 \
		<<<'program = [{ name = "a", method = "zerocopy", writes = [{ size = "30 MB", wait = "none" }] }]'
	expect_between a goodput_mbit 1 19.5
}

# The usual limit of 1,024 descriptors is not enough for these.
test_a_first_run_may_have_many_flows() {
	run_scenario <<<'group = [{ name = "a", count = 600, size = 1000, spread = "1 s" }]'
	expect_between a transfer_s 0.01 1
}

test_paced_readers_and_their_fairness() {
	run_scenario <<<'group = [{ name = "a", read_rate = "1 Mbit/s" }, { name = "b", read_rate = "3 Mbit/s" }]'
	expect_between a goodput_mbit 0.98 1.02
	expect_between b goodput_mbit 2.95 3.05
	expect_between all jain 0.79 0.81
}

# The work takes a second, and the first bytes arrive after one or two round trips.
test_completion_counts_the_work_on_the_last_read() {
	run_scenario <<<'program = [{ name = "a", writes = [{ size = "100 kB" }], work_rate = "800 kbit/s" }]'
	expect_between a completion_ms 1000 1060
}

# A batch is what a buffer of 128 KiB holds, between half and all of it in payload.
test_readers_of_batches_stay_away() {
	run_scenario --measure 2s:12s <<-EOF
		group = [
		  { name = "a", rcvbuf = "64 KiB", read_batches = "500 ms" },
		  { name = "b", rcvbuf = "64 KiB", read_batches = "10 ms", read_rate = "500 kbit/s" },
		]
	EOF
	expect_between a goodput_mbit 1 2.2
	expect_between b goodput_mbit 0.39 0.61
}

test_stopped_reader_fills_fixed_buffers() {
	run_scenario <<<'group = [{ name = "a", sndbuf = "128 KiB", rcvbuf = "128 KiB", read_pause = { from = "1 s" } }]'
	expect_between a goodput_mbit 0 0
	expect_between a send_mean_mib 0.16 0.35
	expect_between a recv_mean_mib 0.12 0.26
}

test_short_transfer_takes_two_round_trips() {
	# The delay is all on the way back: the handshake pays it once, and the second flight again.
	run_scenario --rate 1Gbit <<<'group = [{ name = "a", size = "20 kB", start = "1 s" }]'
	expect_between a completion_ms 40 43
	expect_between a rtt_ms 20 21
}

test_start_and_close() {
	run_scenario <<<'group = [{ name = "a", close = "2500 ms" }, { name = "b", start = "3 s" }]'
	expect_between a goodput_mbit 4 5.5
	expect_between b goodput_mbit 7 9.6
}

test_path_changes() {
	run_scenario <<-EOF
		group = [{ name = "a" }]
		change = [{ at = "1 s", rate = "40 Mbit/s", rtt = "20 ms", queue = "200 kB" }]
	EOF
	expect_between a goodput_mbit 36 39
}

test_loss_slows_the_flow() {
	run_scenario --loss 3 <<<'group = [{ name = "a" }]'
	expect_between a goodput_mbit 1 10
	expect_between a retransmissions 10 150
}

test_a_program_may_encrypt_and_be_answered() {
	run_scenario --measure 0s:4s <<<'program = [{ name = "a", encryption = "ktls", answer = "echo", writes = [{ size = "50 kB", count = 3 }] }]'
	expect_between a finished 1 1
}

test_copies_of_a_program_get_no_more_than_the_path() {
	run_scenario --measure 0s:4s <<<'program = [{ name = "a", count = 8, writes = [{ size = "500 kB" }] }]'
	expect_between a finished 8 8
	expect_between a goodput_mbit 10 19.2
}

# The smallest buffer still takes one whole skb, which with GSO is 64 KiB.
test_options_are_set_at_their_time() {
	PATH_KEYS='gso_segments = 1' run_scenario <<<'group = [{ name = "a", options_at = "500 ms", sndbuf = "4 KiB" },
		{ name = "b", options_at = "5 s", sndbuf = "4 KiB" }]'
	expect_between a goodput_mbit 0.1 4
	expect_between b goodput_mbit 15 19.5
}

test_a_connection_that_times_out_is_counted() {
	run_scenario <<<'group = [{ name = "a", user_timeout = "1 s", read_pause = { from = "0 s" } }, { name = "b" }]'
	expect_between a resets 1 1
	expect_between b resets 0 0
}

# Segments of 1,200 bytes leave 18.95 Mbit/s for payload, and those of an MTU of 9,000 leave 19.85.
test_what_stands_on_a_path() {
	PATH_KEYS='firewall = "strict"' run_scenario <<<'group = [{ name = "a" }]'
	expect_between a goodput_mbit 18 19.5
	PATH_KEYS='mtu = 9000' run_scenario <<<'group = [{ name = "a", sndbuf = "48 KiB" }]'
	expect_between a goodput_mbit 19.6 20
	PATH_KEYS='mtu = 9000, firewall = "mss-clamp"' run_scenario <<<'group = [{ name = "a", sndbuf = "48 KiB" }]'
	expect_between a goodput_mbit 17 19.2
	PATH_KEYS='corrupt_percent = 3, gso_segments = 1' run_scenario <<<'group = [{ name = "a" }]'
	expect_between a retransmissions 10 150
}

test_programs_connect_although_a_syn_proxy_misses_their_last_ack() {
	PATH_KEYS='firewall = "synproxy", loss_percent = 15, loss_seed = 1' run_scenario --measure 0s:600s \
		<<<'program = [{ name = "a", count = 30, size = "1 kB" }]'
	expect_between a finished 30 30
}

test_spread_over_runs() {
	REPEATS=3 run_scenario --loss 3 <<<'group = [{ name = "a" }]'
	expect_json "$SCRATCH/report" '.cases[0] |
		([.runs[].groups[0].figures.goodput_mbit] | sort) == (.groups.a.goodput_mbit | [.min, .median, .max])'
}

test_sockets_are_made_in_their_cgroup() {
	local run

	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir /sys/fs/cgroup/flows
	run_scenario <<<'group = [{ name = "a", cgroup = "flows", read_pause = { from = "1 s" } }]' &
	run=$!
	wait_for 60 grep -Eq '^sock [0-9]{6}' /sys/fs/cgroup/flows/memory.stat
	wait "$run"
}

run_tests
