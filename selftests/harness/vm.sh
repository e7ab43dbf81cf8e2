#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# The VM runner: what the guest is given, and that every way of going wrong is a failure.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

vm() {
	"$TOP/scripts/vm.sh" --memory 512M "$@"
}

test_status_and_both_outputs_reach_the_host() {
	local status=0

	vm -- sh -c 'seq 50000; echo err >/dev/stderr; sleep 1000 & exit 42' \
		>"$SCRATCH/out" 2>"$SCRATCH/err" || status=$?
	expect_eq "$status" 42
	seq 50000 | cmp - "$SCRATCH/out"
	expect_eq "$(tail -n1 "$SCRATCH/err")" err
}

test_guest_has_the_kernel_the_directory_and_no_network_card() {
	local dir="$SCRATCH/a b,c"

	mkdir "$dir"
	cd "$dir"
	# shellcheck disable=SC2016
	expect_eq "$(vm --kernel 6.1 --cpus 2 -- sh -c 'modprobe veth && uname -r && pwd && nproc &&
		ls /sys/class/net && echo "$1"' sh "it's \$literal")" \
		"$(printf '%s\n' "$("$TOP/scripts/kernel.sh" release 6.1)" "$(pwd -P)" 2 lo "it's \$literal")"
}

test_only_writes_to_a_share_reach_the_host() {
	cd "$SCRATCH"
	mkdir shared,dir private
	vm --share shared,dir -- touch shared,dir/file private/file /tmp/file /run/file
	expect_eq "$(find . -type f)" ./shared,dir/file
}

test_each_cpu_has_a_thread_of_the_hosts() {
	cd "$SCRATCH"
	vm --kernel 6.1 --cpus 2 --share . --console console -- \
		sh -c 'touch up; until [ -e seen ]; do sleep 1; done' &
	wait_for 900 test -e up
	ps -Lo comm= -p "$(pgrep -nf "path=$SCRATCH/console")" >threads || true
	touch seen
	wait $!
	expect_eq "$(grep -cE '^CPU ./(TCG|KVM)' threads)" 2
}

test_virtual_time_skips_idleness() {
	vm --virtual-time --timeout 300 -- sleep 1000
}

test_kernel_warning_fails() {
	local warn

	warn=$("$TOP/scripts/test-module.sh" "$TOP/selftests/harness/warn" 6.12)
	expect_status 125 vm -- sh -c "insmod $warn; exit 0"
	expect_contains "$OUTPUT" "the warning that the test asked for"
}

test_complaint_without_a_panic_fails() {
	expect_status 125 vm -- sh -c 'echo "<3>BUG: only printed" >/dev/kmsg'
	expect_contains "$OUTPUT" "complained"
}

test_the_first_complaint_is_shown_however_much_follows() {
	# shellcheck disable=SC2016
	expect_status 125 vm -- sh -c 'for line in "the cause" "BUG: first" $(seq 300) "BUG: last"; do
		echo "<3>$line" >/dev/kmsg; done'
	expect_contains "$OUTPUT" "] the cause"
}

test_hang_fails() {
	expect_status 124 vm --timeout 10 -- sleep 1000
	expect_contains "$OUTPUT" "hung"
}

test_missing_result_fails() {
	expect_status 125 vm -- /run/vm/busybox poweroff -f
	expect_contains "$OUTPUT" "without a result"
}

test_bad_options_are_named() {
	expect_failure "unknown kernel series 'stable'" vm --kernel stable -- true
	expect_failure "has no headers of Linux 5.4" vm --kernel 5.4 -- true
	expect_failure "--cpus: 'many'" vm --cpus many -- true
	expect_failure "--memory: 'lots'" vm --memory lots -- true
	expect_failure "--timeout needs a value" vm --timeout
	expect_failure "is not a directory" vm --share "$SCRATCH/absent" -- true
	expect_failure "no command" vm --
}

run_tests
