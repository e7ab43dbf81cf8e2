# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For tests in shell.  Source this, define functions named test_*, and end with run_tests.
#
# Each function runs in a subshell under 'set -euo pipefail', so any command that fails, fails
# the test.  Bash exempts '! command' from that: use expect_status or expect_failure instead.
# $SCRATCH is an empty directory of the test's own.  If set_up and tear_down are defined, they
# run around each test.  Given words as arguments, it runs only the tests that have one in their name.

CHOSEN_WORDS=("${@:-test_}")
TOP=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
# shellcheck source=/dev/null
. "${KSELFTEST_DIR:-$("$TOP/scripts/kernel.sh" source)/tools/testing/selftests}/kselftest/ktap_helpers.sh" ||
	exit 1

fail() {
	echo "$*" >&2
	exit "$KSFT_FAIL"
}

skip() {
	echo "$*" >&2
	exit "$SKIP_STATUS"
}
# Not KSFT_SKIP, which is 4: a command that merely failed with that would pass for a skip.
SKIP_STATUS=177

# Whatever reconfigures the kernel calls this first.
require_vm() {
	[[ ${TCP_AUTOSIZE_VM:-} ]] || fail "this reconfigures the kernel, so it runs only in scripts/vm.sh"
}

# load_module [PARAMETER...]: also into a kernel that is newer than those tested so far.
# shellcheck disable=SC2120
load_module() {
	require_vm
	insmod "${TCP_AUTOSIZE_KO:?}" allow_untested=1 ${HOOKS:+"hooks=$HOOKS"} "$@"
}

# expect_eq ACTUAL EXPECTED
expect_eq() {
	[[ $1 == "$2" ]] || fail "expected '$2' but got '$1'"
}

# expect_contains TEXT PART
expect_contains() {
	[[ $1 == *"$2"* ]] || fail "expected '$2' in: $1"
}

# expect_status STATUS COMMAND...: leaves the command's stdout and stderr in $OUTPUT.
expect_status() {
	local expected=$1 status=0
	shift

	OUTPUT=$("$@" 2>&1) || status=$?
	((status == expected)) || fail "expected status $expected but got $status from $*: $OUTPUT"
}

# expect_failure MESSAGE COMMAND...: the command fails, and says this.
expect_failure() {
	local message=$1
	shift

	if OUTPUT=$("$@" 2>&1); then
		fail "expected a failure from $*: $OUTPUT"
	fi
	expect_contains "$OUTPUT" "$message"
}

# expect_json FILE CONDITION: the jq expression is true.
expect_json() {
	[[ $(jq "$2" "$1") == true ]] || fail "not true: $2"$'\n'"of $1: $(jq -c . "$1" | head -c 2000)"
}

# wait_for SECONDS COMMAND...: until the command succeeds.
wait_for() {
	local limit=$1 deadline=$((SECONDS + $1))
	shift

	until "$@"; do
		((SECONDS <= deadline)) || fail "still not true after $limit s: $*"
		sleep 0.1
	done
}

# Must not be called as a condition, which would turn 'set -e' off inside it.
run_one_test() (
	set -Eeuo pipefail
	shopt -s inherit_errexit
	trap 'echo "${BASH_SOURCE[0]##*/}:$LINENO: status $? from: $BASH_COMMAND" >&2' ERR
	if declare -F tear_down >/dev/null; then
		trap tear_down EXIT
	fi
	if declare -F set_up >/dev/null; then
		set_up
	fi
	"$1"
)

run_tests() {
	local tests test status work

	set +e
	mapfile -t tests < <(compgen -A function test_ | grep -F "${CHOSEN_WORDS[@]/#/-e}")
	work=$(mktemp -d)
	ktap_print_header
	ktap_set_plan "${#tests[@]}"
	for test in "${tests[@]}"; do
		mkdir "$work/$test"
		SCRATCH=$work/$test run_one_test "$test" >"$work/output" 2>&1
		status=$?
		awk '{ print "# " $0 }' "$work/output"
		case $status in
		0) ktap_test_pass "${test#test_}" ;;
		"$SKIP_STATUS") ktap_test_skip "${test#test_}" ;;
		*) ktap_test_fail "${test#test_}" ;;
		esac
	done
	rm -rf "$work"
	ktap_finished
}
