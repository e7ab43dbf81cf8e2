#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# What needs no module: help, wrong command lines, and --check.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

COMMANDS=(assess status enable disable reset sockets top record events policy doctor)

# expect_documented PAGE HELP: the page mentions every option in the help.
expect_documented() {
	local option

	while read -r option; do
		grep -q -e "$option" "$TOP/Documentation/$1" || fail "$1 does not mention $option"
	done < <(grep -oE -e '--[a-z-]+' <<<"$2")
}

test_every_command_has_help_and_is_in_the_manual() {
	local command

	for command in "${COMMANDS[@]}"; do
		expect_contains "$(tcp-autosize --help)" "  $command "
		expect_status 0 tcp-autosize "$command" --help
		expect_contains "$OUTPUT" --json
		expect_documented cli.md "$OUTPUT"
	done
	expect_status 0 tcp-autosized --help
	expect_documented configuration.md "$OUTPUT"
	[[ $(tcp-autosize --version) =~ ^tcp-autosize\ [0-9] ]]
}

# expect_usage_error MESSAGE ARG...
expect_usage_error() {
	expect_status 2 tcp-autosize "${@:2}"
	expect_contains "$OUTPUT" "$1"
}

test_a_wrong_command_line_gets_its_cause_and_status_2() {
	expect_usage_error "'tcp-autosize --help'" frobnicate
	expect_usage_error "CGROUP is required" enable
	expect_usage_error "'tcp-autosize sockets --help'" sockets --bogus
	expect_usage_error "--send-budget: '64Q' is not a size" enable absent --send-budget 64Q
	expect_usage_error "--max-buf: '1' is out of range" enable absent --max-buf 1
	expect_usage_error "choose maxmin, rr or pq" enable absent --share fair
	expect_usage_error "--interval: '0' is out of range" top --interval 0
	expect_usage_error "--count: '-1'" top --count=-1
	expect_usage_error "--duration: 'ever' is not a time" record -d ever
	expect_usage_error '\x1b[2J' $'\e[2J'
}

# Each of these fails before anything is sampled.
test_assess_names_a_bad_file_before_it_starts() {
	cd "$SCRATCH"
	echo '{"sockets": []}' >foreign.json
	expect_failure "foreign.json: it is JSON, but not an assessment" \
		tcp-autosize assess --compare foreign.json
	expect_failure "cannot read absent.json" tcp-autosize assess --compare absent.json
	expect_failure "larger than the limit" tcp-autosize assess --compare /dev/zero
	expect_failure "cannot write absent/saved" tcp-autosize assess --save absent/saved
	expect_failure "cannot write absent/page" tcp-autosize assess --save saved -o absent/page
	expect_usage_error "both name" assess --save same --output ./same
	expect_usage_error "would overwrite" assess --compare foreign.json --output foreign.json
	expect_usage_error "choose from 1 s" assess --duration 100ms
	expect_eq "$(ls)" foreign.json
}

test_check_shows_how_the_config_was_read() {
	cd "$SCRATCH"
	printf '[[rule]]\r\ncgroup = "web"\r\nsend_budget = "64 mb"\r\n' | iconv -t UTF-16 >good.toml
	expect_status 0 tcp-autosized --check --config good.toml
	expect_contains "$OUTPUT" "good.toml:2: web: send_budget 64M"

	printf '[[rule]]\ncgroup = "web"\nmax_buf = "big"\n' >bad.toml
	expect_status 1 tcp-autosized --check --config bad.toml
	expect_contains "$OUTPUT" "bad.toml:3: max_buf: 'big' is not a size"
	expect_failure "Is a directory" tcp-autosized --check --config .
	expect_failure "larger than the limit" tcp-autosized --check --config /dev/zero
}

run_tests
