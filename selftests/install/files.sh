#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# 'make install' and 'make uninstall', into a DESTDIR with a space in its name.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

set_up() {
	root="$SCRATCH/a root"
	config=$root/etc/tcp-autosize/config.toml
}

# With the tools as they are built.
run_make() {
	MAKEFLAGS='' make -s -C "$TOP" -o tools DEPS=: "DESTDIR=$root" PREFIX=/opt "$@"
}

test_everything_is_installed_and_uninstalled() {
	local headers release file

	# Of a kernel that 'make check' has built the module for.
	for series in 6.1 6.12; do
		release=$("$TOP/scripts/kernel.sh" release $series)
		headers=$("$TOP/scripts/kernel.sh" headers $series)
		[[ ! -e $BUILD/module/$release/tcp_autosize.ko ]] || break
	done
	run_make install "KDIR=$headers"

	expect_contains "$(PATH=$PATH:/usr/sbin modinfo -F vermagic \
		"$root/lib/modules/$release/extra/tcp_autosize.ko")" "$release "
	expect_status 0 "$root/opt/bin/tcp-autosize" --version
	expect_contains "$("$root/opt/sbin/tcp-autosized" --check -c "$config")" "0 rules"
	grep -qx ExecStart=/opt/sbin/tcp-autosized "$root/opt/lib/systemd/system/tcp-autosized.service"
	for file in include/tcp_autosize{,_policy}.h lib/tcp-autosize/freebsd.bpf.o \
		share/{man/man8/tcp-autosize.8,bash-completion/completions/tcp-autosized} \
		share/tcp-autosize/{alerts.yml,dashboard.json} share/doc/tcp-autosize/Documentation/recipes.md; do
		[[ -s $root/opt/$file ]] || fail "$file is missing"
	done
	expect_status 1 grep -rIlE '@(PREFIX|VERSION)@' "$root"

	run_make uninstall
	expect_eq "$(find "$root" ! -type d -o -name '*autosize*')" ""
}

test_an_edited_config_is_kept() {
	run_make install-tools
	echo '# mine' >"$config"
	run_make install-tools
	run_make uninstall
	expect_eq "$(<"$config")" '# mine'
}

test_without_apt_the_build_names_what_it_lacks() {
	local program

	mkdir "$SCRATCH"/{bin,lib}
	for program in dirname readlink xargs echo paste g++ pkg-config; do
		ln -s "$(type -P $program)" "$SCRATCH/bin/"
	done
	expect_failure 'clang, fmt, libbpf >= 1.5, libcurl' \
		env PATH="$SCRATCH/bin" PKG_CONFIG_LIBDIR="$SCRATCH/lib" "$TOP/scripts/deps.sh" tools
	[[ $OUTPUT != *@(g++|Boost)* ]] || fail "it names what is there: $OUTPUT"
}

test_bad_input_is_named() {
	expect_failure 'PREFIX must be an absolute path' run_make install-tools PREFIX=opt
	expect_failure 'no kernel headers in /absent' run_make install-module KDIR=/absent
	[[ ! -e $root ]]
	expect_failure "'v1' is no package version" "$TOP/scripts/deb.sh" v1 v1 "$root"
}

run_tests
