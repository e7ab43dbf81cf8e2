#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Make a Debian 12 container host in the cache, and print its directory.
#
#   system.sh
#
# The directory holds host.tar, with systemd and the runtimes, and base.tar, which stands for the
# image debian:12-slim.  Both have what our package depends on, because the guest has no network.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"

NEEDED=(
	procps libcurl4 libelf1 libfmt9 libnl-genl-3-200 libprometheus-cpp-pull1.0 libsystemd0
	libtomlplusplus3
)
HOST=(
	systemd-sysv dbus dbus-user-session libpam-systemd kmod iproute2 iptables jq curl busybox-static
	openssl docker.io podman containerd runc crun catatonit uidmap netavark
)

# make_system FILE PACKAGE...: from the archive that this machine uses.
# shellcheck disable=SC2016
make_system() {
	local options=() path

	for path in doc info locale man; do
		options+=("--dpkgopt=path-exclude=/usr/share/$path/*")
	done
	mmdebstrap --quiet --variant=apt --include="${*:2}" "${options[@]}" \
		--aptopt="${1%/*}/apt.conf" \
		--customize-hook='cd "$1" && echo localhost >etc/hostname && : >etc/resolv.conf &&
			rm -f etc/apt/apt.conf.d/99mmdebstrap && : >etc/apt/sources.list' \
		bookworm "$1" "deb $(archive_of bookworm) bookworm main" >&2
}

fill() {
	say "making a Debian system with Docker, Podman and containerd, which takes a few minutes"
	apt-config dump Acquire | sed -nE '/^Acquire::(Check-|https?::Proxy)/p' >"$1/apt.conf"
	make_system "$1/host.tar" "${NEEDED[@]}" "${HOST[@]}"
	make_system "$1/base.tar" "${NEEDED[@]}"
	rm "$1/apt.conf"
}

[[ ${1:-} != -h && ${1:-} != --help ]] || { usage && exit; }
# Named after its contents, so that a new package makes a new system.
name=containers-$(cksum <<<"${NEEDED[*]} ${HOST[*]}" | cut -d' ' -f1)
cached "$name" fill
echo "$CACHE/$name"
