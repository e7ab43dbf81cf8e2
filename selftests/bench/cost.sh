#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
# kernels: any
#
# tcp-autosize-cost counts instructions well enough to tell armed hooks from none.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"
require_vm

# instructions STATE
instructions() {
	sed -nE "s/^$1  +([0-9]+) .*/\1/p" <<<"$OUTPUT" | grep .
}

test_each_state_costs_more_than_the_one_before() {
	local none other managed

	expect_status 0 tcp-autosize-cost "$BUILD/tcp-autosize"
	none=$(instructions 'no module')
	other=$(instructions 'enabled for another cgroup')
	managed=$(instructions managed)
	((0 < none && none < other && other < managed)) || fail "they are out of order: $OUTPUT"
}

run_tests
