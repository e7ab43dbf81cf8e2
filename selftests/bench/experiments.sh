#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
# kernels: any
#
# Experiments are filled in, run, judged and drawn as their files say.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

# A window of 50 kB carries 4 Mbit/s over 100 ms, and "double" has twice what "given" had in flight.
set_up() {
	cat >"$SCRATCH/test.toml" <<-'EOF'
		description = "A test"
		rows_are = "window"
		scenario = """
		measure = { from = "1 s", to = "3 s" }
		path = [{ rate = "100 Mbit/s", rtt = "100 ms", queue = "1 MB" }]
		group = [{ name = "a", window = ${window} }]
		"""
		row = [{ label = "small", fill = { size = 50 }, paper = { given = "4.4" } }]
		series = [
		{ label = "given", fill = { window = '"${size} kB"' } },
		{ label = "double", fill = { window = '{ rate = "${given/a/goodput_mbit} Mbit/s", rtt = "200 ms" }' } },
		{ label = "best", best_of = ["given", "double"] },
		]
		readout = [{ figure = "a/goodput_mbit", title = "Goodput" }]
		course = [{ name = "rate", title = "Rate", row = "small", lines = ["given/a/goodput_mbit"] }]
		check = [
		{ series = "given", figure = "a/goodput_mbit", at_most = "4.2" },
		{ series = "given", figure = "a/goodput_mbit", at_least = "0.9", of = ["best"] },
		{ series = "given", figure = "a/absent", at_least = 0 },
		]
	EOF
}

test_tables_verdicts_and_plots() {
	expect_status 1 tcp-autosize-bench "$SCRATCH/test.toml" --json "$SCRATCH/report" --plots "$SCRATCH/plots"
	expect_contains "$OUTPUT" "[4.4]"
	expect_contains "$OUTPUT" "MISSED"
	expect_json "$SCRATCH/report" '.experiments[0].checks |
		map(.met) == [true, false, false] and .[0].value > 3.6 and (.[1].value - 0.5 | fabs) < 0.05'
	# The background, and a bar and a key for each series.
	expect_eq "$(grep -c '<rect' "$SCRATCH/plots/test-a-goodput_mbit.svg")" 7
	expect_eq "$(grep -c '<polyline' "$SCRATCH/plots/test-rate.svg")" 1
}

test_a_miss_with_a_cause_is_no_failure_and_kept_runs_are_judged_again() {
	expect_status 1 tcp-autosize-bench "$SCRATCH/test.toml" --cases "$SCRATCH/cases"
	expect_contains "$OUTPUT" 'test (small, given)'
	sed -i 's/at_least = [^ ,]*/&, missed_in = ["small"], cause = "It was planted."/' "$SCRATCH/test.toml"
	expect_status 0 tcp-autosize-bench "$SCRATCH/test.toml" --cases "$SCRATCH/cases"
	expect_contains "$OUTPUT" 'missed, as known'
	[[ $OUTPUT != *'test (small, given)'* ]]
}

# expect_refused MESSAGE SED-SCRIPT
expect_refused() {
	sed "$2" "$SCRATCH/test.toml" >"$SCRATCH/bad.toml"
	expect_failure "$1" tcp-autosize-bench --list "$SCRATCH/bad.toml"
}

test_bad_files() {
	expect_refused "bad (small, given): nothing fills the blank 'size'" 's/size = 50/width = 50/'
	expect_refused "without end" "s/size = 50/size = '\${size}'/"
	expect_refused "from an earlier series 'best'" 's|{given/|{best/|'
	expect_refused "exactly one series 'worst'" 's/of = ."best"/of = ["worst"/'
	expect_refused "either 'at_least' or 'at_most'" 's/at_most/at_least = 1, &/'
	expect_refused "'missed_in' and 'cause' go together" 's/at_most/missed_in = ["small"], &/'
	expect_refused "not series/group/column" 's|"given/a/goodput_mbit"|"given/a"|'
	expect_refused "'much' is not a number" 's/"4.2"/"much"/'
	expect_refused "needs a row, a series, a readout" '/^readout/d'
	expect_refused "each of its lanes needs a path" 's/name = "a"/&, lanes = 2/'
	expect_refused "need a size" 's/name = "a"/&, lanes = 1/'
	expect_failure "exactly one row 'large'" tcp-autosize-bench --list "$SCRATCH/test.toml" --rows large
	expect_failure "need an experiment" tcp-autosize-bench --list long-fat --rows 1
}

# run_scenario <TEXT
run_scenario() {
	cat >"$SCRATCH/scenario.toml"
	expect_status 0 tcp-autosize-bench "$SCRATCH/scenario.toml" -v stock -n 1 --json "$SCRATCH/report"
}

test_lanes_and_refills() {
	run_scenario <<-EOF
		measure = { from = "0 s", to = "60 s" }
		path = [{ copies = 2, rate = "100 Mbit/s", rtt = "10 ms", queue = "1 MB" }]
		group = [{ name = "a", count = 6, lanes = 2, size = 5000, refill = { time = "200 ms", size = 1000 } }]
	EOF
	# Five reads a transfer and two transfers at a time, with the queue empty at each but the first.
	expect_json "$SCRATCH/report" '.cases[0].groups.a | map_values(.median) |
		.transfer_s > 1 and .transfer_s < 1.1 and .buffer_misses == 4 and
		.goodput_mbit > 0.07 and .goodput_mbit < 0.08'
}

test_noise_takes_its_rate_from_the_path() {
	run_scenario <<-EOF
		measure = { from = "2 s", to = "8 s" }
		path = [{ rate = "10 Mbit/s", rtt = "10 ms", queue = "1 MB", mtu = 3000 }]
		noise = [{ rate = "4 Mbit/s" }]
		group = [{ name = "a", window = "100 kB" }]
	EOF
	expect_json "$SCRATCH/report" '.cases[0].groups.a.goodput_mbit.median | . > 5 and . < 8.5'
}

run_tests
