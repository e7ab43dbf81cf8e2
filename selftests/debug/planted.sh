#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# Each check of the sanitizer kernel catches a fault that was planted for it, and fails the run.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

set_up() {
	planted=$("$TOP/scripts/test-module.sh" "$TOP/selftests/debug/planted" debug)
}

# expect_failed_run COMMAND: though the command itself succeeds.
expect_failed_run() {
	expect_status 125 "$TOP/scripts/vm.sh" --kernel debug --virtual-time --cpus 3 --memory 1G \
		--console "$SCRATCH/console" -- sh -c "$1"
	expect_contains "$OUTPUT" "complained"
}

test_every_check_reports() {
	local report

	expect_failed_run "echo 0 >/proc/sys/kernel/panic_on_warn && insmod $planted"
	for report in 'KASAN: slab-use-after-free' 'UBSAN: shift-out-of-bounds' \
		'sleeping function called from invalid context' 'suspicious RCU usage' \
		'possible circular locking dependency'; do
		grep -q "$report" "$SCRATCH/console" || fail "the kernel did not report: $report"
	done
}

test_a_leak_alone_fails_the_run() {
	expect_failed_run "insmod $planted only_leak=1"
	expect_eq "$(grep -c 'unreferenced object.*size 1024' "$SCRATCH/console")" 4
	expect_contains "$OUTPUT" "kmemleak: the scan found leaks"
}

run_tests
