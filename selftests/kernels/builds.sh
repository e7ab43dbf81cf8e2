#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# The module builds without a warning for every series that there are headers for.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

expect_clean_build() {
	local headers

	headers=$("$TOP/scripts/kernel.sh" headers "$1")
	BUILD=$SCRATCH MAKEFLAGS='' expect_status 0 "$TOP/scripts/kbuild.sh" "$headers" -s W=1
	[[ ${OUTPUT,,} != *warning* ]] || fail "$OUTPUT"
}

for series in $("$TOP/scripts/kernel.sh" series); do
	eval "test_linux_$series() { expect_clean_build $series; }"
done
run_tests
