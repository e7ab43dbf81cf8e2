#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# The README's row for nginx, as ratios to stock.  The benchmark starts its own VMs.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

# compare VARIANT
compare() {
	"$TOP/selftests/bench/scripts/nginx.sh" --repeats 1 stock "$1" >"$SCRATCH/table"
	cat "$SCRATCH/table"
	jq -Rn '[inputs | [splits(" +")] | { (.[0]): { distant: .[1], slow: .[3], memory: .[5] } }]
		| .[1:] | add | map_values(map_values(tonumber))' <"$SCRATCH/table" >"$SCRATCH/figures"
}

test_the_distant_client_is_faster_on_no_more_memory() {
	compare autosize
	expect_json "$SCRATCH/figures" '.autosize.distant >= 3.6 * .stock.distant'
	# curl limits the slow clients to this.
	expect_json "$SCRATCH/figures" '.autosize.slow >= 100'
	# Most of it is curl's, which 'auto' leaves to the kernel.  How far those buffers grow depends
	# on the losses of the first second, so runs of 'auto' have held from 120 to 162 MiB.
	expect_json "$SCRATCH/figures" '.autosize.memory <= 1.1 * .stock.memory'
}

test_auto_lean_is_as_fast_on_a_quarter_of_the_memory() {
	compare lean
	expect_json "$SCRATCH/figures" '.lean.distant >= 3.6 * .stock.distant'
	expect_json "$SCRATCH/figures" '.lean.memory <= 0.25 * .stock.memory'
}

run_tests
