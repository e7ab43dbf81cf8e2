#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Second stage in the guest, as process 1: run the job, carry its output and its exit status
# to the host over virtio ports, and stop.

set -eu
cd /run/vm

# kmemleak reports an object only when it is five seconds old, and two scans have found it the same.
scan_for_leaks() {
	local leaks=/sys/kernel/debug/kmemleak

	[[ -e $leaks ]] || return 0
	[[ ! -d /sys/module/tcp_autosize ]] || ./busybox rmmod tcp_autosize
	./busybox sleep 6
	echo scan >$leaks
	echo scan >$leaks
	./busybox head -n 100 $leaks >report
	if [[ -s report ]]; then
		./busybox cat report >/dev/ttyS0
		echo "<3>kmemleak: the scan found leaks" >/dev/kmsg
	fi
}

./busybox ip link set lo up
for cpu in /sys/devices/system/cpu/cpu[1-9]*/online; do
	[[ ! -e $cpu ]] || echo 1 >"$cpu"
done

# A port can be opened only once, so the job gets pipes, which /dev/stdout can reopen.
./busybox mkfifo -m 666 stdout stderr
./busybox cat stdout >ports/stdout &
stdout_relay=$!
./busybox cat stderr >ports/stderr &
stderr_relay=$!

status=0
./busybox setsid /bin/bash job </dev/null >stdout 2>stderr || status=$?

# What the job left running would hold the pipes open.  Kernel threads ignore the signal.
for process in /proc/[0-9]*; do
	case ${process#/proc/} in
	1 | "$stdout_relay" | "$stderr_relay") ;;
	*) kill -KILL "${process#/proc/}" 2>/dev/null || true ;;
	esac
done
wait "$stdout_relay" "$stderr_relay"
scan_for_leaks

echo "$status" >ports/status
# QEMU is told to exit instead.  Unlike powering off, this needs no ACPI.
./busybox reboot -f
