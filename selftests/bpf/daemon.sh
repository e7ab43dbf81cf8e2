#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# tcp-autosized keeps the config's BPF policies loaded, and the congestion hook while it is needed.

# shellcheck source=selftests/bpf/lib/guest.sh
. "$(dirname "$0")/lib/guest.sh"

write_config() {
	cp "$SHIPPED/freebsd.bpf.o" mine.bpf.o
	cat >config.toml <<-END
		[[rule]]
		cgroup = "/web"
		recv_policy = "freebsd"
		send_hook = "congestion"

		[[rule]]
		cgroup = "/mail"

		[bpf]
		policies = ["mine.bpf.o"]
	END
}

start_daemon() {
	make_cgroups web mail
	spawn tcp-autosized --config "$SCRATCH/config.toml" 2>log
	daemon=$!
	wait_for 60 grep -q started log
}

# logged COUNT TEXT
logged() {
	(($(grep -c "$2" log) == $1))
}

reload() {
	local before

	before=$(grep -c reloaded log || true)
	kill -HUP "$daemon"
	wait_for 60 logged $((before + 1)) reloaded
}

test_the_config_is_checked_without_loading() {
	write_config
	expect_status 0 tcp-autosized --check --config config.toml
	expect_contains "$OUTPUT" 'mine.bpf.o: policy freebsd'
	expect_eq "$(</sys/module/tcp_autosize/refcnt)" 0

	sed -i 's/"mine.bpf.o"/&, &/' config.toml
	expect_failure "both define 'freebsd'" tcp-autosized --check --config config.toml
	echo text >mine.bpf.o
	expect_failure 'config.toml:10: policies: mine.bpf.o is not a BPF object' \
		tcp-autosized --check --config config.toml
}

test_other_rules_hold_when_bpf_cannot_be_loaded() {
	write_config
	cp "$PROGRAMS/writes_view.bpf.o" mine.bpf.o
	sed -i 's/freebsd/faulty/' config.toml
	start_daemon
	if kernel_is_too_old; then
		expect_contains "$(<log)" "$TOO_OLD"
	else
		expect_contains "$(<log)" 'the verifier rejected'
	fi
	expect_holds '[.rules[].name] == ["host", "/mail"]' status
	stop TERM "$daemon"
	wait_for 10 grep -qx 0 /sys/module/tcp_autosize/refcnt
}

test_policies_and_the_hook_follow_the_config() {
	local in_force='.policies[-1].rules == ["/web"] and .congestion_hook.loaded'

	need_bpf
	write_config
	start_daemon
	expect_holds "$in_force" policy list

	tcp-autosize policy unload freebsd
	wait_for 60 holds "$in_force" policy list
	reload
	logged 2 ': load policy\|^load policy'

	echo >>mine.bpf.o
	reload
	logged 3 ': load policy\|^load policy'
	expect_holds "$in_force" policy list

	: >config.toml
	reload
	wait_for 10 grep -qx 0 /sys/module/tcp_autosize/refcnt
	is_gone freebsd
}

run_tests
