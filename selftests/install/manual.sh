#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# The man pages, the completion and the manual's configs, against the programs themselves.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

MAN=$TOP/Documentation/man

# expect_in_page PAGE WORD...
expect_in_page() {
	local page=$1 word
	shift

	(($#)) || fail "nothing to look for in $page"
	mandoc -T ascii -O width=1000 "$MAN/$page" | sed 's/.\x08//g' >"$SCRATCH/text"
	for word; do
		grep -qwe "$word" "$SCRATCH/text" || fail "$page does not mention $word"
	done
}

options_of() {
	"$@" --help | grep -oE -e '--[a-z-]+'
}

# completions WORD...: what the Tab key offers for the last word, sorted, on one line.
completions() {
	bash -s -- "$TOP/tools/cli/completion.sh" "$@" <<-'EOF' | sort | xargs
		. /usr/share/bash-completion/bash_completion
		. "$1"
		shift
		COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMP_LINE="$*" COMP_POINT=${#COMP_LINE}
		read -r _ _ function _ < <(complete -p "$1")
		"$function" "$1" 2>/dev/null
		printf '%s\n' "${COMPREPLY[@]}"
	EOF
}

test_the_man_pages_are_well_formed() {
	mandoc -T lint -W warning "$MAN"/*
}

# shellcheck disable=SC2046
test_the_man_pages_have_every_command_option_and_setting() {
	local command

	for command in $(tcp-autosize --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p'); do
		expect_in_page tcp-autosize.8 "$command" $(options_of tcp-autosize "$command")
	done
	expect_eq "$command" doctor
	expect_in_page tcp-autosized.8 $(options_of tcp-autosized)
	expect_in_page tcp-autosize-pods.8 $(options_of tcp-autosize-pods)
	expect_in_page tcp-autosize.toml.5 $(sed -n 's/^#\([a-z_]*\) = .*/\1/p' "$TOP/tools/daemon/config.toml")
	expect_in_page tcp_autosize.7 $(sed -n 's/^\t{ "\([a-z_]*\)",.*/\1/p' "$TOP/module/control/sysctl.c")
	expect_in_page tcp_autosize.7 $(awk '$3 ~ /^0x41..$/ { print $2 }' "$TOP/uapi/tcp_autosize.h")
}

test_commands_options_and_files_are_completed() {
	expect_eq "$(completions tcp-autosize re)" 'record reset resume'
	expect_eq "$(completions tcp-autosize --json policy '')" 'list load unload'
	expect_eq "$(completions tcp-autosize enable web --send)" '--send --send-budget --send-hook'
	expect_eq "$(completions tcp-autosize top --sort '')" 'buffer queued rate'
	expect_eq "$(completions tcp-autosize top --limit '')" ''
	expect_eq "$(completions tcp-autosized --c)" '--check --config'
	cd "$SCRATCH"
	touch mine.bpf.c mine.bpf.o
	expect_eq "$(completions tcp-autosize policy load mi)" mine.bpf.o
}

test_the_values_completed_are_those_that_the_help_names() {
	local option value values

	for option in --send --recv --share --app-buffers --send-hook --engine; do
		values=$(completions tcp-autosize enable web $option '')
		[[ $values ]] || fail "nothing is offered for $option"
		for value in $values; do
			expect_contains "$(tcp-autosize enable --help | grep -A1 -e "^  $option ")" "$value"
		done
	done
}

test_the_configs_in_the_manual_are_valid() {
	local config

	cd "$SCRATCH"
	awk '/^```/ { file = $0 == "```toml" ? ++count ".toml" : ""; next } file { print >file }' \
		"$TOP"/Documentation/{getting-started,recipes,configuration,without-module}.md
	grep -E '^(\[containers\]|[a-z_]+_budget =)' "$TOP/Documentation/containers.md" >containers.toml
	sed -n '/^\.EX/,/^\.EE/{/^\./!p}' "$MAN/tcp-autosize.toml.5" >man.toml
	sed 's/^#\([[a-z]\)/\1/' "$TOP/tools/daemon/config.toml" | grep -v '^# ' >shipped.toml
	for config in 1.toml *.toml; do
		expect_status 0 tcp-autosized --check --config "$config"
		[[ $OUTPUT != *'valid: 0 rules'* ]] || fail "$config has no rule"
	done
}

run_tests
