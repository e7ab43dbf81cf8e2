#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time
#
# The host's rule raises the buffers of NFS, NBD and NVMe/TCP, and no setting makes them smaller.

# shellcheck source=selftests/storage/lib/checks.sh
. "$(dirname "$0")/lib/checks.sh"

# It holds 1 MB.
LONG_PATH=(rate=100Mbit/s rtt=80ms queue=1MB)

# milliseconds BUILTIN...: not a program, since the clock races while the host serves its files.
milliseconds() {
	local start=${EPOCHREALTIME/./}

	"$@"
	echo $(((${EPOCHREALTIME/./} - start) / 1000))
}

# transfer_ms write|read: for 16 MiB, by dd's own count.  The first transfer ends slow start.
transfer_ms() {
	local ends=("if=$DISK" iflag=direct of=/dev/null)

	[[ $1 == read ]] || ends=(if=/dev/zero "of=$DISK" oflag=direct conv=notrunc)
	"$1_checked" 8
	dd "${ends[@]}" bs=16M count=1 2>&1 | awk '/copied/ { printf "%.0f\n", $(NF - 3) * 1000 }'
}

# expect_gain KIND write|read
expect_gain() {
	local stock raised

	begin "$1" "$2" 16 "${LONG_PATH[@]}"
	raised=$(transfer_ms "$2")
	any_socket '.send.policy == "auto-raise" and .recv.policy == "auto-raise"'
	rmmod tcp_autosize
	reconnect
	stock=$(transfer_ms "$2")
	echo "$raised ms, and $stock without the module"
	((2 * raised < stock))
}

writes_are_faster() {
	expect_gain "$1" write
}
for_each_kind writes_are_faster

reads_are_faster() {
	expect_gain "$1" read
}
for_each_kind reads_are_faster

test_a_cgroups_rule_raises_nothing() {
	begin nvme write 16 "${LONG_PATH[@]}"
	sysctl -q net.tcp_autosize.enable=0
	tcp-autosize enable / >/dev/null
	write_checked 8
	expect_status 1 is_raised send
	expect_status 1 any_socket '.send.reason != "kernel" or .recv.reason != "kernel"'
}

test_the_tightest_settings_leave_nfs_its_speed() {
	local stock tight

	begin nfs read 16 "${LONG_PATH[@]}"
	sysctl -q net.tcp_autosize.{max_buf,send_budget,recv_budget}=65536 \
		net.tcp_autosize.{send_policy=psc,recv_policy=drs}
	tight=$(transfer_ms read)
	expect_status 1 is_raised recv
	expect_holds '.rules[0] | .send.charged == 0 and .recv.charged == 0' status
	rmmod tcp_autosize
	stock=$(transfer_ms read)
	echo "$tight ms, and $stock without the module"
	# Runs of either kind differ by one or two round trips, and each is 1.1% of the time.
	((100 * tight <= 106 * stock))
}

# The readers share ten connections.  Another minor version makes the other mount another client.
stat_beside_slow_readers() {
	local readers=() index

	mount -i -t nfs4 -o "vers=4.2,nconnect=10,addr=$SERVER_IP" "$SERVER_IP:/" /run/slow
	for ((index = 0; index < 10; index++)); do
		dd if=/run/slow/disk of=/dev/null iflag=direct bs=4M skip=$index count=1 status=none &
		readers+=($!)
	done
	for ((index = 0; index < 20; index++)); do
		sleep 0.25
		milliseconds test -s /run/other/disk
	done | sort -n | tail -n 1
	wait "${readers[@]}"
	umount -i /run/slow
}

test_ten_slow_readers_delay_a_stat_no_more_than_on_stock() {
	local stock auto

	begin nfs read 40 rate=20Mbit/s rtt=20ms queue=200kB and rate=100Mbit/s rtt=2ms queue=100kB
	set_ceilings $((4 << 20)) $((6 << 20))
	mkdir -p /run/{slow,other}
	mount -i -t nfs4 -o vers=4.0,noac,addr=10.1.1.1 10.1.1.1:/ /run/other
	stat /run/other/disk >/dev/null
	auto=$(stat_beside_slow_readers)
	rmmod tcp_autosize
	stock=$(stat_beside_slow_readers)
	umount -i /run/other
	ip link del path1
	echo "the longest stat took $auto ms, and $stock without the module"
	# One call of twenty decides this, and on stock alone it has taken from 2.9 to 3.9 s.
	((100 * auto <= 135 * stock))
}

# assess_during BLOCK: its JSON goes to $SCRATCH/assessment.
assess_during() {
	until [[ -s $SCRATCH/assessment ]]; do
		dd if=/dev/zero "of=$DISK" bs="$1" count=1 oflag=direct conv=notrunc status=none
	done &
	sleep 3
	tcp-autosize assess --json --duration 4s >"$SCRATCH/assessment"
	wait $!
}

assess_names_the_storage_and_its_command_helps() {
	local -A names=([nfs]='NFS mount /run/nfs' [nbd]='NBD device /dev/nbd0' [nvme]='NVMe/TCP device /dev/nvme0')
	local command

	begin "$1" write 16 "${LONG_PATH[@]}"
	at_server sysctl -q net.ipv4.tcp_rmem='4096 4194304 8388608'
	reconnect
	sysctl -q net.tcp_autosize.enable=0
	assess_during 16M
	expect_json "$SCRATCH/assessment" "any(.findings[]; .kind == \"send-ceiling\" and .service == \"${names[$1]}\")"
	command=$(jq -r '.findings[] | select(.kind == "send-ceiling").remedies[0].commands[]' "$SCRATCH/assessment")
	expect_eq "$command" 'sudo sysctl net.tcp_autosize.enable=1'
	${command#sudo } >/dev/null
	write_checked 16 &
	wait_for 10 is_raised send
	wait $!
}
for_each_kind assess_names_the_storage_and_its_command_helps

test_assess_promises_nothing_where_the_protocol_is_the_limit() {
	begin nfs write 16 "${LONG_PATH[@]}"
	rmmod tcp_autosize
	assess_during 128K
	expect_json "$SCRATCH/assessment" 'all(.findings[]; .service == null)'
	expect_json "$SCRATCH/assessment" 'any(.unseen[]; test("^NFS mount /run/nfs .* own window"))'
}

run_tests
