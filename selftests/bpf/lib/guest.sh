# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The guest of the tools' tests, and what the BPF tests add to it.

# shellcheck source=selftests/tools/lib/host.sh
. "$(dirname "${BASH_SOURCE[0]}")/../../tools/lib/host.sh"

# shellcheck disable=SC2034
SHIPPED=$BUILD/bpf PROGRAMS=$BUILD/selftests/bpf
TOO_OLD='this kernel does not let a module run BPF programs'

# By the version, so that no fault of the module or the tools can turn into a skip.
kernel_is_too_old() {
	! printf '6.12\n%s\n' "$(uname -r)" | sort -CV
}

need_bpf() {
	! kernel_is_too_old || skip "$TOO_OLD"
}

# is_loaded NAME: as bpftool sees it, which is by the name of the variable.
is_loaded() {
	[[ $(bpftool --json map show | jq "any(.type == \"struct_ops\" and .name == \"$1\")") == true ]]
}

is_gone() {
	! is_loaded "$1"
}
