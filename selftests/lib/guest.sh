# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For tests in shell that run in a VM: lib.sh, a peer to talk to, and questions to tcp-autosize.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"
require_vm

# add_peer NAMESPACE NETEM-OPTION...: at 10.0.0.2, behind our device "near" at 10.0.0.1.
add_peer() {
	ip -batch - <<-END
		netns add $1
		link add near up type veth peer name far netns $1
		address add 10.0.0.1/24 dev near
	END
	ip -n "$1" -batch - <<<$'address add 10.0.0.2/24 dev far\nlink set far up'
	tc qdisc add dev near root netem "${@:2}"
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
