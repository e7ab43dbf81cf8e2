#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# boot: bookworm 6.12 lockdown=integrity
#
# The kernel as under Secure Boot, before DKMS's key is enrolled.

# shellcheck source=selftests/install/vm/lib.sh
. "$(dirname "$0")/../vm/lib.sh"

FIX='mokutil --import /var/lib/dkms/mok.pub'

test_1_the_refused_module_gets_the_fix_named() {
	expect_contains "$(modinfo -F signer tcp_autosize)" DKMS
	expect_status 1 modprobe tcp_autosize
	echo "$OUTPUT"
	expect_contains "$(<"$TOP/Documentation/troubleshooting.md")" "${OUTPUT##*: }"
	expect_failure "$FIX" tcp-autosize doctor
	expect_status 0 /etc/kernel/postinst.d/tcp-autosize-dkms "$(uname -r)"
	expect_contains "$OUTPUT" "$FIX"
	[[ -s ${FIX##* } ]]
}

test_2_the_daemon_waits_and_nginx_serves() {
	expect_contains "$(systemctl status tcp-autosized)" 'waiting for the module'
	start_download
	finish_download
}

run_tests
