#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# boot: bookworm 6.12
#
# One download lives through an upgrade and a reload of the module.

# shellcheck source=selftests/install/vm/lib.sh
. "$(dirname "$0")/../vm/lib.sh"

expect_every_rule() {
	has_rule host '.enabled and .settings.app_buffers == "override"'
	wait_for 120 has_rule $NGINX '.settings.recv_policy == "freebsd"'
}

test_1_upgrading_rebuilds_and_restarts_and_keeps_the_rules() {
	local pid module

	expect_every_rule
	start_download
	pid=$(daemon_pid)
	module=$(modinfo -n tcp_autosize)
	echo '# mine' >>/etc/tcp-autosize/config.toml
	touch "$SCRATCH/before"

	expect_status 0 apt-get install "$TOP"/upgrade/*.deb
	grep tcp-autosize-dkms: <<<"$OUTPUT"
	expect_contains "$OUTPUT" 'stays in use until a reboot'
	expect_packages_configured
	expect_contains "$(dpkg-query -W tcp-autosize)" +1
	expect_eq "$(built_for)" '6.1 6.12'
	[[ $module -nt $SCRATCH/before ]]
	systemctl is-active --quiet tcp-autosized
	[[ $(daemon_pid) != "$pid" ]]
	expect_eq "$(tail -n1 /etc/tcp-autosize/config.toml)" '# mine'
	expect_every_rule
	nginx_is_managed
}

test_2_the_module_can_be_reloaded() {
	expect_failure 'in use' rmmod tcp_autosize
	follow Documentation/getting-started.md Upgrade
	expect_every_rule
	wait_for 60 nginx_is_managed
	finish_download
}

run_tests
