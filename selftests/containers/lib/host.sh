# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A container host with systemd and our package, and the checks that every runtime must pass.
# Sourcing this starts the test again on that host.
#
#   containers ---- host 10.0.1.1 ---- 50 Mbit/s, 40 ms ---- namespace "receiver" 10.0.2.1
#
# A test defines:
#   run ROLE                        runs /load with that role in a new container, to its end
#   start NAME ROLE [LABEL...]      the same in the background
#   remove_all

[[ ${SYSTEM:-} ]] || exec "$(dirname "${BASH_SOURCE[0]}")/boot.sh" "$0" "$@"

# shellcheck source=selftests/lib/guest.sh
. "$(dirname "${BASH_SOURCE[0]}")/../../lib/guest.sh"

# shellcheck disable=SC2034
IMAGE=localhost/load:latest
CONFIG=/etc/tcp-autosize/config.toml
MIB=$((1 << 20))
# The scale that the default max_buf needs.
LARGE_SCALE=10

# The peer reads what is sent to port 9, and nothing of what is sent to port 10.
declare -A ROLES=(
	[hoard]='10 count=32 sndbuf=4MiB'
	[rate]='9 close=8s'
	[scale]='9 close=10ms'
	[idle]='9 writes=[{size="1B",rest="86400s"}]'
)

# play ROLE COMMAND...: runs the command, with the program that plays the role as its last words.
play() {
	local words

	read -ra words <<<"${ROLES[$1]}"
	"${@:2}" /load write 10.0.2.1 "${words[@]}" </dev/null
}

# figure NAME COMMAND...: from the report of the program that the command runs.
figure() {
	"${@:2}" | grep -oP "$1=\\K[0-9]+"
}

# Leaves in /root/load.tar the files of an image: the load generator and sleep, with their libraries.
prepare_host() {
	local files peer=(systemd-run --quiet --property NetworkNamespacePath=/run/netns/receiver)

	cp "$(command -v tcp-autosize-testbed)" /load
	mapfile -t files < <(ldd /load | grep -o '/[^ ]*')
	tar -chf /root/load.tar /load /usr/bin/sleep "${files[@]}" 2>/dev/null

	add_peer rate=50Mbit/s rtt=40ms queue=15MB
	"${peer[@]}" /load read 10.0.2.1 9
	"${peer[@]}" /load read 10.0.2.1 10 rcvbuf=4KiB 'read_pause={from="0s"}'
	# 64 MiB for all sockets, on a host that lets programs choose large buffers.
	sysctl -q net.ipv4.tcp_mem='8192 12288 16384' net.core.wmem_max=$((4 * MIB)) \
		net.ipv4.tcp_no_metrics_save=1
	mkdir /etc/systemd/system/tcp-autosized.service.d
	printf '[Unit]\nStartLimitIntervalSec=0\n' >/etc/systemd/system/tcp-autosized.service.d/test.conf
	systemctl daemon-reload
}

# manual_file NAME: the block of the manual that opens with a path to a file of that name.
manual_file() {
	sed -n "\|^# /.*/$1\$|,/^\`/{/^\`/!p}" "$TOP/Documentation/containers.md"
}

# cover [LINE...]: with the module, and with the daemon under its installed unit.
# shellcheck disable=SC2120
cover() {
	printf '%s\n' '[metrics]' '[containers]' 'send_budget = "8M"' 'total_send_budget = "16M"' \
		"$@" >$CONFIG
	load_module
	systemctl start tcp-autosized
}

tear_down() {
	(($? == 0)) || { daemon_log | tail -n 20 && tcp-autosize; } || true
	remove_all
	systemctl stop tcp-autosized
	[[ ! -e /sys/module/tcp_autosize ]] || rmmod tcp_autosize
}

daemon_log() {
	journalctl --sync
	journalctl --output cat \
		"_SYSTEMD_INVOCATION_ID=$(systemctl show --value --property InvocationID tcp-autosized)"
}

daemon_said() {
	[[ $(daemon_log) == *"$1"* ]]
}

# has_rule NAME [CONDITION]: of the container or pod, under the shared one.
has_rule() {
	holds ".rules | any((.container.pod // .container.name) == \"$1\" and
		.parent == \"containers\" and ${2:-true})" status
}

has_send_budget() {
	has_rule "$1" ".send.budget == $2 * $MIB"
}

# socket_memory_exceeds MIB
socket_memory_exceeds() {
	(($(awk '$1 == "TCP:" { print $NF }' /proc/net/sockstat) * 4096 > $1 * MIB))
}

check_a_victim_keeps_its_rate() {
	local alone stock covered

	alone=$(figure acked_kbit run rate)
	start hoarder hoard
	# Pressure begins there, and stops buffers that fill side by side short of the hard limit.
	wait_for 60 socket_memory_exceeds 48
	stock=$(figure acked_kbit run rate)
	remove_all

	cover
	start hoarder hoard
	wait_for 60 has_rule hoarder ".send.limited > 0 and .send.queued > 4 * $MIB"
	covered=$(figure acked_kbit run rate)
	echo "kbit/s: $alone alone; beside the hoarder $stock on stock, and $covered with the module"
	((alone > 40000 && stock < alone / 2 && covered * 10 >= alone * 9))
}

# The daemon is down, so nothing but the module can have been in time.
check_the_first_connection_is_covered() {
	local stock

	stock=$(figure window_scale play scale)
	((stock < LARGE_SCALE))
	cover
	systemctl stop tcp-autosized
	expect_eq "$(figure window_scale run scale)" $LARGE_SCALE
	expect_eq "$(figure window_scale play scale systemd-run --quiet --pipe)" "$stock"
}

# check_labels RUNTIME CGROUP-PATTERN
check_labels() {
	start modest idle tcp-autosize/send-budget=2Mi tcp-autosize/recv-policy=sobas
	start greedy idle tcp-autosize/send-budget=1G
	wait_for 60 has_send_budget modest 2
	has_rule modest ".container.runtime == \"$1\" and (.name | test(\"$2\"))"
	wait_for 60 holds '.sockets | any((.container.pod // .container.name) == "modest" and
		.recv.policy == "sobas")' sockets
	wait_for 60 daemon_said "greedy ($1) gets the defaults"
	has_send_budget greedy 8
	expect_contains "$(curl -sS http://127.0.0.1:9941/metrics)" '="modest",direction="send"} 2097152'
}

# After check_labels.
check_a_restart_of_the_daemon_changes_nothing() {
	systemctl restart tcp-autosized
	wait_for 60 daemon_said 'gets the defaults'
	has_send_budget modest 2
	[[ $(daemon_log) != *@(add|update|remove)\ /* ]] || fail "it has changed rules"
}
