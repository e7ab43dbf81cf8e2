#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Compare 'auto' with the better of 'stock' and 'expert' at seeded random points.
#
#   sweep.sh [--seed N] [--points N] [--only N]
#
# A point is a rate, RTT, queue, flow count, congestion control, IP version, kernel, choice of
# ends, and the part of the rate that the readers take.  Where the module runs at one end only,
# the other has the expert's settings.  A point under 95% is run twice more and judged by its
# medians.  Scenarios and results are kept in $BUILD/sweep.  The status is 1 if any point stays
# under 95%.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"
# shellcheck source=selftests/bench/scripts/draw.sh
. "$TOP/selftests/bench/scripts/draw.sh"

BUILD=$(realpath -m "${BUILD:-$TOP/build}")
LEAST_PERCENT=95
# Emulation time follows the number of packets, so a point that has more is drawn again.
MOST_PACKETS=40000

seed=1 points=40 only=
while (($#)); do
	case $1 in
	--seed | --points | --only)
		value=$(whole_number "$1" "${2:-}")
		declare "${1#--}=$value"
		shift 2
		;;
	-h | --help) usage && exit ;;
	*) die "unknown argument '$1' (see --help)" ;;
	esac
done

draw_point() {
	while :; do
		pick mbit 1 3 10 30 100 300 1000 3000
		pick rtt_us 200 1000 5000 20000 50000 100000 250000 600000
		pick queue_percent 25 50 100 200 400
		pick flows 1 1 2 4 16 64
		pick cc cubic cubic bbr
		pick ip 4 6
		pick kernel 6.1 6.12
		pick ends both both sender receiver
		pick read_percent 100 100 100 70 30
		from_ms=$((1000 + rtt_us * 20 / 1000))
		to_ms=$((from_ms + 1500 + rtt_us * 20 / 1000 + 10000 / mbit))
		# GSO makes a packet of a millisecond of one flow's data, from 3 to 64 kB.
		packet=$((125 * mbit / flows))
		packet=$((packet < 3000 ? 3000 : packet > 64000 ? 64000 : packet))
		((125 * mbit * to_ms / packet > MOST_PACKETS || flows > 4 * mbit)) || break
	done
	# A queue must hold a few packets of each flow, and a millisecond of the link.
	queue=$((mbit * (rtt_us < 4000 ? 4000 : rtt_us) * queue_percent / 800))
	queue=$((queue > 15000 + 3000 * flows ? queue : 15000 + 3000 * flows))
}

write_scenario() {
	cat <<-EOT
		description = "A point of the sweep"
		measure = { from = "$((from_ms / 50 * 50)) ms", to = "$((to_ms / 50 * 50)) ms" }
		[[path]]
		rate = "$mbit Mbit/s"
		rtt = "$rtt_us us"
		queue = "$queue B"
		[[group]]
		name = "bulk"
		count = $flows
		cc = "$cc"
	EOT
	((read_percent == 100)) || echo "read_rate = \"$((10 * mbit * read_percent / flows)) kbit/s\""
}

# run_point STEM REPEATS: appends a line of "variant goodput memory" for each run.
run_point() {
	local bench=(tcp-autosize-bench "$1.toml" --repeats "$2" --json -) far_end=()

	((ip == 4)) || bench+=(--ipv6)
	case $ends in
	sender) far_end=(--set recv_policy=off --sysctl 'net.ipv4.tcp_rmem=4096 131072 536870912') ;;
	receiver)
		far_end=(--set send_policy=off --sysctl 'net.ipv4.tcp_wmem=4096 16384 536870912'
			--sysctl net.ipv4.tcp_notsent_lowat=131072)
		;;
	esac
	"$SCRIPTS/vm.sh" --kernel "$kernel" --virtual-time --memory 8G --timeout 3600 -- bash -c \
		"{ ${bench[*]@Q} -v stock,expert && ${bench[*]@Q} -v autosize ${far_end[*]@Q}; } 2>/tmp/log ||
		 { cat /tmp/log >&2; exit 1; }" |
		jq -r '.cases[] | .variant as $variant | .runs[].groups[0].figures |
			"\($variant) \(.goodput_mbit) \(.memory_mib)"' >>"$1.runs"
}

# median STEM VARIANT COLUMN
median() {
	awk -v variant="$2" -v column="$3" '$1 == variant { print $column }' "$1.runs" | sort -g |
		awk '{ value[NR] = $1 } END { print value[int((NR + 1) / 2)] }'
}

percent_of_best() {
	awk -v ours="$(median "$1" autosize 2)" -v stock="$(median "$1" stock 2)" \
		-v expert="$(median "$1" expert 2)" \
		'BEGIN { print int(100 * ours / (stock > expert ? stock : expert)) }'
}

report_point() {
	local variant

	printf '%5d %6d %7.1f %8d %5d %-5s %2d %-6s %-8s %3d%%' "$2" "$mbit" "${rtt_us}e-3" \
		$((queue / 1000)) "$flows" "$cc" "$ip" "$kernel" "$ends" "$read_percent"
	for variant in stock expert autosize; do
		printf ' %7.1f %6.1f' "$(median "$1" "$variant" 2)" "$(median "$1" "$variant" 3)"
	done
	printf ' %4d%%\n' "$(percent_of_best "$1")"
}

mkdir -p "$BUILD/sweep"
printf '%5s %6s %7s %8s %5s %-5s %2s %-6s %-8s %4s' point Mbit/s 'RTT ms' 'queue kB' flows cc IP kernel \
	ends read
printf ' %7s %6s' stock MiB expert MiB auto MiB
printf ' %5s\n' ratio

state=$seed below=()
declare mbit rtt_us queue_percent flows cc ip kernel ends read_percent
for ((point = 1; point <= ${only:-$points}; point++)); do
	draw_point
	((point == ${only:-point})) || continue
	stem=$BUILD/sweep/$seed-$point
	write_scenario >"$stem.toml"
	: >"$stem.runs"
	run_point "$stem" 1
	(($(percent_of_best "$stem") >= LEAST_PERCENT)) || run_point "$stem" 2
	(($(percent_of_best "$stem") >= LEAST_PERCENT)) || below+=("$point")
	report_point "$stem" "$point"
done

echo "points under $LEAST_PERCENT% of the better baseline: ${below[*]:-none}"
((${#below[@]} == 0))
