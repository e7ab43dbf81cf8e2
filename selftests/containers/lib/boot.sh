#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In the VM: boot the system of system.sh from memory, and run a test of the project on it.
#
#   boot.sh TEST [WORD...]
#
# Its systemd gets namespaces of its own for processes and mounts only, so it has the real root
# cgroup and the host's network.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"

ROOT=/run/system

# share SOURCE TARGET
share() {
	mkdir -p "$ROOT$2"
	mount --bind "$1" "$ROOT$2"
}

[[ ${TCP_AUTOSIZE_VM:-} ]] || die "this starts container runtimes, so it runs only in scripts/vm.sh"
system=$("$TOP/selftests/containers/lib/system.sh")

mkdir $ROOT
mount -t tmpfs -o mode=755,size=90% system $ROOT
tar -C $ROOT -xf "$system/host.tar"
share "$TOP" /mnt/project
share "$CACHE" /mnt/cache/tcp_autosize
share /lib/modules /lib/modules
# On virtual time, timeouts run out while the guest waits for a file of the host's.
cp "$BUILD"/tcp-autosize_*.deb "${TCP_AUTOSIZE_KO:?}" $ROOT/root/
cp "$BUILD/bin/tcp-autosize-testbed" $ROOT/usr/bin/
modprobe -a veth bridge br_netfilter sch_{netem,tbf} nft_compat nft_chain_nat xt_{addrtype,conntrack} \
	xt_{MASQUERADE,comment,mark}
ln -s /dev/null $ROOT/etc/systemd/system/docker.service
ln -s /dev/null $ROOT/etc/systemd/system/containerd.service
rm -f $ROOT/etc/systemd/system/*.wants/{docker,containerd,podman,apt,e2scrub,fstrim,dpkg}*

# shellcheck disable=SC2016
env -i container=selftest unshare --pid --fork --mount sh -ec 'cd "$1"
	mount -t proc proc proc
	mount --rbind /sys sys
	mount --rbind /dev dev
	pivot_root . media
	umount --lazy /media
	mount --make-rshared /
	exec /sbin/init --log-target=journal' - $ROOT &>/run/init.log &
until init=$(pgrep --parent $! --exact systemd) && [[ -S /proc/$init/root/run/systemd/private ]]; do
	kill -0 $! || die "systemd did not start: $(</run/init.log)"
	sleep 0.1
done

inside=(nsenter --target "$init" --mount --pid env -C /root XDG_CACHE_HOME=/mnt/cache
	"TCP_AUTOSIZE_KO=/root/${TCP_AUTOSIZE_KO##*/}" "SYSTEM=/mnt/cache/tcp_autosize/${system##*/}"
	PATH=/usr/sbin:/usr/bin)
"${inside[@]}" sh -ec 'systemctl --quiet is-system-running --wait || systemctl --failed
	systemctl --quiet unmask docker containerd
	dpkg --install tcp-autosize_*.deb' >&2
exec "${inside[@]}" "/mnt/project/$(realpath --relative-to="$TOP" "$1")" "${@:2}"
