#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Inside the new Debian system: delete the kernel modules that the guest never loads.  DKMS runs
# depmod at every step, and emulated, that takes minutes for a whole kernel.

set -eu

for kernel in /lib/modules/*/kernel; do
	release=$(basename "${kernel%/*}")
	modprobe --set-version "$release" --show-depends --all virtio_pci virtio_blk virtio_rng \
		ext4 9p 9pnet_virtio veth sch_netem sch_tbf tcp_diag | cut -d' ' -f2 >/tmp/needed
	find "$kernel" -type f | grep -vxFf /tmp/needed | xargs rm
	depmod "$release"
done
rm /tmp/needed
