#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Measure how often trials and the guard err, and what trials make of scenarios with a known gain.
#
#   trials.sh [--runs N] [PART...]
#
#   alike     N runs (default 40) in which the rules only observe, so that both groups are alike.
#             At most 2 in 40 may end in better, worse or mixed, and none in a suspension.
#   gains     'long-fat' with eight flows, and 'slow-readers'.  Each must get the right verdict.
#
# The exit status is 1 if a part misses that.  The tests in tools/trials plant harm for the guard.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"

CGROUPS=/sys/fs/cgroup
# The guard judges two windows in this time.
RUN_SECONDS=33

# Transfers of 1 to 512 kB, one after another in each lane.  Every fourth is reset.
transfers() {
	local lane

	for ((lane = 0; lane < $1 / 2; lane++)); do
		while sleep "0.$((RANDOM % 9 + 1))"; do
			if ((RANDOM % 4)); then
				head -c $((1000 << RANDOM % 10)) /dev/zero >/dev/tcp/10.0.2.1/9
			else
				tcp-autosize-testbed write 10.0.2.1 9 close=300ms
			fi
		done &
	done
	wait
}

# traffic KIND CONNECTIONS: they share one bottleneck, with some loss.
traffic() {
	case $1 in
	bulk) exec tcp-autosize-testbed write 10.0.2.1 9 "count=$2" ;;
	slow_readers) exec tcp-autosize-testbed write 10.0.2.1 10 "count=$2" ;;
	transfers) transfers "$2" ;;
	esac
}

# alike_run KIND CONNECTIONS: prints the verdict.  Each of the two cgroups gets that traffic.
alike_run() {
	local cgroup

	for cgroup in tried guarded; do
		(echo 0 >"$CGROUPS/$cgroup/cgroup.procs" && traffic "$1" "$2") &>/dev/null &
	done
	tcp-autosized --config /run/guarded.toml 2>/run/daemon.log &
	sleep 2
	tcp-autosize trial tried --observe --duration $((RUN_SECONDS - 3)) --json 2>/dev/null |
		jq -r '"\(.verdict) \(.sized.busy)+\(.control.busy)"'
	kill $!
	echo 1 | tee $CGROUPS/{tried,guarded}/cgroup.kill >/dev/null
	wait
	ss --kill dst 10.0.2.1 &>/dev/null
}

alike() {
	local kinds=(bulk slow_readers transfers) counts=(8 12 20 30) run kind count result
	local wrong=0 judged=0 suspended=0

	insmod "${TCP_AUTOSIZE_KO:?}"
	mkdir $CGROUPS/{tried,guarded}
	printf '%s\n' '[[rule]]' 'cgroup = "/guarded"' 'observe = true' 'guard = true' >/run/guarded.toml
	sysctl -q net.ipv4.tcp_wmem='4096 16384 524288'
	tcp-autosize-testbed network --from-host rate=10Mbit/s rtt=30ms queue=200kB loss_percent=0.1
	(ip netns exec receiver tcp-autosize-testbed read 10.0.2.1 9 >/dev/null &)
	(ip netns exec receiver tcp-autosize-testbed read 10.0.2.1 10 read_rate=100kbit/s >/dev/null &)
	sleep 1
	for ((run = 0; run < runs; run++)); do
		kind=${kinds[run % 3]} count=${counts[run / 3 % 4]}
		result=$(alike_run "$kind" "$count" 2>/dev/null)
		[[ $result == too-few* ]] || judged=$((judged + 1))
		[[ $result == @(same|too-few)* ]] || wrong=$((wrong + 1))
		if tcp-autosize resume guarded | grep -q Resumed; then
			suspended=$((suspended + 1)) result+=" SUSPENDED: $(grep suspending /run/daemon.log)"
		fi
		printf '%3d %-13s %3d  %s\n' $((run + 1)) "$kind" "$count" "$result"
	done
	rmmod tcp_autosize
	echo "alike: $wrong false verdicts in $judged of $runs runs that were judged, and $suspended suspensions"
	((wrong * 20 <= runs && judged * 2 > runs && suspended == 0)) || status=1
}

# gain TITLE VERDICT SECONDS SCENARIO [BENCH-OPTION...]: the trial begins under running traffic.
gain() {
	tcp-autosize-bench "${@:4}" -v autosize --set enable=0 -n 1 --measure "3s:$(($3 + 6))s" \
		--beside "tcp-autosize trial / --duration $3 --json >/run/tried 2>/dev/null" &>/run/bench.log ||
		die "$(</run/bench.log)"
	jq -r --arg title "$1" '"\($title): \(.summary)"' /run/tried
	[[ $(jq -r .verdict /run/tried) == "$2" ]] || status=1
}

gains() {
	# Eight flows fill that path with the kernel's buffers too, so they are also run on a longer one.
	gain 'long-fat, eight flows' same 12 long-fat --flows 8
	gain 'the same at 400 ms' better 20 long-fat --flows 8 --rtt 400ms --queue 50MB
	gain slow-readers better 12 slow-readers
}

arguments=("$@") runs=40 parts=() status=0
while (($#)); do
	case $1 in
	-h | --help) usage && exit ;;
	--runs) runs=$(whole_number "$1" "${2:-}") && shift ;;
	alike | gains) parts+=("$1") ;;
	*) die "unknown argument '$1' (see --help)" ;;
	esac
	shift
done
[[ ${TCP_AUTOSIZE_VM:-} ]] ||
	exec "$TOP/scripts/vm.sh" --virtual-time --memory 8G --timeout 3600 -- "$0" "${arguments[@]}"

((${#parts[@]})) || parts=(gains alike)
for part in "${parts[@]}"; do
	case $part in
	alike) alike ;;
	gains) gains ;;
	esac
done
exit $status
