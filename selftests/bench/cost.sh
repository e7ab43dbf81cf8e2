#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
# kernels: any
#
# tcp-autosize-cost counts instructions well enough to tell armed hooks from none, and a server of
# small requests pays no more than the manual's target.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"
require_vm

measure() {
	expect_status 0 tcp-autosize-cost "$BUILD/tcp-autosize" "$@"
	echo "$OUTPUT"
}

# expect_added ROW COLUMN LEAST MOST: in per cent.  The last column is 0, and "managed" is 2.
expect_added() {
	awk -v row="$1" -v back="$2" -v least="$3" -v most="$4" '
		$1 == row { added = $(NF - back) + 0; found = least <= added && added <= most }
		END { exit !found }' <<<"$OUTPUT" || fail "$1 does not add $3% to $4%"
}

test_a_loaded_module_costs_nothing() {
	measure loaded
	expect_added loaded 0 -1 1
}

test_connections_that_take_turns_cost_little() {
	measure 'turns-200-1B'
	expect_eq "$(wc -l <<<"$OUTPUT")" 2
	expect_added turns-200-1B 0 0.5 3
	expect_added turns-200-1B 2 0.5 5
}

test_an_unknown_row_is_refused_with_the_known_ones() {
	expect_failure "no row is 'bogus'" tcp-autosize-cost "$BUILD/tcp-autosize" 50 bogus
	expect_contains "$OUTPUT" " idle-50 "
}

run_tests
