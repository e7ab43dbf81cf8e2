#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# Once ftrace has shut itself down, it goes on calling the module, whose code must therefore stay.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

kernel=6.12

set_up() {
	fault=$("$TOP/scripts/test-module.sh" "$TOP/selftests/safety/ftrace_fault" $kernel)
}

# after_the_fault COMMANDS: runs them in a guest, and then makes a connection through every hook.
after_the_fault() {
	cat >"$SCRATCH/job" <<-END
		set -e
		insmod "\$TCP_AUTOSIZE_KO"
		sysctl -q net.tcp_autosize.enable=1
		insmod $fault address=0x\$(grep -w ftrace_kill /proc/kallsyms | cut -c-16)
		until_warned() { until dmesg | grep -q 'ftrace has shut down'; do sleep 0.1; done; }
		$1
		perl -MIO::Socket::INET -e '
			my \$listener = IO::Socket::INET->new(Listen => 1, LocalAddr => "127.0.0.1:5000");
			print { IO::Socket::INET->new("127.0.0.1:5000") } "TCP works\n";
			print readline \$listener->accept'
	END
	expect_status 0 "$TOP/scripts/vm.sh" --kernel $kernel --virtual-time -- bash "$SCRATCH/job"
	expect_contains "$OUTPUT" "TCP works"
}

test_unloading_is_refused_once_disabling_has_found_out() {
	after_the_fault 'sysctl -q net.tcp_autosize.enable=0; until_warned; rmmod tcp_autosize || :'
	expect_contains "$OUTPUT" "is in use"
}

test_unloading_that_finds_out_itself_never_frees_the_code() {
	after_the_fault 'rmmod tcp_autosize &>/dev/null & until_warned; sleep 10
		cat /sys/module/tcp_autosize/initstate'
	expect_contains "$OUTPUT" "going"
}

run_tests
