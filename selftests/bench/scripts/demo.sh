#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Run iperf3 over a long path in the VM: on a stock kernel, with the kernel's own ceilings
# raised, and with tcp_autosize.  'make demo' builds the module and then runs this.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"
# shellcheck source=selftests/bench/scripts/path.sh
. "$TOP/selftests/bench/scripts/path.sh"

RATE_MBIT=1000
RTT_MS=100
WARM_UP_S=4
TOTAL_S=8

# Read the receiving iperf3's report.  Show each second, and keep those after the warm-up.
follow_report() {
	local line second=0 mbit

	while read -r line; do
		[[ $line =~ -[0-9]+\.[0-9]+\ +sec.*\ ([0-9.]+)\ Mbits/sec$ ]] || continue
		mbit=${BASH_REMATCH[1]}
		second=$((second + 1))
		((second <= TOTAL_S)) || continue
		printf '  second %d of %d: %4.0f Mbit/s\n' "$second" "$TOTAL_S" "$mbit"
		if ((second == WARM_UP_S)); then
			sample_memory "$work/stop" >"$work/memory" &
		elif ((second > WARM_UP_S)); then
			echo "$mbit" >>"$work/goodput"
		fi
		((second < TOTAL_S)) || touch "$work/stop"
	done
	touch "$work/stop"
	wait
}

# measure TITLE SET-UP: add a row to the table.
measure() {
	local work server goodput memory

	printf '\n%s\n' "$1"
	work=$(mktemp -d)
	add_paths "$RATE_MBIT:$RTT_MS"
	"$2"

	ip netns exec receiver iperf3 --server --one-off --format m --forceflush | follow_report &
	server=$!
	until [[ $(ss -N receiver -Htl) ]]; do
		kill -0 "$server" 2>/dev/null || die "the iperf3 server did not start"
		sleep 0.05
	done
	ip netns exec sender iperf3 --client 10.0.2.1 --time "$TOTAL_S" >/dev/null
	wait "$server"
	ip -all netns delete

	goodput=$(mean "$work/goodput" 1)
	memory=$(mean "$work/memory" $((1 << 20)))
	table+=("$(printf '%-28s %8.0f Mbit/s %10.1f MiB' "$1" "$goodput" "$memory")")
}

if [[ ! ${TCP_AUTOSIZE_VM:-} ]]; then
	echo "Booting a VM.  Its clock counts instructions, so its seconds take longer than yours."
	exec "$SCRIPTS/vm.sh" --virtual-time --memory 8G -- "$TOP/selftests/bench/scripts/demo.sh"
fi
[[ -e $TCP_AUTOSIZE_KO ]] || die "$TCP_AUTOSIZE_KO is missing; run 'make demo'"

echo "Linux $(uname -r): one iperf3 flow over $RATE_MBIT Mbit/s with an RTT of $RTT_MS ms."
table=()
measure "stock" true
measure "stock, ceilings at $((RAISED_CEILING >> 20)) MiB" raise_ceilings
measure "tcp_autosize" enable_module

printf '\n%-28s %15s %14s\n' "seconds $WARM_UP_S to $TOTAL_S" goodput "queued memory"
printf '%s\n' "${table[@]}"
