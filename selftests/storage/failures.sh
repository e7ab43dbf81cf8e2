#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --cpus 2 --memory 1G
#
# Storage with raised buffers survives a restart of its server, unloading and a lack of memory.

# shellcheck source=selftests/storage/lib/checks.sh
. "$(dirname "$0")/lib/checks.sh"

# Even the emulated sanitizer kernel outgrows the low ceiling on it.
SLOW_PATH=(rate=50Mbit/s rtt=200ms queue=2MB)

# start_traffic COMMAND...: repeats it until stop_traffic, and returns once a buffer is raised.
start_traffic() {
	rm -f "$SCRATCH/stop"
	until [[ -e $SCRATCH/stop ]]; do
		"$@"
	done &
	traffic=$!
	wait_for 300 is_raised send
}

stop_traffic() {
	touch "$SCRATCH/stop"
	wait "$traffic"
}

write_what_may_fail() {
	dd if=/dev/zero "of=$1" bs=8M count=1 oflag=direct conv=notrunc,nocreat status=none 2>/dev/null ||
		sleep 0.1
}

data_is_whole_across_rmmod() {
	begin "$1" write 8 "${SLOW_PATH[@]}"
	start_traffic write_checked 8
	rmmod tcp_autosize
	load_module
	sysctl -q net.tcp_autosize.enable=1
	wait_for 300 is_raised send
	stop_traffic
	read_checked 8
	rmmod tcp_autosize
}
for_each_kind data_is_whole_across_rmmod

# The client connects again by itself, and loses no write.
expect_no_loss_in_a_restart() {
	begin "$1" write 8 "${SLOW_PATH[@]}"
	start_traffic write_checked 8
	"stop_$kind"
	"serve_$kind"
	stop_traffic
	start_traffic write_checked 8
	stop_traffic
}

test_nfs_server_may_restart() {
	expect_no_loss_in_a_restart nfs
}

test_nvme_server_may_restart() {
	expect_no_loss_in_a_restart nvme
}

# NBD keeps the requests of a dead connection until the device is detached.
test_nbd_server_may_restart() {
	begin nbd write 8 "${SLOW_PATH[@]}"
	start_traffic write_what_may_fail "$DISK"
	stop_nbd
	serve_nbd
	detach_nbd
	stop_traffic
	attach_nbd
	start_traffic write_checked 8
	stop_traffic
}

has_no_state() {
	holds '.counters | .states_made == .states_freed' status
}

detaching_under_traffic_leaves_no_state() {
	begin "$1" write 8 "${SLOW_PATH[@]}"
	start_traffic write_what_may_fail "$DISK"
	"detach_$kind"
	DISK=
	stop_traffic
	wait_for 300 has_no_state
}
for_each_kind detaching_under_traffic_leaves_no_state

pages_reclaimed() {
	awk '/^pgsteal_(kswapd|direct) / { sum += $2 } END { print sum }' /proc/vmstat
}

repeated_data() {
	for _ in {1..16}; do
		cat "$SCRATCH/data"
	done
}

# The server shares the guest's memory, and on any kernel it hangs once dirty pages have taken all
# of that.  So its file is filled first, and each block is written back before the next.
writeback_ends_while_memory_is_short() {
	local before

	begin "$1" write 96 "${SLOW_PATH[@]}"
	fallocate -l 96M "$BACKING"
	head -c 6M /dev/urandom >"$SCRATCH/data"
	mount -o remount,size=1G "$EXPORT"
	fallocate -l "$(awk '/^MemAvailable/ { print $2 - 64 * 1024 }' /proc/meminfo)K" "$EXPORT/hog"
	before=$(pages_reclaimed)
	repeated_data | dd "of=$DISK" bs=12M iflag=fullblock oflag=sync conv=notrunc status=none &
	wait_for 300 is_raised send
	wait $!
	(($(pages_reclaimed) > before))
	rm "$EXPORT/hog"
	repeated_data | cmp - "$BACKING"
}
for_each_kind writeback_ends_while_memory_is_short

run_tests
