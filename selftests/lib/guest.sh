# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For tests in shell that run in a VM: lib.sh, a peer to talk to, and questions to tcp-autosize.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"
require_vm

# add_peer PATH-KEY=VALUE...: the namespace "receiver" at 10.0.2.1, with this host at 10.0.1.1.
# The bucket passes a GSO batch whole, which spares an emulated CPU.
add_peer() {
	tcp-autosize-testbed network --from-host bucket=70kB "$@"
}

remove_peer() {
	[[ -e /run/netns/receiver ]] || return 0
	ip -batch - <<<$'link del path0\nnetns del router\nnetns del receiver'
}

# holds CONDITION COMMAND...: the jq expression is true of what tcp-autosize prints.
holds() {
	[[ $(tcp-autosize "${@:2}" --json | jq "$1") == true ]]
}

expect_holds() {
	local answer

	answer=$(tcp-autosize "${@:2}" --json)
	[[ $(jq "$1" <<<"$answer") == true ]] || fail "not true: $1 of: $answer"
}
