#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# How 'make bench-harm' judges the runs of a point.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

# expect_verdict VERDICT READER VARIANT:JQ-EDIT...: each edit makes one run from the same figures.
expect_verdict() {
	local run verdict

	verdict=$(for run in "${@:3}"; do
		jq -n --arg variant "${run%%:*}" '{ goodput_mbit: 100, completion_ms: 1000, backlog_kb: 500,
			dropped_kb: 0, memory_peak_mib: 4, longest_wait_ms: 2000, longest_gap_ms: 2000, resets: 0 }
			| { program: ., rival: ., "stopped-0": . } | .["'"${ROW:-program}"'"] |= ('"${run#*:}"')
			| { $variant, rows: ., pressed: ($variant == env.PRESSED) }'
	done | jq -rsf "$TOP/selftests/bench/scripts/harm.jq" \
		--argjson terms '{ "reader": "'"$2"'", "writer": "poll write", "path_kb": 1000, "rtt_ms": 20 }')
	[[ ${verdict##* } == "$1" ]] || fail "expected '$1' for ${*:3}, but got: $verdict"
}

test_runs_inside_the_bounds_pass() {
	expect_verdict - prompt stock:. 'autosize:.goodput_mbit = 98 | .completion_ms = 1040'
}

test_each_bound_can_be_passed() {
	expect_verdict goodput prompt stock:. 'autosize:.goodput_mbit = 96'
	expect_verdict completion prompt stock:. 'autosize:.completion_ms = 1060'
	expect_verdict completion prompt stock:. 'autosize:del(.completion_ms)'
	expect_verdict backlog prompt stock:. 'autosize:.backlog_kb = 600'
	expect_verdict dropped prompt stock:. 'autosize:.dropped_kb = 100'
	expect_verdict memory prompt stock:. 'autosize:.memory_peak_mib = 4.5'
	expect_verdict wait slow stock:. 'autosize:.longest_wait_ms = 2300'
	expect_verdict gap slow stock:. 'autosize:.longest_gap_ms = 2300'
	expect_verdict resets slow stock:. 'autosize:.resets = 1'
}

test_neighbours_are_judged_too() {
	ROW=rival expect_verdict 'goodput(rival)' prompt stock:. 'autosize:.goodput_mbit = 96'
	ROW=stopped-0 expect_verdict 'resets(stopped-0)' prompt stock:. 'autosize:.resets = 1'
	ROW=stopped-0 expect_verdict - prompt stock:. 'autosize:.longest_wait_ms = 9000'
}

test_memory_may_buy_speed_and_a_slow_reader_may_leave_a_backlog() {
	expect_verdict - prompt stock:. 'autosize:.memory_peak_mib = 12 | .goodput_mbit = 300'
	expect_verdict - slow stock:. 'autosize:.backlog_kb = 900'
}

test_only_pressure_on_stock_excuses_more_memory() {
	PRESSED=stock expect_verdict - prompt stock:. 'bpf:.memory_peak_mib = 12'
	PRESSED=bpf expect_verdict memory prompt stock:. 'bpf:.memory_peak_mib = 12'
}

test_delivering_more_may_take_longer() {
	expect_verdict - slow 'stock:.dropped_kb = 900' 'autosize:.completion_ms = 1500'
	expect_verdict completion slow 'stock:.dropped_kb = 900' 'autosize:.dropped_kb = 900 | .completion_ms = 1500'
}

test_a_loss_within_stocks_own_range_is_noise() {
	expect_verdict noisy prompt stock:. stock:. 'stock:.goodput_mbit = 80' 'autosize:.goodput_mbit = 90'
}

run_tests
