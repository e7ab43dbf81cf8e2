#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --memory 1G
# kernels: any
#
# tcp-autosized against the module: cgroups that come and go, reloads, systemd and metrics.

# shellcheck source=selftests/tools/lib/host.sh
. "$(dirname "$0")/lib/host.sh"

# rule GLOB [LINE...]
rule() {
	printf '%s\n' '[[rule]]' "cgroup = '$1'" "${@:2}"
}

start_daemon() {
	: >log
	spawn tcp-autosized --config config.toml 2>>log
	daemon=$!
	wait_for 60 grep -q started: log
}

# Leaves in the log only what the reload has added.
reload() {
	: >log
	kill -HUP "$daemon"
	wait_for 60 grep -q reloaded log
}

# Each cgroup rule as NAME:SHARE, followed by ! if it is an administrator's.
rules() {
	tcp-autosize status --json |
		jq -r '[.rules[1:][] | "\(.name):\(.settings.share)\(if .owner then "" else "!" end)"] |
			join(" ")'
}

rules_are() {
	[[ $(rules) == "$1" ]]
}

scrape() {
	curl --silent --fail --noproxy '*' "http://127.0.0.1:${1:-9941}/metrics" >scraped
}

scrape_has() {
	scrape && (($(grep -cxF "${@/#/-e}" scraped) == $#))
}

test_clients_that_never_end_their_request_do_not_stop_scrapes() {
	local client

	echo '[metrics]' >config.toml
	start_daemon
	for _ in {1..40}; do
		exec {client}<>/dev/tcp/127.0.0.1/9941
		printf 'GET /me' >&"$client"
	done
	scrape
	# A request that is still unread waits for a thread.
	(($(ss -Htn state established 'sport = :9941' | awk '$1 > 0' | wc -l) == 0))
}

test_status_and_doctor_tell_of_a_refused_reload_and_of_a_dead_daemon() {
	make_cgroups a
	rule a >config.toml
	start_daemon
	expect_holds '.daemon.state == "ready"' status
	rule a 'sample = 101' >config.toml
	reload
	wait_for 60 holds '.daemon.state == "troubled"' status
	expect_contains "$(as_nobody tcp-autosize | tr '\n' ' ')" "the new config was refused"
	kill -KILL "$daemon"
	wait "$daemon" || true
	expect_contains "$(tcp-autosize --all)" 'tcp-autosized is not running'
	expect_contains "$(tcp-autosize doctor || true)" 'tcp-autosized has stopped'
	expect_eq "$(tcp-autosize reset)" 'Disabled /a.'
}

test_globs_match_now_and_later() {
	make_cgroups pods/a/app other
	{ rule 'pods/*/app'; rule web.service "share = 'rr'"; } >config.toml
	start_daemon
	expect_eq "$(rules)" "/pods/a/app:maxmin"

	make_cgroups pods/b/{app,sidecar} system.slice/web.service
	wait_for 60 rules_are "/pods/a/app:maxmin /pods/b/app:maxmin /system.slice/web.service:rr"

	# A unit that restarts has the same path and a new id.
	rmdir $CGROUPS/system.slice/web.service $CGROUPS/pods/a{/app,}
	make_cgroups system.slice/web.service
	wait_for 60 rules_are "/pods/b/app:maxmin /system.slice/web.service:rr"
}

watches() {
	cat "/proc/$daemon/fdinfo/"* | grep -c '^inotify wd'
}

watches_are() {
	(($(watches) == $1))
}

test_cgroups_and_rules_that_come_and_go_cause_no_dump_and_leave_no_watch() {
	local tracing=/sys/kernel/tracing before

	make_cgroups pods/old/app
	rule 'pods/*/app' >config.toml
	start_daemon
	before=$(watches)
	echo 'p:dump tas_netlink_rule_dump' >$tracing/kprobe_events
	echo "common_pid == $daemon" >$tracing/events/kprobes/dump/filter
	echo 1 >$tracing/events/kprobes/dump/enable

	make_cgroups pods/{a,b}/app
	wait_for 60 rules_are "/pods/a/app:maxmin /pods/b/app:maxmin /pods/old/app:maxmin"
	tcp-autosize enable pods/a/app --share rr >/dev/null
	tcp-autosize disable pods/a/app >/dev/null
	wait_for 60 rules_are "/pods/a/app:maxmin /pods/b/app:maxmin /pods/old/app:maxmin"
	rmdir $CGROUPS/pods/{a,b}{/app,}
	wait_for 60 watches_are "$before"
	cp $tracing/trace routine
	reload
	cp $tracing/trace reloaded
	echo 0 >$tracing/events/kprobes/dump/enable
	: >$tracing/kprobe_events

	expect_eq "$(sed -n '/ dump:/p' routine)" ""
	grep -q ' dump:' reloaded
	expect_contains "$(<log)" "1 rule in force"
}

test_cgroups_are_found_after_inotify_has_overflowed() {
	local limit=/proc/sys/fs/inotify/max_queued_events before

	before=$(<$limit)
	echo 2 >$limit
	rule 'a*' >config.toml
	start_daemon
	echo "$before" >$limit
	kill -STOP "$daemon"
	make_cgroups b{1..4} a1
	kill -CONT "$daemon"
	wait_for 60 rules_are /a1:maxmin
}

test_rules_are_restored_after_events_were_lost() {
	local limit=/proc/sys/net/core/rmem_max before size

	before=$(<$limit)
	echo 8192 >$limit
	make_cgroups a
	rule a >config.toml
	start_daemon
	echo "$before" >$limit
	kill -STOP "$daemon"
	for size in {70000..70100}; do
		echo "$size" >/proc/sys/net/tcp_autosize/max_buf
	done
	tcp-autosize disable a >/dev/null
	# The kernel has dropped messages for a generic netlink socket.
	awk '$2 == 16 && $9 > 0 { lost = 1 } END { exit !lost }' /proc/net/netlink
	kill -CONT "$daemon"
	wait_for 60 rules_are /a:maxmin
}

test_reload_applies_only_the_difference() {
	make_cgroups same changed gone new marker
	{ rule same; rule changed; rule gone; } >config.toml
	start_daemon
	spawn tcp-autosize events >heard 2>events.log
	wait_for 60 grep -q listening events.log

	mkdir config.d
	{ rule same; rule changed; } >config.toml
	{ rule changed "share = 'pq'"; rule new; } >config.d/more.toml
	reload
	reload
	tcp-autosize enable marker >/dev/null
	wait_for 60 grep -q marker heard
	expect_eq "$(cut -d' ' -f3,4 heard | xargs)" \
		"rule-changed /changed: rule-changed /new: rule-deleted /gone rule-changed /marker:"
	expect_eq "$(rules)" "/changed:pq /marker:maxmin! /new:maxmin /same:maxmin"
}

test_a_bad_file_leaves_the_old_config_working() {
	make_cgroups a1
	rule 'a*' >config.toml
	start_daemon
	rule b "share = 'fair'" >config.toml
	reload
	expect_contains "$(<log)" "config.toml:3: share: 'fair' is unknown"
	rm config.toml
	reload
	expect_contains "$(<log)" "config.toml does not exist"

	make_cgroups a2 b
	wait_for 60 rules_are "/a1:maxmin /a2:maxmin"
	rule b >config.toml
	reload
	expect_eq "$(rules)" "/b:maxmin"
}

test_an_administrators_rules_survive_everything() {
	make_cgroups pods/{before,during,plain} other
	tcp-autosize enable pods/before --share rr >/dev/null
	tcp-autosize enable other >/dev/null
	rule 'pods/*' >config.toml
	start_daemon
	tcp-autosize enable pods/during --share pq >/dev/null
	wait_for 60 grep -q "/pods/during keeps the rule that an administrator set" log

	stop TERM "$daemon"
	expect_eq "$(rules)" "/other:maxmin! /pods/before:rr! /pods/during:pq! /pods/plain:maxmin"
	rule pods/before >config.toml
	start_daemon
	expect_eq "$(rules)" "/other:maxmin! /pods/before:rr! /pods/during:pq!"

	tcp-autosize disable pods/before >/dev/null
	wait_for 60 rules_are "/other:maxmin! /pods/before:maxmin /pods/during:pq!"
}

test_the_module_may_come_and_go() {
	make_cgroups a
	rule a >config.toml
	rmmod tcp_autosize
	start_daemon
	expect_contains "$(<log)" "waiting for the module"
	for _ in 1 2 3; do
		load_module
		wait_for 60 rules_are /a:maxmin
		# It hears the new module's events, too.
		tcp-autosize disable a >/dev/null
		wait_for 60 rules_are /a:maxmin
		wait_for 60 rmmod tcp_autosize
	done
	stop INT "$daemon"
}

test_systemd_is_told_each_state() {
	make_cgroups a
	rule a >config.toml
	spawn perl "$TOP/selftests/tools/lib/notify.pl" "$PWD/notify" >told
	wait_for 60 grep -q ready told
	NOTIFY_SOCKET=$PWD/notify start_daemon
	echo nonsense >config.toml
	reload
	stop TERM "$daemon"
	wait_for 60 grep -q STOPPING told
	expect_eq "$(cut -d' ' -f1 told | xargs)" "ready READY=1 RELOADING=1 READY=1 STOPPING=1"
	expect_eq "$(sed -n 2p told)" "READY=1 STATUS=1 rule in force"
	grep -qE 'RELOADING=1 MONOTONIC_USEC=[0-9]+$' told
	grep -q 'refused: config.toml:1:' told
}

test_metrics_are_served_when_asked_and_pass_promtool() {
	make_cgroups a "$HOSTILE"
	rule '*' "send_budget = '64M'" >config.toml
	start_daemon
	expect_eq "$(ss -Hltn)" ""

	echo '[metrics]' >>config.toml
	reload
	expect_eq "$(ss -Hltn | awk '{ print $4 }')" 127.0.0.1:9941
	scrape
	grep -qx 'tcp_autosize_budget_bytes{rule="/a",direction="send"} 67108864' scraped
	grep -qF 'rule="/<b>\"\\x1b[31m\\xff\\"' scraped
	"$("$TOP/scripts/promtool.sh")" check metrics <scraped

	rmmod tcp_autosize
	scrape
	grep -qx 'tcp_autosize_module_loaded 0' scraped
}

# One a line, each with its legend or its messages.
shipped_queries() {
	jq -r '(.panels[].targets[] | "\(.expr) \(.legendFormat)"), .templating.list[1:][].query' \
		"$TOP/tools/monitoring/dashboard.json"
	awk '/- alert:/ && count++ { print "" } count { printf "%s", $0 } END { print "" }' \
		"$TOP/tools/monitoring/alerts.yml"
}

# Those that a query matches, groups by, lists the values of, or prints.
labels_in() {
	grep -oP '\w+(?=[=!]~?")|(by|without|on|ignoring) \(\K[^)]*|, \K\w+(?=\)$)|({{|labels\.)\K\w+' \
		<<<"$1" | tr , ' '
}

# is_held_back CGROUP LABELS
is_held_back() {
	local labels="rule=\"$1\",$2,direction=\"send\""

	scrape_has "tcp_autosize_holding_back{$labels} 1" \
		"tcp_autosize_held_back_sockets{$labels,limited_by=\"$1\"} 1"
}

# Prometheus evaluates each query on the last scrape, less any filter that hides a healthy rule.
expect_data_in_each_panel() {
	jq --rawfile scrape scraped '{ tests: [{
		interval: "1m",
		input_series: [$scrape | scan("(?m)^(tcp_autosize.*) (\\S+)$") as [$series, $value] |
			{ $series, values: "\($value) \($value) \($value)" }],
		promql_expr_test: [.panels[].targets[].expr |
			gsub("\\$__[a-z_]+"; "5m") | gsub("\\$[a-z]+"; ".*") | rtrimstr(" > 0") |
			{ expr: "count(\(.)) > bool 0", eval_time: "2m", exp_samples: [{ labels: "{}", value: 1 }] }]
	}] }' "$TOP/tools/monitoring/dashboard.json" >panels.yml
	"$("$TOP/scripts/promtool.sh")" test rules panels.yml
}

test_the_alerts_and_the_dashboard_use_only_metrics_and_labels_that_exist() {
	local id query name

	id=$(printf %064d 1)
	mkdir -p "/var/lib/docker/containers/$id" /run/tcp-autosize/pods
	echo '{"Name": "/web"}' >"/var/lib/docker/containers/$id/config.v2.json"
	echo '{"name": "cart", "namespace": "shop"}' >"/run/tcp-autosize/pods/$id.v1.json"
	make_cgroups guarded
	{ rule /guarded 'guard = true'; printf '%s\n' '[metrics]' '[containers]' 'send_budget = "64K"'; } >config.toml
	start_daemon
	start_peer
	start_sender "docker/$id" sender
	start_sender "kubepods/pod$id" sender
	wait_for 60 is_held_back "/docker/$id" 'runtime="docker",container="web"'
	wait_for 60 is_held_back "/kubepods/pod$id" 'runtime="kubernetes",namespace="shop",pod="cart"'
	# The senders would take the CPU from what follows.
	kill "${children[@]: -2}"
	expect_data_in_each_panel
	shipped_queries >queries
	grep -q holding_back queries
	while read -r query; do
		# Prometheus adds these two.
		echo '{job="",instance=""}' >series
		while read -r name; do
			grep "^${name}[{ ]" scraped >>series || fail "there is no metric $name"
		done < <(grep -oE 'tcp_autosize_[a-z_]+' <<<"$query")
		for name in $(labels_in "$query"); do
			grep -q "[{,]$name=" series || fail "there is no label $name for $query"
		done
	done <queries
}

test_metrics_move_only_to_an_address_that_works() {
	make_cgroups a
	echo 'metrics.listen = 9000' >config.toml
	start_daemon
	{ echo 'metrics.listen = "10.0.0.1:9001"'; rule a; } >config.toml
	reload
	expect_contains "$(<log)" "cannot serve metrics on 10.0.0.1:9001"
	expect_eq "$(rules)" /a:maxmin
	scrape 9000
	grep -qx 'tcp_autosize_config_failures 1' scraped

	echo 'metrics.listen = 9001' >config.toml
	reload
	scrape 9001
	grep -qx 'tcp_autosize_config_failures 0' scraped
	expect_eq "$(ss -Hltn | wc -l)" 1

	echo 'metrics.listen = "0.0.0.0:9001"' >config.toml
	reload
	expect_eq "$(ss -Hltn | awk '{ print $4 }')" 0.0.0.0:9001
}

test_a_taken_port_keeps_no_rule_from_being_set_and_is_tried_again() {
	local squatter

	make_cgroups a
	spawn iperf3 --server --port 9941 --forceflush >squatter.log
	squatter=$!
	wait_for 60 grep -q listening squatter.log
	{ rule a; echo '[metrics]'; } >config.toml
	start_daemon
	expect_eq "$(rules)" /a:maxmin
	expect_contains "$(<log)" "cannot serve metrics on 127.0.0.1:9941"

	kill "$squatter"
	wait_for 60 grep -q "serving metrics" log
	scrape
	grep -qx 'tcp_autosize_scrape_ok 1' scraped
}

test_a_malformed_address_keeps_no_rule_from_being_set_but_fails_the_check() {
	local complaint="config.toml:1: listen: 'web:80' does not start with a numeric address"

	make_cgroups a b
	{ echo 'metrics.listen = "web:80"'; rule a; } >config.toml
	expect_failure "$complaint" tcp-autosized --check -c config.toml
	expect_failure "$complaint" tcp-autosized --dry-run -c config.toml
	start_daemon
	expect_eq "$(rules)" /a:maxmin
	expect_contains "$(<log)" "$complaint"
	expect_eq "$(ss -Hltn)" ""

	echo 'metrics.listen = 9000' >config.toml
	reload
	{ echo 'metrics.listen = "web:80"'; rule b; } >config.toml
	reload
	expect_eq "$(rules)" /b:maxmin
	scrape 9000
	grep -qx 'tcp_autosize_config_failures 1' scraped
}

test_a_dry_run_changes_nothing() {
	make_cgroups a
	{ rule a; rule b; } >config.toml
	expect_status 0 tcp-autosized --dry-run -c config.toml
	expect_contains "$OUTPUT" "add /a (config.toml:2)"
	expect_contains "$OUTPUT" "'b' matches no cgroup yet"
	expect_eq "$(rules)" ""
}

test_it_does_not_start_twice_or_without_privilege() {
	rule a >config.toml
	cp config.toml /run/
	start_daemon
	expect_failure "kill -HUP $daemon" tcp-autosized -c config.toml
	expect_failure "as root" as_nobody tcp-autosized -c /run/config.toml
}

test_without_inotify_watches_it_polls() {
	local limit=/proc/sys/fs/inotify/max_user_watches before

	before=$(<$limit)
	echo 0 >$limit
	mkdir -p /run/tcp-autosize/pods
	rule 'a*' >config.toml
	start_daemon
	expect_contains "$(<log)" fs.inotify.max_user_watches
	make_cgroups a1
	echo "$before" >$limit
	wait_for 60 rules_are /a1:maxmin
}

run_tests
