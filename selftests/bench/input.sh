#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# tcp-autosize-bench refuses bad input before it boots anything, and names the cause.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

# expect_refused MESSAGE SED-SCRIPT: long-fat, spoiled by the script.
expect_refused() {
	sed "$2" "$TOP/selftests/bench/scenarios/long-fat.toml" >"$SCRATCH/bad.toml"
	expect_failure "$1" tcp-autosize-bench --list "$SCRATCH/bad.toml"
}

test_every_shipped_scenario_is_valid() {
	local file

	expect_status 0 tcp-autosize-bench --list
	for file in "$TOP"/selftests/bench/scenarios/*.toml; do
		expect_contains "$OUTPUT" "$(basename "$file" .toml) "
	done
	expect_status 0 tcp-autosize-bench --list "$TOP"/selftests/bench/scenarios/harm/*.toml
}

test_bad_files() {
	expect_refused "bad.toml:6: unknown key 'speed'" 's/^rate/speed/'
	expect_refused "bad.toml:7: rtt: '100 years' is not a duration" 's/100 ms/100 years/'
	expect_refused "'-100 ms' is out of range" 's/100 ms/-100 ms/'
	expect_refused "'queue' is missing" '/^queue/d'
	expect_refused "bad.toml:5:" 's/\[\[path\]\]/[[path/'
	expect_refused "'measure' needs" '/^measure/d'
	expect_refused "no such path" '/^name/a path = 1'
	expect_refused "'count' is not a number" '/^name/a count = -1'
	expect_refused "it starts after" '/^name/a start = "10 s"'
	expect_refused "'all' is taken" 's/"bulk"/"all"/'
}

# expect_program_refused MESSAGE SED-SCRIPT: last-reply, spoiled by the script.
expect_program_refused() {
	sed "$2" "$TOP/selftests/bench/scenarios/last-reply.toml" >"$SCRATCH/bad.toml"
	expect_failure "$1" tcp-autosize-bench --list "$SCRATCH/bad.toml"
}

test_bad_programs() {
	expect_program_refused "bad.toml:13: wait: 'spin' is not one of" 's/"block"/"spin"/'
	expect_program_refused "bad.toml:14: a writer that blocks" 's/give_up/wait = "block", &/'
	expect_program_refused "'every' goes with neither" 's/give_up/every/'
	expect_program_refused "must be above zero" 's/"4 MB"/0/'
	expect_program_refused "a program needs 'writes'" '/size =/d'
	expect_program_refused "a writer that awaits answers" '/^name/a answer = "echo"'
	expect_program_refused "count must be from 1" '/^name/a count = 0'
	expect_program_refused "needs 'read_every'" '/^name/a read_portion = "1 MB"'
	expect_program_refused "takes no 'send_timeout'" \
		's/, give_up = "20 ms"//; /^name/a answer = "byte"\nsend_timeout = "1 s"'
	expect_program_refused "no such path" '/^name/a path = 1'
	expect_program_refused "must not exceed" '/^queue/a ack_slots = { least = "2 ms", most = "1 ms" }'
}

test_bad_options() {
	expect_failure "no scenario 'absent'" tcp-autosize-bench absent
	expect_failure "'best' is not one of" tcp-autosize-bench --list -v stock,best
	expect_failure "--rate: '5' is not a rate" tcp-autosize-bench --list --rate 5
	expect_failure "--set: 'enable' lacks a '='" tcp-autosize-bench --list --set enable
	expect_failure "count must be from 1" tcp-autosize-bench --list --flows 0
	expect_failure "has no group 'x'" tcp-autosize-bench --list long-fat --flows x=2
	expect_failure "loss must be" tcp-autosize-bench --list --loss 100
	expect_failure "not a multiple of 10 ms" tcp-autosize-bench --list --trace-every 15ms
	expect_failure "cannot write $SCRATCH/no/file" tcp-autosize-bench long-fat --json "$SCRATCH/no/file"
}

test_runs_from_the_host() {
	tcp-autosize-bench deep-queue -v stock -n 1 --rate 10Mbit --measure 1s:2s --json - >"$SCRATCH/out"
	expect_json "$SCRATCH/out" '.cases[0].groups.bulk.goodput_mbit.median | . > 9 and . < 10'
}

run_tests
