#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Starts one test of an installed tree.  A copy named module-budget starts module/budget.

set -euo pipefail

KSFT_SKIP=4
PATH=$PATH:/usr/sbin:/sbin
tree=$(dirname "$(realpath "$0")")
name=${0##*/}

skip() {
	printf 'TAP version 13\n1..0 # SKIP %s\n' "$*"
	exit $KSFT_SKIP
}

[[ ${TCP_AUTOSIZE_DISPOSABLE:-} == 1 ]] ||
	skip "this loads the module and changes the host's TCP settings;" \
		"set TCP_AUTOSIZE_DISPOSABLE=1 on a host that may be harmed"
((EUID == 0)) || skip "this needs root"
[[ -e /sys/fs/cgroup/cgroup.controllers ]] || skip "this needs cgroup v2 at /sys/fs/cgroup"
[[ ! -e /sys/module/tcp_autosize ]] || skip "this loads tcp_autosize itself; unload it first"
[[ ${TCP_AUTOSIZE_KO:-} ]] || TCP_AUTOSIZE_KO=$(modinfo -n tcp_autosize 2>/dev/null) || true
[[ -f $TCP_AUTOSIZE_KO ]] || skip "install the module for this kernel, or name it in TCP_AUTOSIZE_KO"

# The tests take a disposable host for their VM.
export TCP_AUTOSIZE_KO TCP_AUTOSIZE_VM=1 TCP_AUTOSIZE_TREE=$tree BUILD=$tree
export KSELFTEST_DIR=${tree%/*} PATH=$tree/bin:$PATH
program=$tree/selftests/${name/-//}
[[ -e $program ]] || program+=.sh
exec "$program" "$@"
