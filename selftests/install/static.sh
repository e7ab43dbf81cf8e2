#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
# kernels: 5.10
#
# tcp-autosize-static, alone in an empty root, on the oldest kernel that it is known to run on.

# shellcheck source=selftests/lib/guest.sh
. "$(dirname "$0")/../lib/guest.sh"

set_up() {
	root=$(mktemp -d /run/root.XXXXXX)
	cp "$BUILD/tcp-autosize-static" "$root/tcp-autosize"
}

mount_the_kernels_files() {
	mkdir "$root"/{proc,sys}
	mount -t proc proc "$root/proc"
	mount --rbind /sys "$root/sys"
}

has_connections() {
	[[ $(ss "$@" -Ht) ]]
}

# The send buffer stops at a fifth of the path.  With GSO it would not always: the kernel checks it
# only for a new packet, and a writer can go on appending to the last one while its front is sent.
start_transfer() {
	add_peer rate=50Mbit/s rtt=100ms queue=1MB gso_segments=1
	sysctl -q net.ipv4.tcp_wmem='4096 16384 131072'
	ip netns exec receiver tcp-autosize-testbed read 10.0.2.1 9 &
	children=($!)
	wait_for 600 has_connections -N receiver -l
	mkdir /sys/fs/cgroup/web
	(echo 0 >/sys/fs/cgroup/web/cgroup.procs && exec tcp-autosize-testbed write 10.0.2.1 9) &
	children+=($!)
	wait_for 600 has_connections
	sleep 3
}

test_assess_finds_a_ceiling_and_offers_what_this_kernel_can_do() {
	local children

	mount_the_kernels_files
	start_transfer
	chroot "$root" /tcp-autosize assess --duration 3s --json >"$SCRATCH/found"
	kill "${children[@]}"
	expect_json "$SCRATCH/found" '.findings | any(.kind == "send-ceiling" and .service == "/web")'
	expect_contains "$(<"$SCRATCH/found")" 'needs Linux 6.1 or later'
	expect_contains "$(<"$SCRATCH/found")" 'sysctl net.ipv4.tcp_wmem='
}

test_the_bpf_engine_is_inside() {
	mount_the_kernels_files
	mkdir /sys/fs/cgroup/sized
	chroot "$root" /tcp-autosize enable sized --engine bpf
	expect_contains "$(chroot "$root" /tcp-autosize)" 'engine bpf'
	chroot "$root" /tcp-autosize disable sized
}

test_doctor_says_that_the_kernel_is_too_old() {
	mount_the_kernels_files
	expect_failure "$(uname -r) is too old" chroot "$root" /tcp-autosize doctor
}

serves() {
	curl -sS --noproxy '*' "http://$1/metrics" 2>&1 | grep -x 'tcp_autosize_module_loaded 0' >/dev/null
}

test_the_daemon_of_the_rpm_serves_its_metrics() {
	local address

	mount_the_kernels_files
	mkdir "$root/run"
	cp "$BUILD/tcp-autosized-static" "$root/tcp-autosized"
	ip link set lo up
	for address in 127.0.0.1:9941 '[::1]:9941'; do
		printf '[metrics]\nlisten = "%s"\n' "$address" >"$root/config.toml"
		chroot "$root" /tcp-autosized --config /config.toml &
		wait_for 600 serves "$address"
		kill $!
		wait $!
	done
}

test_a_missing_proc_is_named() {
	expect_failure '/proc is not mounted' chroot "$root" /tcp-autosize assess
}

run_tests
