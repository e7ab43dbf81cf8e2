#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time --memory 8G
#
# The manual's targets, on the benchmark's own scenarios and with every byte checked.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

# measure SCENARIO VARIANT [OPTION...]
measure() {
	tcp-autosize-bench "$1" --variants "$2" --repeats 1 --verify --json "$SCRATCH/report" "${@:3}"
	jq '.cases[0].runs[0].groups[0].figures' "$SCRATCH/report" >"$SCRATCH/figures"
	expect_json "$SCRATCH/report" 'all(.cases[0].runs[0].groups[]; .figures.resets == 0)'
}

# expect_figure NAME COMPARISON
expect_figure() {
	expect_json "$SCRATCH/figures" "has(\"$1\") and .$1 $2"
}

test_long_fat() {
	measure long-fat autosize
	expect_figure goodput_mbit '>= 940'
	expect_figure memory_mib '<= 21'
}

# A receive queue comes down by a twelfth of what is read, which takes up to 30 s.
test_slow_readers() {
	measure slow-readers autosize --measure 30s:33s
	expect_figure goodput_mbit '>= 395'
	expect_figure memory_mib '<= 8'
}

measure_batches() {
	measure "$TOP/selftests/bench/scenarios/harm/batches.toml" autosize "$@"
	jq '.cases[0].groups | map_values({ goodput: .goodput_mbit.median, memory: .memory_mib.median })' \
		"$SCRATCH/report" >"$SCRATCH/figures"
}

# Under 'auto' these readers are no backlog, and keep the kernel's room.
test_auto_lean_saves_from_the_first_byte() {
	measure_batches --set send_policy=auto-lean --set recv_policy=auto-lean
	expect_json "$SCRATCH/figures" '.paced.goodput >= 16 and .paced.memory <= 10'
}

test_32_senders_share_8_mib() {
	measure budget autosize
	expect_figure send_peak_mib '<= 11'
	expect_figure goodput_mbit '>= 350'
	expect_figure jain '>= 0.9'
}

test_pinned_under_override() {
	measure pinned autosize --set app_buffers=override
	expect_figure goodput_mbit '>= 920'
}

test_pinned_under_respect_is_as_stock() {
	local stock

	measure pinned stock
	stock=$(jq .goodput_mbit "$SCRATCH/figures")
	measure pinned autosize --set app_buffers=respect --trace >/dev/null
	expect_figure goodput_mbit "> $stock * 0.97"
	expect_figure goodput_mbit "< $stock * 1.03"
	expect_json "$SCRATCH/report" \
		'[.cases[0].runs[0].groups[0].trace[] | .sndbuf_kib, .rcvbuf_kib] | unique == [200]'
}

run_tests
