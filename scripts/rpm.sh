#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Pack the static tools and the module's source as RPM packages.
#
#   rpm.sh VERSION PACKAGE-VERSION DIR
#
# 'make rpm' runs this.  The programs need no library, so one package serves every distribution.
# Older packages in DIR are deleted.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

stage() {
	MAKEFLAGS='' make -s -o tools install-tools install-dkms DEPS=: "DESTDIR=$1" PREFIX=/usr "VERSION=$2"
	install "$BUILD/tcp-autosize-static" "$1/usr/bin/tcp-autosize"
	install "$BUILD/tcp-autosized-static" "$1/usr/sbin/tcp-autosized"
	# Only the DaemonSet's image needs it, and that is made from the Debian package.
	rm "$1"/usr/{sbin/tcp-autosize-pods,share/man/man8/tcp-autosize-pods.8}
	gzip -9n "$1"/usr/share/man/man?/*
	install -D -m 644 -t "$1/usr/share/licenses/tcp-autosize" LICENSE "$SCRIPTS/debian/copyright"
}

case ${1:-}:$# in
-h:* | --help:*) usage && exit ;;
*:3) ;;
*) die "it takes three arguments (see --help)" ;;
esac
check_package_versions "$1" "$2"

export BUILD=${BUILD:-build} SOURCE_DATE_EPOCH
SOURCE_DATE_EPOCH=$(release_time)
mkdir -p "$3"
out=$(realpath "$3")
cd "$TOP"
work=$(realpath -m "$BUILD/rpm")

umask 022
rm -rf "$work"
stage "$work/staged" "$1"
macros=("_topdir $work" "_dbpath $work/database" "staged $work/staged" "source_version $1"
	"package_version $2" '__os_install_post %{nil}' '_build_id_links none' 'optflags %{nil}'
	'_buildhost localhost' 'use_source_date_epoch_as_buildtime 1' 'clamp_mtime_to_source_date_epoch 1'
	'_binary_payload w6.xzdio')
if ! rpmbuild -bb --nodeps --target "$MACHINE" "${macros[@]/#/--define=}" \
	"$SCRIPTS/rpm/tcp-autosize.spec" &>"$work/log"; then
	cat "$work/log" >&2
	die "rpmbuild failed"
fi

rm -f "$out"/tcp-autosize-*.rpm
for package in "$work"/RPMS/*/*.rpm; do
	mv "$package" "$out/"
	printf '  %-7s %s\n' RPM "$3/${package##*/}"
done
