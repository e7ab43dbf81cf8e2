#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# boot: trixie 6.12
#
# The same packages on a fresh Debian 13, from installing to purging.

# shellcheck source=selftests/install/vm/lib.sh
. "$(dirname "$0")/../vm/lib.sh"

test_1_installing_builds_the_module() {
	prepare_host
	follow Documentation/getting-started.md Install
	expect_packages_configured
	expect_eq "$(built_for)" 6.12
	expect_status 1 is_loaded
}

test_2_the_daemon_has_nginx_managed() {
	follow Documentation/getting-started.md 'Keep a service under a rule'
	remove_guard
	start_download
	nginx_is_managed
}

test_3_a_download_survives_purging() {
	follow Documentation/getting-started.md Remove
	expect_status 1 is_loaded
	expect_status 1 pgrep tcp-autosized
	expect_eq "$(dpkg --audit)$(dkms status)" ""
	finish_download
}

run_tests
