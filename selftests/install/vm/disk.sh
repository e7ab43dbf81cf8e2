#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Make a Debian system with its kernels in the cache, and print its directory.
#
#   disk.sh bookworm|trixie PACKAGE.deb...
#
# It has what the packages depend on, because the guest has no network, but not the packages.
# The directory holds disk.img, and vmlinuz-SERIES and initrd.img-SERIES for QEMU to boot.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"

SERVICE=$TOP/selftests/install/vm/install-test.service
TRIM=$TOP/selftests/install/vm/trim-modules.sh
PACKAGES=(
	systemd-sysv udev initramfs-tools zstd sudo man-db bash-completion
	linux-{image,headers}-amd64 nginx curl iproute2 jq ccache
)

dependencies() {
	local package

	for package; do
		dpkg-deb --field "$package" Depends
	done | tr , '\n' | awk '{ print $1 }' | sort -u
}

# As this machine reaches Debian.
write_apt_config() {
	# shellcheck disable=SC2016
	apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) $(COMPONENT)' \
		'Origin: Debian' 'Identifier: Packages' | grep ' bookworm' | sort -u >"$1/sources.list" ||
		die "apt knows no archive of Debian 12; this needs one, and 'apt-get update'"
	[[ $suite == bookworm ]] || echo "deb $(archive_of bookworm) $suite main" >"$1/sources.list"
	apt-config dump Acquire | sed -nE '/^Acquire::(Check-|https?::Proxy)/p' >"$1/apt.conf"
}

# shellcheck disable=SC2016
fill_disk() {
	local dir=$1 series file

	say "making a Debian system, which takes a few minutes"
	write_apt_config "$dir"
	mmdebstrap --quiet --variant=apt --include="${PACKAGES[*]}" --aptopt="$dir/apt.conf" \
		--setup-hook='cd "$1" && mkdir -p etc/initramfs-tools/conf.d usr/share/initramfs-tools/modules.d &&
			printf "MODULES=list\nFSTYPE=ext4\n" >etc/initramfs-tools/conf.d/vm &&
			printf "virtio_pci\nvirtio_blk\next4\n" >usr/share/initramfs-tools/modules.d/vm' \
		--customize-hook="chroot \"\$1\" sh <${TRIM@Q}" \
		--customize-hook="upload ${SERVICE@Q} /etc/systemd/system/install-test.service" \
		--customize-hook='cd "$1" && echo localhost >etc/hostname && echo 127.0.0.1 localhost >etc/hosts &&
			chroot . systemctl --quiet enable install-test.service' \
		"$suite" "$dir/root.tar" - <"$dir/sources.list"

	mkdir "$dir/root"
	fakeroot sh -ec 'tar -C "$1/root" -xf "$1/root.tar"; mke2fs -q -t ext4 -d "$1/root" "$1/disk.img" 6G' \
		- "$dir" >&2
	for series in "${kernels[@]}"; do
		for file in vmlinuz initrd.img; do
			cp "$dir/root/boot/$file-$series".* "$dir/$file-$series"
		done
	done
	rm -rf "$dir"/{root,root.tar,sources.list,apt.conf}
}

case ${1:-}:${2:+package} in
-h:* | --help:*) usage && exit ;;
bookworm:package)
	kernels=(6.1 6.12)
	PACKAGES+=(linux-{image,headers}-6.12-amd64 linux-headers-rt-amd64)
	;;
trixie:package)
	kernels=(6.12)
	PACKAGES+=(passwd)
	;;
*) die "it takes a suite and packages (see --help)" ;;
esac
suite=$1
needed=$(dependencies "${@:2}")
mapfile -t -O ${#PACKAGES[@]} PACKAGES <<<"$needed"

# Named after its contents, so that a new dependency makes a new disk.
name=$suite-$(cat "$SERVICE" "$TRIM" - <<<"${PACKAGES[*]}" | cksum | cut -d' ' -f1)
cached "$name" fill_disk
echo "$CACHE/$name"
