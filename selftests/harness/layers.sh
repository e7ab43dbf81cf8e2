#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# The check of the module's layers, given made-up modules that break each of its rules.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

# add FILE LINE...: a source, and the object of a .c file.
add() {
	local file=$SCRATCH/$1
	shift

	mkdir -p "${file%/*}"
	printf '%s\n' "$@" >"$file"
	[[ $file != *.c ]] || cc -I"$SCRATCH" -c -o "${file%.c}.o" "$file"
}

# add_caller FILE FUNCTION CALLEE
add_caller() {
	add "$1" "void $3(void);" "void $2(void) { $3(); }"
}

expect_refused() {
	expect_failure "$1" "$TOP/scripts/layers.sh" "$SCRATCH"
}

set_up() {
	add core/low.h 'void low(void);'
	add core/low.c '#include "low.h"' 'void low(void) {}'
	add hooks/high.h 'extern int level;'
	add hooks/high.c '#include "core/low.h"' 'int level;' 'void high(void) { low(); }'
}

test_calls_downward_and_within_a_layer_pass() {
	add_caller hooks/beside.c beside high
	"$TOP/scripts/layers.sh" "$SCRATCH"
}

test_a_call_upward_fails() {
	add_caller budget/middle.c middle high
	expect_refused 'budget/middle.o uses high of hooks/high.o, which is in a higher layer'
}

test_a_variable_of_a_higher_layer_fails() {
	add budget/middle.c 'extern int level;' 'int middle(void) { return level; }'
	expect_refused 'budget/middle.o uses level of hooks/high.o'
}

test_an_include_upward_fails_however_it_is_spelt() {
	add core/plain.h '#include "hooks/high.h"'
	add core/relative.h '#include "../hooks/high.h"'
	expect_refused 'core/plain.h includes hooks/high.h'
	expect_refused 'core/relative.h includes hooks/high.h'
}

test_a_circle_within_a_layer_fails() {
	add_caller sizing/a.c a b
	add_caller sizing/b.c b c
	add_caller sizing/c.c c a
	expect_refused 'call each other in a circle'
	expect_contains "$OUTPUT" '  sizing/b.o'
}

test_a_file_outside_the_layers_fails() {
	add_caller stray.c stray low
	expect_refused 'stray.c is in none of the layers'
}

test_a_source_that_was_not_built_fails() {
	rm "$SCRATCH/core/low.o"
	expect_refused 'core/low.c has no object'
}

test_the_tools_include_only_downward() {
	cd "$SCRATCH"
	add tools/base/low.h '#pragma once'
	add tools/cli/high.h '#include "base/low.h"'
	"$TOP/scripts/layers.sh" --tools tools
	add tools/assess/middle.cpp '#include "cli/high.h"'
	expect_failure 'assess/middle.cpp includes cli/high.h' "$TOP/scripts/layers.sh" --tools tools
	add tools/lib/stray.h ''
	expect_failure 'lib/stray.h is in none of the layers' "$TOP/scripts/layers.sh" --tools tools
}

run_tests
