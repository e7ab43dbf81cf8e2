#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In the guest, once systemd has booted: run the stage that run.sh left in /mnt, and leave its
# output and status there.

exec >/mnt/output 2>&1
export HOME=/root LANG=C.UTF-8 XDG_CACHE_HOME=/mnt/cache TCP_AUTOSIZE_VM=1

status=0
mount -t 9p -o trans=virtio,msize=512000,ro cache /mnt/cache/tcp_autosize &&
	mount -t 9p -o trans=virtio,msize=512000,cache=loose ccache /mnt/ccache &&
	/mnt/selftests/install/stages/"$(</mnt/stage)".sh || status=$?
journalctl --boot --no-pager >/mnt/journal
echo $status >/mnt/status
