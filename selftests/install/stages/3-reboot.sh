#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# boot: bookworm 6.12
#
# The other kernel: the rule returns by itself, the recipes work, and the unit may load BPF.

# shellcheck source=selftests/install/vm/lib.sh
. "$(dirname "$0")/../vm/lib.sh"

test_1_nginx_is_managed_from_boot() {
	start_download
	nginx_is_managed
	expect_holds '.checks | all(.result == "ok")' doctor
}

test_2_the_recipe_for_a_proxy() {
	follow Documentation/recipes.md 'A proxy with slow clients'
	wait_for 60 has_rule $NGINX '.send.budget == 268435456 and .settings.app_buffers == "ceiling"'
	finish_download
}

test_3_the_recipe_for_containers() {
	local pod=/kubepods.slice/kubepods-burstable.slice/kubepods-burstable-pod1.slice cgroup docker

	follow Documentation/recipes.md 'A container host'
	expect_contains "$OUTPUT" 'tcp_autosize_limited_sockets{'
	# Named as the runtimes name theirs.
	docker=docker-$(printf %064d 1).scope
	systemd-run --quiet --scope --unit "$docker" sleep 1d &>/dev/null &
	systemd-run --quiet --slice "${pod##*/}" sleep 1d
	for cgroup in "/system.slice/$docker" $pod; do
		wait_for 60 has_rule "$cgroup" '.settings.recv_budget == 134217728'
	done
	kill $!
}

test_4_the_recipe_for_a_bloated_link() {
	systemctl start user.slice
	follow Documentation/recipes.md 'A bufferbloated link'
	wait_for 60 has_rule /user.slice '.settings.send_policy == "off"'
}

test_5_the_recipe_for_bulk_transfers() {
	follow Documentation/recipes.md 'A bulk transfer host'
	has_rule host '.enabled and .settings.app_buffers == "override"'
}

test_6_the_confined_daemon_loads_and_unloads_bpf() {
	local config=/etc/tcp-autosize/config.d/zz-bpf.toml

	cat >$config <<-END
		[bpf]
		policies = ["/usr/lib/tcp-autosize/freebsd.bpf.o"]

		[[rule]]
		cgroup = "nginx.service"
		recv_policy = "freebsd"
		send_hook = "congestion"
	END
	systemctl reload tcp-autosized
	wait_for 120 has_rule $NGINX '.settings.recv_policy == "freebsd"'
	expect_holds .congestion_hook.loaded policy list

	mv $config /var/tmp/
	systemctl reload tcp-autosized
	wait_for 120 holds '.congestion_hook.loaded or (.policies | any(.bpf)) | not' policy list
	# So that the upgrade and the purge meet a pinned module.
	mv "/var/tmp/${config##*/}" $config
}

run_tests
