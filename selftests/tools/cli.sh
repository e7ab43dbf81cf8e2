#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --memory 1G
# kernels: any
#
# Every command of tcp-autosize, against the module and real traffic.

# shellcheck source=selftests/tools/lib/host.sh
. "$(dirname "$0")/lib/host.sh"

WEB=system.slice/web.service

start_managed_sender() {
	start_peer
	start_sender $WEB web
	sender=$!
	tcp-autosize enable web "$@" >/dev/null
}

# in_container COMMAND...: in a cgroup namespace whose root is the service's cgroup.
in_container() (
	echo 0 >$CGROUPS/$WEB/cgroup.procs
	unshare --cgroup "$@"
)

# status_says TEXT [WRAPPER]
status_says() {
	[[ $("${@:2}" tcp-autosize) == *"$1"* ]]
}

test_without_the_module_the_fix_is_named() {
	local command

	rmmod tcp_autosize
	for command in status 'enable /' 'disable /' sockets top record; do
		# shellcheck disable=SC2086
		expect_status 1 tcp-autosize $command
		expect_contains "$OUTPUT" "modprobe tcp_autosize"
	done
	expect_eq "$(ls)" ""
}

test_enable_sets_every_setting_and_disable_removes_the_rule() {
	make_cgroups $WEB
	expect_status 0 tcp-autosize
	expect_contains "$OUTPUT" "No rule is enabled"

	tcp-autosize enable web.service --send PSC --recv sobas --share rr --send-budget 64M \
		--recv-budget '32 mb' --max-buf 8MiB --app-buffers Ceiling --observe \
		--window-scale Kernel >/dev/null
	expect_holds '.rules[1] | .name == "/'$WEB'" and .owner == null and .send.budget == 67108864 and
		.settings == {send_policy: "psc", recv_policy: "sobas", share: "rr",
			send_budget: 67108864, recv_budget: 33554432, max_buf: 8388608,
			app_buffers: "ceiling", observe: true, send_hook: "packet", window_scale: "kernel",
			sample: 100, skip_ports: [], skip_peers: [], engine: "module", loopback: false}' status
	expect_holds '.changed and .previous.settings.observe and .rule.settings.send_budget == 0 and
		.rule.send.budget > 0' enable $CGROUPS/$WEB/
	expect_holds '.changed and .rule == null' disable $WEB
	expect_holds '.changed | not' disable web
	expect_holds '[.rules[].name] == ["host"]' status
}

test_mistakes_change_nothing() {
	make_cgroups $WEB
	expect_failure "systemctl start mail.service" tcp-autosize enable mail
	expect_failure "choose auto, auto-lean, psc, los or off" tcp-autosize enable web --send drs
	expect_failure "sysctl net.tcp_autosize.enable=1" tcp-autosize enable host
	expect_failure "there is no cgroup /absent" tcp-autosize sockets --cgroup /absent
	expect_holds '.rules | length == 1' status
}

test_an_unprivileged_user_can_look_but_not_change() {
	start_managed_sender --max-buf 1M
	expect_failure "sudo" as_nobody tcp-autosize enable web
	expect_failure "CAP_NET_ADMIN" as_nobody tcp-autosize disable web
	expect_failure "as root" as_nobody tcp-autosize events
	expect_holds '.rules[1].settings.max_buf == 1048576' status
	as_nobody tcp-autosize sockets --json >sockets.json
	expect_json sockets.json '[.sockets[] | [.rule, .process]] == [["/'$WEB'", null]]'
}

test_status_and_sockets_say_what_limits_whom() {
	start_managed_sender --send-budget 64K
	start_sender batch batch
	wait_for 60 holds '.rules[1].send.reasons == {budget: 1}' status
	expect_holds '.connections == {total: 4, managed: 1, observed: 0, unmanaged: 3,
		unmanaged_reasons: {"no-rule": 3}} and (.counters | length > 0)' status
	expect_contains "$(tcp-autosize)" "Sizing 1 of 4 connections."

	expect_holds '.sockets | length == 1 and (.[0] | .process == "web" and .pid == '"$sender"' and
		.remote == {address: "10.0.2.1", port: 9} and .cgroup == "/'$WEB'" and
		.state == "established" and .send.policy == "auto" and .send.rtt_us >= 20000 and
		.send.bytes > 0 and .cwnd > 0)' sockets --managed
	expect_holds '[.sockets[] | [.process, .send.reason]] == [["batch", "no-rule"]]' sockets -c batch
	expect_status 0 tcp-autosize sockets --cgroup system.slice
	expect_contains "$OUTPUT" "web[$sender]"
}

test_the_ancestor_whose_budget_binds_is_named_even_to_a_container() {
	start_managed_sender
	tcp-autosize enable system.slice --send-budget 64K >/dev/null
	wait_for 60 holds '.rules[2] | .parent == "/system.slice" and
		.send.limited_by == "/system.slice" and .send.queued > 0' status
	wait_for 60 holds '.sockets[0].send.limited_by == "/system.slice"' sockets --managed
	wait_for 60 status_says "The send budget of /system.slice (64K) holds back 1 connection."
	wait_for 60 status_says "The send budget of a rule outside this cgroup namespace holds back 1" \
		in_container
}

test_the_hosts_rule_shows_as_the_sysctls_set_it() {
	start_peer
	start_sender batch batch
	sysctl -q net.tcp_autosize.{recv_policy=drs,enable=1}
	expect_holds '.rules[0] | .enabled and .settings.recv_policy == "drs" and .connections == 2' status
	expect_contains "$(tcp-autosize disable batch)" "The rule of the host covers it"
}

test_hostile_names_stay_text() {
	local command

	start_peer
	start_sender "$HOSTILE" "$HOSTILE"
	expect_plain "$(tcp-autosize enable "$HOSTILE")"
	for command in status sockets 'top -n1 -i 50ms'; do
		# shellcheck disable=SC2086
		expect_status 0 tcp-autosize $command
		expect_contains "$OUTPUT" '<b>"\x1b[31m\xff'
		expect_plain "$OUTPUT"
	done
	expect_holds '.sockets[0].process == "<b>\"\u001b[31m\ufffd\\"' sockets -m
	expect_status 0 tcp-autosize record -d 50ms -o -
	expect_contains "$OUTPUT" '&#60;b&#62;&#34;\x1b[31m\xff'
	expect_plain "$OUTPUT"
}

test_top_prints_frames_into_a_pipe() {
	start_managed_sender
	tcp-autosize top --json --count 3 --interval 500ms --managed | jq -s . >frames.json
	expect_json frames.json 'length == 3 and all(.sockets | length == 1) and
		any(.sockets[0].send.bits_per_second > 0)'
}

test_top_takes_keys_survives_a_reload_and_restores_the_terminal() {
	local terminal

	start_managed_sender
	mkfifo keys
	exec 3<>keys
	TERM=xterm script -qefc 'stty -g >before; tcp-autosize top -i 300ms && stty -g >after' screen \
		<keys >/dev/null &
	terminal=$!
	children+=("$terminal")
	wait_for 60 grep -qsF "web[$sender]" screen
	printf sm >&3
	wait_for 60 grep -q "sort: queued  m show: managed" screen
	rmmod tcp_autosize
	wait_for 60 grep -q "has been unloaded" screen
	load_module
	wait_for 60 grep -q "Sizing 0 of" screen
	printf q >&3
	wait "$terminal"
	cmp before after
	grep -qF $'\e[?25h\e[?1049l' screen
}

test_record_writes_a_page_or_json() {
	start_managed_sender
	tcp-autosize record --duration 1s --cgroup web 2>/dev/null
	expect_eq "$(grep -o '<svg' tcp-autosize-*.html | wc -l)" 2
	grep -qF "web[$sender]" tcp-autosize-*.html
	expect_holds '.sockets_seen == 2 and (.sockets | length == 1) and (.sockets[0].samples |
		(.time_us | length) >= 2 and (.time_us | length) == (.send.buffer | length) and
		.send.bytes[-1] + .recv.bytes[-1] > .send.bytes[0] + .recv.bytes[0])' \
		record -d 2s --limit 1 2>/dev/null
	expect_failure "cannot write absent/page.html" tcp-autosize record -d 1h -o absent/page.html
	expect_failure "No space left" tcp-autosize record -d 10ms -o /dev/full
}

test_record_keeps_what_it_has_when_it_is_cut_short() {
	local status=0

	start_managed_sender
	spawn tcp-autosize record -d 1h -o stopped.html 2>stopped.log
	wait_for 60 grep -q recording stopped.log
	stop TERM $!
	grep -qF "web[$sender]" stopped.html

	spawn tcp-autosize record -d 1h -i 1s -o unloaded.html 2>unloaded.log
	wait_for 60 grep -q recording unloaded.log
	wait_for 60 rmmod tcp_autosize
	wait $! || status=$?
	expect_eq $status 1
	grep -qF "web[$sender]" unloaded.html
}

test_events_follow_the_module_through_a_reload() {
	local listener

	make_cgroups a
	spawn tcp-autosize events --json --count 5 >heard 2>events.log
	listener=$!
	wait_for 60 grep -q listening events.log
	tcp-autosize enable a --share pq >/dev/null
	tcp-autosize disable a >/dev/null
	rmmod tcp_autosize
	load_module
	wait_for 60 grep -q module-loaded heard
	sysctl -q net.tcp_autosize.enable=1
	wait_for 60 grep -q '"host"' heard
	wait "$listener"
	expect_eq "$(jq -r '"\(.event) \(.rule.name)"' heard | xargs)" \
		"rule-changed /a rule-deleted /a module-unloaded null module-loaded null rule-changed host"
	expect_failure "host's network namespace" unshare --net sh -c 'ip link set lo up; tcp-autosize events'
}

# install_module PERL: the loaded module, as that substitution leaves it.
install_module() {
	local directory
	directory=/lib/modules/$(uname -r)

	mkdir -p "$directory"
	echo tcp_autosize.ko: >"$directory/modules.dep"
	perl -0777 -pe "$1" "$TCP_AUTOSIZE_KO" >"$directory/tcp_autosize.ko"
}

test_a_loaded_module_that_is_not_the_installed_one_is_reported() {
	local version
	version=$(</sys/module/tcp_autosize/version)

	expect_holds ".module == {loaded: \"$version\", installed: null, differs: false}" status
	mount -t tmpfs none /lib/modules
	install_module 1
	expect_holds '.module | .installed == .loaded and (.differs | not)' status
	install_module 's/\0srcversion=\K\w/x/'
	expect_contains "$(tcp-autosize status)" "different builds of $version"
	install_module 's/\0?\bversion=\K\d/9/'
	expect_contains "$(tcp-autosize status)" "version $version of the module is loaded, but 9"
	expect_holds '.checks[] | select(.name == "version").result == "warning"' doctor
	umount /lib/modules
}

test_doctor_sees_the_guest_as_it_is() {
	expect_holds '.healthy and ([.checks[] | select(.result == "ok").name] |
		contains(["module", "kernel-options", "kprobes", "cgroup2", "signing"]))' doctor
	rmmod tcp_autosize
	expect_status 1 tcp-autosize doctor
	expect_contains "$OUTPUT" "not loaded"
	expect_contains "$OUTPUT" "fix: "
}

test_reset_deletes_every_rule_but_the_hosts() {
	make_cgroups one two
	tcp-autosize enable one >/dev/null
	tcp-autosize enable two >/dev/null
	sysctl -q net.tcp_autosize.enable=1
	expect_failure sudo as_nobody tcp-autosize reset
	expect_status 0 tcp-autosize reset
	expect_contains "$OUTPUT" 'Disabled /two.'
	expect_contains "$OUTPUT" "The host's rule stays on"
	expect_holds '.rules | length == 1 and .[0].enabled' status
	expect_holds '. == {disabled: [], unloaded: []}' reset
}

test_connections_are_skipped_and_chosen_by_port_and_peer() {
	start_peer
	start_sender a writer
	tcp-autosize enable a --skip-port 22 --skip-port 5-9,443 --skip-peer ::1 >/dev/null
	expect_holds '.rules[1].settings | .skip_ports == ["22", "5-9", "443"] and .skip_peers == ["::1/128"]' status
	expect_holds '[.sockets[].send.reason] == ["skipped"]' sockets --port 9 --peer 10.0.2.0/24
	expect_holds '.sockets == []' sockets --port 10 --port 11
	expect_holds '.sockets | length == 1' top --count 1 --interval 10ms --peer 10.0.2.1

	expect_status 2 tcp-autosize enable a --skip-port 70000
	expect_contains "$OUTPUT" "--skip-port: '70000' is not a port"
	expect_status 2 tcp-autosize trial a --sample 100
	expect_contains "$OUTPUT" "--sample: '100' leaves one group empty"
	expect_status 2 tcp-autosize history --peer 10.0.0.0/40
	expect_contains "$OUTPUT" "--peer: '10.0.0.0/40' needs a length"
	expect_holds '.rules[1].settings.skip_ports | length == 3' status
}

run_tests
