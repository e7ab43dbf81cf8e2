#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Follows the guide in Documentation/bpf.md, with the header as 'make install' leaves it.

# shellcheck source=selftests/bpf/lib/guest.sh
. "$(dirname "$0")/lib/guest.sh"

# block LANGUAGE N: the guide's Nth block of code in that language.
block() {
	awk -v opening="\`\`\`$1" -v wanted="$2" '
		/^```/ { inside = $0 == opening && ++count == wanted; next }
		inside { print; found = 1 }
		END { exit !found }' "$TOP/Documentation/bpf.md"
}

# follow N: the guest's user is root already.
follow() {
	block sh "$1" | sed 's/^sudo //' | bash -e
}

test_from_an_empty_file_to_a_running_policy() {
	need_bpf
	make -C "$TOP" -s install-bpf DEPS=:
	start_peer
	start_sender trial sender
	block c 1 >twice.bpf.c

	follow 1
	wait_for 60 holds '.sockets[0].send | .policy == "twice" and .wanted > 65536' \
		sockets --cgroup trial
	follow 2
	expect_holds '.sockets[0].send.policy == "auto"' sockets --cgroup trial
}

run_tests
