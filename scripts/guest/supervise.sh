#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Second stage in the guest, as process 1: run the job, carry its output and its exit status
# to the host over virtio ports, and power off.

set -eu
cd /run/vm

# port NAME: the device of a virtio port.  The host announces names shortly after the probe.
port() {
	local file

	until file=$(./busybox grep -lx "$1" /sys/class/virtio-ports/*/name 2>/dev/null); do
		./busybox sleep 0.01
	done
	file=${file%/name}
	echo "/dev/${file##*/}"
}

./busybox ip link set lo up

# A port can be opened only once, so the job gets pipes, which /dev/stdout can reopen.
./busybox mkfifo -m 666 stdout stderr
./busybox cat stdout >"$(port stdout)" &
stdout_relay=$!
./busybox cat stderr >"$(port stderr)" &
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

echo "$status" >"$(port status)"
./busybox poweroff -f
