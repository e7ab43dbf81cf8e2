#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Pack the tools that 'make tools' has built, and the module's source, as Debian packages.
#
#   deb.sh VERSION PACKAGE-VERSION DIR
#
# 'make deb' runs this.  debhelper wants its files in debian/ and writes beside them, so it works
# on a copy of scripts/debian under $BUILD.  Older packages in DIR are deleted.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

write_changelog() {
	cat <<-EOF
		tcp-autosize ($1) unstable; urgency=medium

		  * Built from version $VERSION of the source.

		 -- $(sed -n 's/^Maintainer: //p' "$SCRIPTS/debian/control")  $(date -uR -d "@$(release_time)")
	EOF
}

case ${1:-}:$# in
-h:* | --help:*) usage && exit ;;
*:3) ;;
*) die "it takes three arguments (see --help)" ;;
esac
check_package_versions "$1" "$2"

# For debian/rules.
export TOP VERSION=$1 BUILD=${BUILD:-build}
mkdir -p "$3"
out=$(realpath "$3")
cd "$TOP"
work=$(realpath -m "$BUILD/deb")

umask 022
rm -rf "$work"
mkdir -p "$work/source"
cp -r "$SCRIPTS/debian" "$work/source/"
write_changelog "$2" >"$work/source/debian/changelog"
options=(--build=binary --no-sign)
if [[ $GUEST != amd64 ]]; then
	SYSROOT=$("$SCRIPTS/sysroot.sh")
	export SYSROOT
	options+=("--host-arch=$GUEST" --no-check-builddeps)
fi
if ! (cd "$work/source" && MAKEFLAGS='' dpkg-buildpackage "${options[@]}") &>"$work/log"; then
	cat "$work/log" >&2
	die "dpkg-buildpackage failed"
fi

rm -f "$out"/tcp-autosize{,-dkms}_*.deb
for package in "$work"/*.deb; do
	mv "$package" "$out/"
	printf '  %-7s %s\n' DEB "$3/${package##*/}"
done
