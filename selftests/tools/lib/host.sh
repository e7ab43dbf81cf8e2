# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A guest as an administrator finds it: the module, cgroups, and traffic to a peer.
#
#   host 10.0.1.1 ---- 20 Mbit/s, 20 ms ---- namespace "receiver" 10.0.2.1, which reads on port 9

# shellcheck source=selftests/lib/guest.sh
. "$(dirname "${BASH_SOURCE[0]}")/../../lib/guest.sh"

CGROUPS=/sys/fs/cgroup
# shellcheck disable=SC2034
HOSTILE=$'<b>"\e[31m\xff\\'

set_up() {
	cd "$SCRATCH" || exit
	children=()
	load_module
}

tear_down() {
	if ((${#children[@]})); then
		kill -KILL "${children[@]}" 2>/dev/null || true
		wait "${children[@]}" 2>/dev/null || true
	fi
	[[ ! -e /sys/module/tcp_autosize ]] || rmmod tcp_autosize
	remove_peer
	find $CGROUPS -mindepth 1 -depth -type d -delete
}

# spawn COMMAND...: in the background until the test ends.  Its process is $!.
spawn() {
	"$@" &
	children+=($!)
}

# stop SIGNAL PID: fails unless the process ends with status 0.
stop() {
	kill "-$1" "$2"
	wait "$2"
}

make_cgroups() {
	mkdir -p "${@/#/$CGROUPS/}"
}

start_peer() {
	add_peer rate=20Mbit/s rtt=20ms queue=1MB
	spawn ip netns exec receiver tcp-autosize-testbed read 10.0.2.1 9 >sink.log
	wait_for 60 grep -q ready sink.log
}

# exec_in CGROUP COMMAND...
exec_in() {
	echo 0 >"$CGROUPS/$1/cgroup.procs"
	exec "${@:2}"
}

# start_sender CGROUP NAME: a process of that name that writes to the peer.  It is $!.
start_sender() {
	make_cgroups "$1"
	mkdir -p programs
	ln -sf "$(command -v tcp-autosize-testbed)" "programs/$2"
	spawn exec_in "$1" "programs/$2" write 10.0.2.1 9 >"sender${#children[@]}"
	wait_for 60 grep -q ready "sender$((${#children[@]} - 1))"
}

# as_nobody PROGRAM ARG...: from a copy, since the build may lie in a private directory.
as_nobody() {
	install -D "$(command -v "$1")" "/run/public/$1"
	setpriv --reuid 65534 --regid 65534 --clear-groups "/run/public/$1" "${@:2}"
}

expect_plain() {
	[[ $1 != *$'\e'* && $1 != *$'\xff'* ]] || fail "unescaped bytes in: ${1@Q}"
}
