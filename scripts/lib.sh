# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What the scripts of this directory share.  Source it; do not run it.

# modprobe, depmod and sysctl live here, and Debian leaves it out of a user's PATH.
PATH=$PATH:/usr/sbin:/sbin

SCRIPTS=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
# shellcheck disable=SC2034
TOP=$(dirname "$SCRIPTS")
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/tcp_autosize

# The VM's architecture, as Debian and as the compiler name it.
GUEST=${GUEST:-amd64}
declare -A MACHINES=([amd64]=x86_64 [arm64]=aarch64)
# shellcheck disable=SC2034
MACHINE=${MACHINES[$GUEST]:-}
[[ $GUEST == amd64 ]] || : "${BUILD:=$TOP/build/$GUEST}"

# Progress goes to stderr, because several scripts answer with a path on stdout.
say() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
}

die() {
	say "$@"
	exit "${DIE_STATUS:-1}"
}

# Print the comment that opens the calling script.
usage() {
	sed -n '4,/^$/s/^# \?//p' "$0"
}

# whole_number OPTION VALUE: prints the value, if it is one.
whole_number() {
	[[ $2 =~ ^[1-9][0-9]{0,8}$ ]] || die "$1 needs a whole number from 1 up"
	echo "$2"
}

as_root() {
	if ((EUID == 0)); then
		"$@"
	elif command -v sudo >/dev/null; then
		say "running as root: $*"
		sudo "$@"
	else
		die "sudo is not installed; run this as root, then try again: $*"
	fi
}

# cached NAME FUNCTION [ARG...]: make $CACHE/NAME once, by FUNCTION DIR ARG...
#
# The entry is filled in place, since kernel headers record their own path, and counts only
# once it is marked complete.  Concurrent callers wait for the first.
cached() {
	local dir=$CACHE/$1 fill=$2
	shift 2

	[[ -e $dir/.complete ]] && return
	mkdir -p "$CACHE"
	(
		flock 9
		[[ -e $dir/.complete ]] && exit
		rm -rf "$dir"
		mkdir "$dir"
		"$fill" "$dir" "$@"
		touch "$dir/.complete"
	) 9>"$dir.lock"
}

# The last commit's time, so that the same commit gives the same packages.
release_time() {
	echo "${SOURCE_DATE_EPOCH:-$(git -C "$TOP" log -1 --format=%ct 2>/dev/null || date +%s)}"
}

check_package_versions() {
	local version

	for version; do
		[[ $version =~ ^[0-9][A-Za-z0-9.+~]*$ ]] ||
			die "'$version' is no package version: begin with a digit, and use letters, digits and .+~"
	done
}

# for_guest NAME: the name of a cache entry that differs by architecture.
for_guest() {
	[[ $GUEST == amd64 ]] && echo "$1" || echo "$1-$GUEST"
}

[[ $MACHINE ]] || die "unknown GUEST '$GUEST'; choose amd64 or arm64"
# shellcheck source=scripts/apt.sh
. "$SCRIPTS/apt.sh"

# Some cloud machines offer /dev/kvm without the CPU's support, and an ordinary kernel hangs there.
kvm_works() {
	[[ -r /dev/kvm && -w /dev/kvm ]] && grep -qwE 'vmx|svm' /proc/cpuinfo
}
