# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The part of lib.sh that fetches Debian's packages without installing them.

APT_OPTIONS=()

apt_get() {
	apt-get -qq -o APT::Sandbox::User="$(id -un)" "${APT_OPTIONS[@]}" "$@" >&2
}

apt_cache() {
	LC_ALL=C apt-cache "${APT_OPTIONS[@]}" "$@" 2>/dev/null
}

# archive_of SUITE: where this machine gets Debian 12, or its security updates, from.
archive_of() {
	local codename=bookworm archive

	[[ $1 != *-security ]] || codename+=-security
	# shellcheck disable=SC2016
	archive=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' "Codename: $codename" \
		'Identifier: Packages' | sed -n 1p)
	[[ $archive ]] || die "apt knows no archive of $codename; this needs one, and 'apt-get update'"
	echo "$archive"
}

# use_suite DIR SUITE...: from now on, download from those suites, for $APT_ARCH if that is set.
# Apt keeps its lists in DIR, and the host's stay as they are.
use_suite() {
	local dir=$1 suite archive
	shift

	mkdir -p "$dir"/{lists/partial,archives/partial,sources.d}
	for suite; do
		archive=$(archive_of "$suite")
		echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $archive $suite main"
	done >"$dir/sources.list"
	APT_OPTIONS=(-o "Dir::Etc::SourceList=$dir/sources.list" -o "Dir::Etc::SourceParts=$dir/sources.d"
		-o "Dir::State::Lists=$dir/lists" -o Dir::State::Status=/dev/null -o "Dir::Cache=$dir"
		-o "APT::Architecture=${APT_ARCH:-amd64}" -o "APT::Architectures=amd64,${APT_ARCH:-amd64}")
	apt_get --error-on=any update || die "cannot read $* of $archive"
}

# dependency PACKAGE PATTERN: the first dependency of PACKAGE that matches.
dependency() {
	local name

	name=$(apt_cache depends "$1" |
		awk -v want="$2" '$1 ~ /Depends:/ && $2 ~ want && !seen++ { print $2 }')
	[[ $name ]] || die "apt knows no package $1 that depends on $2;" \
		"this needs Debian 12 with its security archive, and 'apt-get update'"
	echo "$name"
}

# unpack_debs DIR: those in DIR/.debs.  No maintainer script runs.
unpack_debs() {
	local deb

	for deb in "$1"/.debs/*.deb; do
		dpkg-deb -x "$deb" "$1"
	done
	rm -r "$1/.debs"
}

# unpack_packages DIR PACKAGE...
unpack_packages() {
	local dir=$1
	shift

	say "downloading $*"
	mkdir -p "$dir/.debs"
	(cd "$dir/.debs" && apt_get download "$@") ||
		die "cannot download $*; if the package lists are old, run 'apt-get update'"
	unpack_debs "$dir"
}

# unpack_with_libraries DIR PACKAGE...: also the libraries that they need and this machine lacks.
unpack_with_libraries() {
	local libraries

	mapfile -t libraries < <(LC_ALL=C apt-get -s --no-install-recommends install "${@:2}" |
		awk '$1 == "Inst" && $2 ~ /^lib/ { print $2 }')
	unpack_packages "$@" "${libraries[@]}"
	chmod a+rx "$1"
}

# unpack_for_guest DIR PACKAGE...: those of Debian 12 for the guest's architecture.
unpack_for_guest() {
	[[ $GUEST == amd64 ]] || APT_ARCH=$GUEST use_suite "$1/.apt" bookworm
	unpack_packages "$@"
	rm -rf "$1/.apt"
}

# download_with_dependencies DIR PACKAGE...: for unpack_debs, after use_suite.
download_with_dependencies() {
	local dir=$1
	shift

	say "downloading $*, with what they depend on"
	mkdir -p "$dir/.debs/partial"
	apt_get -o "Dir::Cache::Archives=$dir/.debs" -o Debug::NoLocking=true \
		install --download-only --no-install-recommends "$@" || die "cannot download $*"
}

# merge_usr DIR: some packages ship /lib and some /usr/lib; merge them as an installed system does.
merge_usr() {
	local name

	for name in bin sbin lib; do
		mkdir -p "$1/usr/$name"
		if [[ -d $1/$name ]]; then
			cp -al --remove-destination "$1/$name/." "$1/usr/$name/"
			rm -r "${1:?}/$name"
		fi
		ln -s "usr/$name" "$1/$name"
	done
}
