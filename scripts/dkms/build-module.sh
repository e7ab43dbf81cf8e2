#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Have DKMS build and install tcp_autosize, and say in one line for each kernel how that went.
#
#   build-module [RELEASE...]    the default is every installed kernel
#
# The package manager runs this, so a kernel that gets no module is not a failure.

set -u
shopt -s nullglob

MODULE=tcp-autosize/@VERSION@
LOGS=/var/log/tcp-autosize-dkms
HEADERS=kernel-devel RETRY="then run: $0"
[[ ! -e /etc/debian_version ]] || HEADERS=linux-headers RETRY='then run: dpkg-reconfigure tcp-autosize-dkms'

# Not on standard output, which debconf may be reading in a kernel's hook.
say() {
	echo "tcp-autosize-dkms: $*" >&2
}

# missing_toolchain RELEASE: the package of a tool that DKMS would choose, and not find.
missing_toolchain() {
	local config=/lib/modules/$1/build/.config

	if grep -qsx CONFIG_CC_IS_CLANG=y "$config" && ! command -v clang >/dev/null; then
		echo clang
	fi
	if grep -qsx CONFIG_LD_IS_LLD=y "$config" && ! command -v ld.lld >/dev/null; then
		echo lld
	fi
}

# unmet_need RELEASE: module/core/compat.h names what a kernel must and must not have, each with an
# #ifndef or #ifdef and an #error.  Asking it now spares a build that would fail.
unmet_need() {
	awk -F '[ ="]' '
		FILENAME ~ /config$/ { if ($2 == "y") set[$1] = 1; next }
		$1 == "#error" && unmet { split($0, quoted, "\""); print quoted[2]; exit }
		{ unmet = $2 ~ /^CONFIG_/ && $1 == ($2 in set ? "#ifdef" : "#ifndef") }
	' "/lib/modules/$1/build/.config" /usr/src/tcp-autosize-@VERSION@/module/core/compat.h 2>/dev/null
}

is_untested() {
	local tested

	tested=$(awk '/define TAS_TESTED_M/ { print $3 }' \
		/usr/src/tcp-autosize-@VERSION@/module/core/release.h | paste -sd.)
	! printf '%s\n' "$(grep -oE '^[0-9]+\.[0-9]+' <<<"$1")" "$tested" | sort --version-sort --check=quiet
}

build() {
	local release=$1 log=$LOGS/$1.log need tools

	need=$(unmet_need "$release")
	tools=$(missing_toolchain "$release")
	if [[ ! -e /lib/modules/$release/build/include ]]; then
		say "skipped $release: it has no headers; install $HEADERS-$release"
	elif [[ $need ]]; then
		say "skipped $release: $need"
	elif [[ $(dkms status "$MODULE" -k "$release" 2>/dev/null) == *': installed'* ]]; then
		return
	elif [[ $tools ]]; then
		say "skipped $release: it was built with LLVM; install ${tools//$'\n'/ and }, $RETRY"
	elif mkdir -p $LOGS && dkms install "$MODULE" -k "$release" &>"$log"; then
		say "built the module for $release"
		! is_untested "$release" ||
			say "$release is newer than the kernels tested; the module loads only with allow_untested=1"
		rm "$log"
	else
		cat "/var/lib/dkms/$MODULE/build/make.log" &>>"$log"
		say "skipped $release: the module does not build for it; see $log"
	fi
}

# That of the key which DKMS signs with.
# shellcheck source=/dev/null
certificate() (
	for file in /etc/os-release /etc/dkms/framework.conf /etc/dkms/framework.conf.d/*.conf; do
		[[ ! -r $file ]] || . "$file" >/dev/null
	done
	if [[ -z ${mok_signing_key:-} && (${ID:-} == ubuntu || ${ID_LIKE:-} == ubuntu*) ]]; then
		echo /var/lib/shim-signed/mok/MOK.der
	else
		echo "${mok_certificate:-/var/lib/dkms/mok.pub}"
	fi
)

# As under Secure Boot.  mokutil's exit status differs between its versions.
key_needs_enrolling() {
	grep -qs '^Y' /sys/module/module/parameters/sig_enforce ||
		grep -qsE '\[(integrity|confidentiality)\]' /sys/kernel/security/lockdown || return
	[[ $(LC_ALL=C mokutil --test-key "$(certificate)" 2>&1) != *'already enrolled'* ]]
}

if (($# == 0)); then
	# A directory that a removed kernel left behind has neither modules nor headers.
	for dir in /lib/modules/*; do
		[[ ! -e $dir/kernel && ! -e $dir/build ]] || set -- "$@" "${dir##*/}"
	done
	(($#)) || say "no kernel is installed; the module will be built when one is, with its headers"
fi
for release; do
	build "$release"
done
[[ ! -d $LOGS ]] || rmdir --ignore-fail-on-non-empty $LOGS
if key_needs_enrolling; then
	say "this kernel loads only signed modules; run 'mokutil --import $(certificate)' and reboot"
fi
exit 0
