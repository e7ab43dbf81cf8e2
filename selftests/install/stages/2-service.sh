#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# boot: bookworm 6.1
#
# A first rule for nginx, and the daemon's life under systemd.

# shellcheck source=selftests/install/vm/lib.sh
. "$(dirname "$0")/../vm/lib.sh"

test_1_a_trial_leaves_no_rule() {
	expect_status 1 is_loaded
	start_download
	follow Documentation/getting-started.md 'Try it on half of the connections'
	expect_contains "${OUTPUT,,}" 'too few'
	expect_holds '.connections.managed == 0 and (.rules | any(.enabled) | not)' status
	rmmod tcp_autosize
}

test_2_the_readmes_lines_manage_nginx() {
	follow README.md 'Use it for one service'
	expect_contains "$(systemctl status tcp-autosized)" '1 rule in force'
	follow Documentation/getting-started.md 'Keep a service under a rule'
	expect_contains "$OUTPUT" 'the others are the control group'
	remove_guard
	wait_for 60 nginx_is_managed
}

test_3_traffic_does_not_notice_the_daemon_stop_or_die() {
	local pid

	systemctl stop tcp-autosized
	nginx_is_managed
	systemctl start tcp-autosized
	pid=$(daemon_pid)
	kill -KILL "$pid"
	nginx_is_managed
	wait_for 60 test ! -e "/proc/$pid"
	wait_for 60 systemctl is-active --quiet tcp-autosized
	finish_download
}

test_4_a_restarted_nginx_is_managed_again() {
	local id

	id=$(stat -c %i /sys/fs/cgroup$NGINX)
	systemctl restart nginx
	wait_for 60 has_rule $NGINX ".cgroup_id != $id"
	start_download
	nginx_is_managed
	finish_download
}

test_5_reloading_applies_a_good_config_and_refuses_a_bad_one() {
	local config=/etc/tcp-autosize/config.d/nginx.toml pid

	pid=$(daemon_pid)
	echo 'send_budget = "lots"' >>$config
	expect_status 1 systemctl reload tcp-autosized
	has_rule $NGINX '.settings.send_budget == 0'
	sed -i s/lots/64M/ $config
	systemctl reload tcp-autosized
	wait_for 60 has_rule $NGINX '.settings.send_budget == 67108864'
	expect_eq "$(daemon_pid)" "$pid"
	follow Documentation/troubleshooting.md 'Start here'
	expect_contains "$OUTPUT" "'lots' is not a size"
}

test_6_the_daemon_is_confined() {
	local status

	# The scale is 0 to 100, and an unconfined service has 96.
	# It gives no credit for the paths that stand in for ProtectKernelTunables.
	systemd-analyze security --threshold=26 tcp-autosized | tail -n1
	status=$(<"/proc/$(daemon_pid)/status")
	expect_contains "$status" $'CapEff:\t0000000000201000'
	expect_contains "$status" $'Seccomp:\t2'

	follow Documentation/configuration.md 'The systemd unit'
	expect_contains "$(<"/proc/$(daemon_pid)/status")" $'CapEff:\t0000000000001000'
	tcp-autosize disable nginx
	wait_for 60 has_rule $NGINX
	rm -r /etc/systemd/system/tcp-autosized.service.d
}

test_7_the_man_pages_and_the_completion_are_found() {
	expect_status 0 man -w tcp-autosize tcp-autosized tcp-autosize.toml tcp_autosize
	expect_status 0 as_newcomer <<-'END'
		set +e
		. /usr/share/bash-completion/bash_completion
		__load_completion tcp-autosize
		for word in ngi system.slice/ngi /sys/fs/cgroup/system.slice/ngi; do
			COMP_WORDS=(tcp-autosize enable "$word") COMP_CWORD=2
			COMP_LINE=${COMP_WORDS[*]} COMP_POINT=${#COMP_LINE}
			_tcp_autosize tcp-autosize
			echo "${COMPREPLY[*]}"
		done
	END
	expect_eq "$(xargs <<<"$OUTPUT")" "nginx.service ${NGINX#/} /sys/fs/cgroup$NGINX"
}

run_tests
