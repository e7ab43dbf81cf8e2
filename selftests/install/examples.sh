#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --memory 1G
# kernels: any
#
# The programs in socket-options.md and netlink.md, as tests.mk compiled them from those pages.

# shellcheck source=selftests/tools/lib/host.sh
. "$(dirname "$0")/../tools/lib/host.sh"

UPLOAD=$BUILD/manual/socket-options COUNTERS=$BUILD/manual/netlink

test_the_upload_is_managed_without_a_rule_and_works_without_the_module() {
	start_peer
	mkfifo input
	"$UPLOAD" 10.0.2.1 9 <input >output &
	exec 3>input
	head -c 1M /dev/zero >&3
	wait_for 60 holds '.sockets | any(.remote.port == 9 and .rule == null and
		.send.policy == "auto" and (.recv.managed | not))' sockets
	exec 3>&-
	wait $!
	[[ $(<output) =~ ^'the send buffer ended at '[1-9][0-9]+' bytes'$ ]] || fail "it said: $(<output)"

	rmmod tcp_autosize
	expect_status 0 "$UPLOAD" 10.0.2.1 9 <<<hello
	expect_eq "$OUTPUT" 'no module: the kernel sizes the buffer'
}

test_the_counters_are_those_that_the_command_shows() {
	expect_status 0 "$COUNTERS"
	expect_contains "$OUTPUT" 'decisions 0'
	expect_eq "$(sort <<<"$OUTPUT")" \
		"$(tcp-autosize --json | jq -r '.counters | to_entries[] | "\(.key) \(.value)"' | sort)"
	rmmod tcp_autosize
	expect_failure 'the module is not loaded' "$COUNTERS"
}

run_tests
