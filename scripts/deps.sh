#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Install the Debian 12 packages that are missing, through sudo when not root.
#
#   deps.sh [--dry-run | --list] [GROUP...]
#
# GROUP is module, tools, vm, test, debug, manual or lint, and the default is all of those; or it
# is arm64, deb, rpm, rpm-test, install or containers.  --dry-run lists the missing packages and
# --list all of them, and neither installs anything.  Without apt it names what the tools lack.
# No kernel is installed and no service is started.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

declare -A PACKAGES=(
	[module]="build-essential gcc-12 kmod libelf1 libssl3 pahole patchelf xz-utils debian-archive-keyring"
	[tools]="build-essential pkgconf libcli11-dev libcurl4-openssl-dev libfmt-dev libnl-genl-3-dev
		 libtomlplusplus-dev nlohmann-json3-dev prometheus-cpp-dev zlib1g-dev
		 bpftool clang libboost-dev libbpf-dev libelf-dev xz-utils"
	[vm]="qemu-system-x86 cpio debian-archive-keyring kmod lz4 xz-utils iproute2 iperf3 jq procps"
	[test]="curl libclang-rt-14-dev libgmock-dev libgtest-dev git nftables rsync"
	[debug]="bc bison flex libelf-dev libssl-dev lz4 zlib1g-dev"
	[lint]="clang-format clang-tidy perl shellcheck sparse"
	[manual]="bash-completion mandoc"
)

every() {
	printf '%s\n' "$@" | sort -u
}

# missing PACKAGE...: those that are not installed, one a line.
missing() {
	# dpkg-query fails when it has never heard of a package, which is one way to be missing.
	comm -23 <(every "$@") \
		<(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null |
			sed -n 's/^installed //p' | sort -u)
}

# For a system without apt.
lacking_for_tools() {
	local name

	for name in "${CXX:-g++}" clang bpftool pkg-config; do
		command -v "${name%% *}" >/dev/null || echo "$name"
	done
	for name in fmt 'libbpf >= 1.5' libcurl libnl-genl-3.0 prometheus-cpp-pull tomlplusplus zlib; do
		pkg-config --exists "$name" 2>/dev/null || echo "$name"
	done
	for name in CLI/Version.hpp:CLI11 boost/version.hpp:Boost nlohmann/json_fwd.hpp:nlohmann-json; do
		${CXX:-g++} -E -x c++ - <<<"#include <${name%:*}>" &>/dev/null || echo "${name#*:}"
	done
}

lister=
case ${1:-} in
-h | --help) usage && exit ;;
--dry-run) lister=missing && shift ;;
--list) lister=every && shift ;;
esac
(($#)) || set -- "${!PACKAGES[@]}"

# Only when they are named: for GUEST=arm64, the packages, 'make check-install' and the tests of
# container runtimes.
PACKAGES[arm64]="g++-aarch64-linux-gnu"
PACKAGES[deb]="debhelper"
PACKAGES[rpm]="rpm"
PACKAGES[rpm-test]="mmdebstrap rpmlint uidmap"
PACKAGES[install]="e2fsprogs fakeroot lintian mmdebstrap qemu-system-x86 qemu-utils uidmap"
PACKAGES[containers]="mmdebstrap openssl uidmap"

wanted=()
for group; do
	[[ ${PACKAGES[$group]:-} ]] || die "unknown group '$group'; choose from: ${!PACKAGES[*]}"
	mapfile -t -O "${#wanted[@]}" wanted < <(xargs -n1 <<<"${PACKAGES[$group]}")
done
if ! command -v apt-get >/dev/null && [[ $lister != every ]]; then
	[[ $* == tools ]] || die "this needs Debian; elsewhere, only the module and the tools can be built"
	lacking=$(lacking_for_tools | paste -sd,)
	[[ -z $lacking ]] || die "the tools need these, with the headers of each library: ${lacking//,/, }"
	exit
fi

if [[ $lister ]]; then
	"$lister" "${wanted[@]}"
	exit
fi
[[ $(missing "${wanted[@]}") ]] || exit 0

# A parallel make may ask for several groups at once, and apt runs only once at a time.
exec 9<"$0"
flock 9
mapfile -t absent < <(missing "${wanted[@]}")
((${#absent[@]})) || exit 0

say "installing ${absent[*]}"
as_root apt-get -qq update
# Asked nothing, iperf3, nftables and rsync leave their services off; no other package here has one.
as_root env DEBIAN_FRONTEND=noninteractive \
	apt-get -qq install --no-install-recommends --no-remove "${absent[@]}"
