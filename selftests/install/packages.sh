#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# The RPMs, and the debs on Debian 13, each in a root that is thrown away.  No systemd runs there;
# 'make check-install' has one, on Debian 12.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

# in_debian SUITE PACKAGES FILE...: runs standard input in a new root, with the files in /root.
in_debian() {
	local archive

	archive=$(bash -c '. "$0" && archive_of bookworm' "$TOP/scripts/lib.sh")
	cat >"$SCRATCH/script"
	apt-config dump Acquire | sed -nE '/^Acquire::(Check-|https?::Proxy)/p' >"$SCRATCH/apt.conf"
	# DKMS can leave a 'sleep' behind, which would keep apt's terminal and so /dev/pts busy.
	echo 'Dpkg::Use-Pty "false";' >>"$SCRATCH/apt.conf"
	# Without /sys, nothing in there can see this machine's modules.
	# shellcheck disable=SC2016
	mmdebstrap --quiet --variant=apt --include="$2" --aptopt="$SCRATCH/apt.conf" --skip=chroot/mount/sys \
		--customize-hook="copy-in ${*:3} $SCRATCH/script /root" \
		--customize-hook='chroot "$1" env -C /root bash -xeo pipefail script' \
		"$1" /dev/null "deb $archive $1 main"
}

test_rpmlint_finds_nothing() {
	expect_status 0 rpmlint --strict --rpmlintrc "$TOP/scripts/rpm/rpmlintrc" "$BUILD"/*.rpm
}

test_the_packages_name_no_path_of_the_build() {
	local package

	cd "$SCRATCH"
	for package in "$BUILD"/tcp-autosize*.deb; do
		dpkg-deb --extract "$package" .
	done
	cp "$BUILD"/tcp-autosize{,d}-static .
	expect_status 1 grep -rlF -e "$TOP/" -e "${XDG_CACHE_HOME:-$HOME/.cache}/" .
}

test_the_debs_install_on_debian_13() {
	in_debian trixie procps "$BUILD"/tcp-autosize*.deb <<-'EOF'
		apt-get install --yes --no-install-recommends ./*.deb linux-headers-amd64
		dkms status tcp-autosize | grep ': installed'
		tcp-autosize --version
		tcp-autosized --check
		tcp-autosize-pods --version
		apt-get purge --yes tcp-autosize tcp-autosize-dkms
		[[ -z $(find /etc /lib/modules /usr /var/lib/dkms -name 'tcp?autosize*') ]]
	EOF
}

# Debian's DKMS and kernel headers stand in for those that the packages require.
test_the_rpms_install_upgrade_and_erase() {
	local version

	version=$(tcp-autosize --version | cut -d' ' -f2)
	"$TOP/scripts/rpm.sh" "$version" "$version+1" "$SCRATCH/next" >/dev/null
	"$TOP/scripts/rpm.sh" "$version" "$version" "$SCRATCH/first" >/dev/null
	in_debian bookworm dkms,linux-headers-amd64,openssl,pahole,rpm "$SCRATCH"/{first,next} <<-'EOF'
		rm /etc/debian_version
		mv /lib/modules /lib/modules.later
		rpm --install --nodeps first/*.rpm 2>&1 | grep 'no kernel is installed'
		tcp-autosized --check
		echo '# mine' >>/etc/tcp-autosize/config.toml

		mv /lib/modules.later /lib/modules
		printf '%s\n' 'Name: kernel-devel' 'Version: 1' 'Release: 1' 'Summary: -' 'License: -' \
			%description %install 'mkdir -p %{buildroot}/usr/src/kernels/1' %files /usr/src/kernels/1 >spec
		rpmbuild --quiet -bb spec
		rpm --install rpmbuild/RPMS/*/*.rpm 2>&1 | grep 'built the module for'
		rpm --upgrade --nodeps next/*.rpm 2>&1 | grep 'built the module for'
		dkms status tcp-autosize | grep ': installed'
		grep -x '# mine' /etc/tcp-autosize/config.toml

		rpm --erase tcp-autosize tcp-autosize-dkms
		rm /etc/tcp-autosize/config.toml.rpmsave
		rmdir /etc/tcp-autosize
		[[ -z $(find /etc /lib/modules /usr /var/lib/dkms -name 'tcp?autosize*') ]]
	EOF
}

run_tests
