#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# boot: 6.12
#
# Purging while a download is managed and BPF pins the module.

# shellcheck source=selftests/install/vm/lib.sh
. "$(dirname "$0")/../vm/lib.sh"

test_1_purging_stops_everything() {
	wait_for 120 has_rule $NGINX '.settings.recv_policy == "freebsd"'
	start_download
	nginx_is_managed
	follow Documentation/getting-started.md Remove
	expect_status 1 is_loaded
	expect_status 1 pgrep tcp-autosized
	expect_eq "$(dpkg --audit)$(dkms status)$(systemctl list-unit-files --no-legend 'tcp-autosize*')" ""
	expect_eq "$(sysctl net.ipv4.tcp_{r,w}mem net.core.{r,w}mem_max)" "$(</var/tmp/sysctls)"
	finish_download
}

test_2_no_file_is_left() {
	# The administrator's own, from a recipe.
	rm /etc/modules-load.d/tcp_autosize.conf /etc/sysctl.d/60-tcp_autosize.conf
	expect_eq "$(find / -xdev -iname '*tcp[-_]autosize*')" ""
	[[ ! -e /run/tcp-autosize ]]
	expect_status 1 grep -l autosize /lib/modules/*/modules.dep

	# DKMS's signing key serves every module, and the rest is apt's and systemd's own.
	list_files | comm -13 /var/tmp/files - >"$SCRATCH/new"
	expect_status 1 grep -vE '^/var/(lib/dkms/mok\.(key|pub)|log/apt(/.*)?|lib/apt/.*)$' "$SCRATCH/new"
}

run_tests
