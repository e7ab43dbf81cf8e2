#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# The test runner and the shell library, given made-up tests that go wrong in each way.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

# expect_verdict STATUS TOTALS SCRIPT [NAME]
expect_verdict() {
	mkdir -p "$SCRATCH/tests/made"
	printf '#!/bin/bash\n# vm: none\n%s\n' "$3" >"$SCRATCH/tests/made/up.sh"
	chmod +x "$SCRATCH/tests/made/up.sh"
	BUILD=$SCRATCH/build expect_status "$1" "$TOP/selftests/run.sh" --from "$SCRATCH/tests" "${@:4}"
	expect_eq "${OUTPUT##*$'\n'}" "$2"
}

test_results_are_counted() {
	expect_verdict 0 "1 passed, 0 failed, 1 skipped" 'echo 1..2; echo ok 1; echo "ok 2 # SKIP"'
	expect_verdict 1 "1 passed, 1 failed, 0 skipped" 'echo 1..2; echo ok 1; echo not ok 2; exit 1'
}

test_failed_cases_are_repeated_at_the_end() {
	expect_verdict 1 "1 passed, 1 failed, 0 skipped" 'printf "1..2\n# fine\nok 1\n# why\nnot ok 2\n"'
	expect_eq "$(tail -n 4 <<<"$OUTPUT" | head -n 3)" $'# FAILED: made/up\n#   # why\n#   not ok 2'
}

test_failure_counts_whatever_the_status() {
	expect_verdict 1 "0 passed, 1 failed, 0 skipped" 'echo 1..1; echo not ok 1'
}

test_bad_status_fails_whatever_the_output() {
	expect_verdict 1 "1 passed, 1 failed, 0 skipped" 'echo 1..1; echo ok 1; exit 1'
	expect_verdict 1 "1 passed, 1 failed, 0 skipped" 'echo 1..1; echo ok 1; exit 4'
}

test_silence_fails() {
	expect_verdict 1 "0 passed, 1 failed, 0 skipped" 'true'
	expect_verdict 1 "0 passed, 1 failed, 0 skipped" 'echo 1..0'
}

test_plan_is_checked() {
	expect_verdict 1 "1 passed, 1 failed, 0 skipped" 'echo ok 1'
	expect_verdict 1 "1 passed, 1 failed, 0 skipped" 'echo 1..2; echo ok 1'
	expect_verdict 1 "2 passed, 1 failed, 0 skipped" 'echo 1..1; echo ok 1; echo ok 2'
	expect_verdict 1 "1 passed, 1 failed, 0 skipped" 'echo 1..1; echo ok 1; echo Bail out!'
}

test_skipping_everything_is_no_success() {
	expect_verdict 1 "0 passed, 0 failed, 1 skipped" 'echo "1..0 # SKIP why"; exit 4'
}

test_any_failed_command_fails_a_shell_test() {
	expect_verdict 1 "1 passed, 6 failed, 1 skipped" ". '$TOP/selftests/lib/lib.sh'
		test_passes() { true; }
		test_skips() { skip why; }
		test_early_command() { false; true; }
		test_pipeline() { false | true; }
		test_status_four() { (exit 4); }
		test_unequal() { expect_eq a b; }
		test_no_failure() { expect_failure '' true; }
		test_false_json() { expect_json /dev/null '. == 1'; }
		run_tests"
}

test_cases_are_chosen_by_words_that_must_match() {
	local script=". '$TOP/selftests/lib/lib.sh'
		test_one_good() { true; }
		test_also_good() { true; }
		test_bad() { false; }
		run_tests"

	expect_verdict 0 "2 passed, 0 failed, 0 skipped" "$script" made/up:one,also
	expect_verdict 1 "1 passed, 1 failed, 0 skipped" "$script" made/up:one,renamed
	expect_contains "$OUTPUT" "no case has 'renamed' in its name"
	expect_verdict 1 "2 passed, 1 failed, 0 skipped" "$script" all
}

test_unknown_name_is_refused() {
	expect_failure "no test is named 'module/absent'" "$TOP/selftests/run.sh" module/absent
}

run_tests
