#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# The README's row for nginx, as ratios to stock.  The benchmark starts its own VMs.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

test_the_distant_client_is_faster_on_less_memory() {
	"$TOP/selftests/bench/scripts/nginx.sh" --repeats 1 stock autosize >"$SCRATCH/table"
	cat "$SCRATCH/table"
	jq -Rn '[inputs | [splits(" +")] | { (.[0]): { distant: .[1], slow: .[3], memory: .[5] } }]
		| .[1:] | add | map_values(map_values(tonumber))' <"$SCRATCH/table" >"$SCRATCH/figures"
	expect_json "$SCRATCH/figures" '.autosize.distant >= 3.6 * .stock.distant'
	# curl limits the slow clients to this.
	expect_json "$SCRATCH/figures" '.autosize.slow >= 100'
	expect_json "$SCRATCH/figures" '.autosize.memory <= 0.9 * .stock.memory'
}

run_tests
