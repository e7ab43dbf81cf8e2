# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Seeded choices.  Bash's own RANDOM differs between its versions.  The caller seeds 'state'.

# pick NAME CHOICE...
pick() {
	local -n chosen=$1
	shift

	state=$(((state * 1103515245 + 12345) % 2147483648))
	shift $((state / 65536 % $#))
	# shellcheck disable=SC2034
	chosen=$1
}
