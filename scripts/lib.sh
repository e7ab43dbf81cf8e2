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

# dependency PACKAGE PATTERN: the first dependency of PACKAGE that matches.
dependency() {
	local name

	name=$(LC_ALL=C apt-cache depends "$1" 2>/dev/null |
		awk -v want="$2" '$1 ~ /Depends:/ && $2 ~ want && !seen++ { print $2 }')
	[[ $name ]] || die "apt knows no package $1 that depends on $2;" \
		"this needs Debian 12 with its security archive, and 'apt-get update'"
	echo "$name"
}

APT_OPTIONS=()
apt_get() {
	apt-get -qq -o APT::Sandbox::User="$(id -un)" "${APT_OPTIONS[@]}" "$@" >&2
}

# use_suite DIR SUITE: from now on, download from that suite of the archive that this machine
# gets Debian 12 from.  Apt keeps its lists in DIR, and the host's stay as they are.
use_suite() {
	local archive

	# shellcheck disable=SC2016
	archive=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Codename: bookworm' \
		'Identifier: Packages' | sed -n 1p)
	[[ $archive ]] || die "apt knows no archive of Debian 12; this needs one, and 'apt-get update'"
	mkdir -p "$1"/{lists/partial,sources.d}
	echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $archive $2 main" \
		>"$1/sources.list"
	APT_OPTIONS=(-o "Dir::Etc::SourceList=$1/sources.list" -o "Dir::Etc::SourceParts=$1/sources.d"
		-o "Dir::State::Lists=$1/lists" -o Dir::State::Status=/dev/null -o "Dir::Cache=$1")
	apt_get --error-on=any update || die "cannot read the suite $2 of $archive"
}

# unpack_packages DIR PACKAGE...: extract without installing, so no maintainer script runs.
unpack_packages() {
	local dir=$1 deb
	shift

	say "downloading $*"
	mkdir -p "$dir/.debs"
	(cd "$dir/.debs" && apt_get download "$@") ||
		die "cannot download $*; if the package lists are old, run 'apt-get update'"
	for deb in "$dir"/.debs/*.deb; do
		dpkg-deb -x "$deb" "$dir"
	done
	rm -r "$dir/.debs"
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
