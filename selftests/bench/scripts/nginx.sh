#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# nginx serves one large file by sendfile: to many rate-limited curl transfers nearby, and to
# one distant curl that takes all it can.  'make bench-nginx' builds the module and runs this.
#
#   nginx.sh [--kernel SERIES] [--repeats N] [stock|raised|expert|autosize|lean]...
#
# Each run has a fresh VM.  The figures are medians of 3 runs, or of N, with their range.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"
# shellcheck source=selftests/bench/scripts/path.sh
. "$TOP/selftests/bench/scripts/path.sh"
# shellcheck source=selftests/bench/scripts/web.sh
. "$TOP/selftests/bench/scripts/web.sh"

SLOW_CLIENTS=100
SLOW_RATE=125000
WARM_UP_S=5
MEASURED_S=5
declare -A SET_UP=([stock]=true [raised]=raise_ceilings [expert]=tune_as_expert [autosize]=enable_module
	[lean]=enable_lean)

tune_as_expert() {
	raise_ceilings
	ip netns exec sender sysctl -q net.ipv4.tcp_notsent_lowat=131072
	ip netns exec receiver sysctl -q net.ipv4.tcp_shrink_window=1
}

enable_lean() {
	enable_module
	sysctl -q net.tcp_autosize.{send,recv}_policy=auto-lean
}

# measure SET-UP: print both goodputs and the memory.
measure() {
	local work children=() sampler far near memory

	work=$(mktemp -d)
	add_paths 1000:100 1000:10
	"$1"
	start_nginx sender
	# curl reads in gulps, seconds apart, so only the whole run shows its rate.
	near="$(cut -d' ' -f1 /proc/uptime) 0 $SLOW_CLIENTS"
	fetch --parallel --parallel-immediate --parallel-max "$SLOW_CLIENTS" --limit-rate "$SLOW_RATE" \
		"http://10.1.1.1/file?[1-$SLOW_CLIENTS]"
	fetch http://10.0.1.1/file
	sleep "$WARM_UP_S"

	sample_memory "$work/stop" >"$work/memory" &
	sampler=$!
	far=$(progress 10.0.1.1)
	sleep "$MEASURED_S"
	far=$(goodput 10.0.1.1 1 "$far") near=$(goodput 10.1.1.1 "$SLOW_CLIENTS" "$near")
	touch "$work/stop"
	wait "$sampler"
	memory=$(mean "$work/memory" $((1 << 20)))
	echo "$far $near $memory"
	kill "${children[@]}"
}

report() {
	local runs run

	runs=$(for ((run = 0; run < repeats; run++)); do
		"$SCRIPTS/vm.sh" --kernel "$kernel" --virtual-time --memory 8G --timeout 3600 -- \
			"$TOP/selftests/bench/scripts/nginx.sh" "${SET_UP[$1]}"
	done)
	row "$1" "$(spread 1 <<<"$runs")" "$(spread 2 <<<"$runs")" "$(spread 3 <<<"$runs")"
}

row() {
	printf '%-10s %18s %18s %16s\n' "$@"
}

if [[ ${TCP_AUTOSIZE_VM:-} ]]; then
	measure "$@"
	exit
fi

kernel=6.12 repeats=3 variants=()
while (($#)); do
	case $1 in
	--kernel)
		kernel=${2:-}
		[[ $kernel ]] || die "--kernel needs a series, such as 6.12 or newest"
		shift
		;;
	--repeats)
		repeats=$(whole_number "$1" "${2:-}")
		shift
		;;
	stock | raised | expert | autosize | lean) variants+=("$1") ;;
	-h | --help) usage && exit ;;
	*) die "unknown argument '$1' (see --help)" ;;
	esac
	shift
done
((${#variants[@]})) || variants=(stock raised expert autosize lean)

unpack_nginx
row variant 'distant Mbit/s' 'all slow Mbit/s' 'queued MiB'
for variant in "${variants[@]}"; do
	report "$variant"
done
