#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# boot: bookworm 6.12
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
	expect_eq "$(dpkg --audit)$(dkms status)" ""
	expect_eq "$(systemctl show --value --property LoadState tcp-autosized)" not-found
	expect_eq "$(sysctl net.ipv4.tcp_{r,w}mem net.core.{r,w}mem_max)" "$(</var/tmp/sysctls)"
	finish_download
}

test_2_no_file_is_left() {
	# The administrator's own: the packages' files, and those of a recipe.
	rm -r ~newcomer/build /etc/modules-load.d/tcp_autosize.conf /etc/sysctl.d/60-tcp_autosize.conf
	expect_eq "$(find / -xdev -iname '*tcp[-_]autosize*')" ""
	[[ ! -e /run/tcp-autosize ]]
	expect_status 1 grep -l autosize /lib/modules/*/modules.dep

	# Nor one by another name. DKMS's key serves every module, and the rest is the system's own.
	list_files | comm -13 /var/tmp/files - >"$SCRATCH/new"
	expect_status 1 grep -vE '^/var/(lib/dkms/mok\.(key|pub)|(log|lib/(apt|dpkg|sudo|systemd))/.*)$' "$SCRATCH/new"
}

run_tests
