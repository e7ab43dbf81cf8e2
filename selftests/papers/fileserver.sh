#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
# kernels: any
#
# The example file server, between two namespaces that are 100 ms apart.

# shellcheck source=selftests/lib/guest.sh
. "$(dirname "$0")/../lib/guest.sh"

URL=http://10.0.1.1:8080

fetch() {
	ip netns exec receiver curl --silent --noproxy '*' --max-time 60 "$@"
}

tear_down() {
	kill "$server"
	remove_peer
	[[ ! -d /sys/module/tcp_autosize ]] || rmmod tcp_autosize
}

set_up() {
	add_peer rate=1Gbit/s rtt=100ms queue=12MB
	load_module

	mkdir "$SCRATCH/root"
	head -c 3000000 /dev/urandom >"$SCRATCH/root/file"
	los-fileserver "$SCRATCH/root" 10.0.1.1 8080 >"$SCRATCH/log" &
	server=$!
	wait_for 10 fetch "$URL/"
}

test_reads_grow_with_the_window() {
	local reads largest

	fetch "$URL/file" | cmp - "$SCRATCH/root/file"
	wait_for 5 test -s "$SCRATCH/log"
	read -r _ _ _ _ reads _ _ _ _ largest <"$SCRATCH/log"
	((reads > 2 && largest > 200000)) || fail "it took no advice: $(cat "$SCRATCH/log")"
}

test_a_transfer_outlives_the_module() {
	fetch "$URL/file" >"$SCRATCH/copy" &
	wait_for 10 test -s "$SCRATCH/copy"
	rmmod tcp_autosize
	wait $!
	cmp "$SCRATCH/copy" "$SCRATCH/root/file"
}

test_only_files_inside_the_directory_are_served() {
	local path

	ln -s ../log "$SCRATCH/root/link"
	mkfifo "$SCRATCH/root/fifo"
	for path in absent ../log link fifo . "$SCRATCH/log"; do
		expect_contains "$(fetch --path-as-is --include "$URL/$path")" "404 Not Found"
	done
	expect_contains "$(fetch --include --request PUT "$URL/file")" "400 Bad Request"
}

test_bad_arguments() {
	expect_failure "usage:" los-fileserver
	expect_failure "absent: No such file" los-fileserver "$SCRATCH/absent" 127.0.0.1 80
	expect_failure "'here' is not an IP address" los-fileserver . here 80
	expect_failure "'70000' is not a port" los-fileserver . 127.0.0.1 70000
	rmmod tcp_autosize
	expect_failure "modprobe tcp_autosize" los-fileserver . 127.0.0.1 80
}

run_tests
