#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Compare 'auto' with the stock kernel for seeded random programs on random paths.
#
#   harm.sh [--seed N] [--points N] [--only N] [--jobs N]
#
# The bounds are 97% of stock's goodput; 105% of its completion time; 105% of the bytes that it
# refuses, unless the reader is slow; and 110% of its peak of memory, where the path holds at most
# 2.5 MB and the module is no faster.  A point that is past one is run again, up to nine times,
# and judged by its medians.  If it stays past, the status is 1; unless stock did as badly in one
# run, which marks it as noisy.
#
# Each point stays in $BUILD/harm as a scenario, for 'make bench BENCH="FILE --trace"'.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"
HERE=$TOP/selftests/bench/scripts
# shellcheck source=selftests/bench/scripts/draw.sh
. "$HERE/draw.sh"
# shellcheck source=selftests/bench/scripts/harm-point.sh
. "$HERE/harm-point.sh"

BUILD=$(realpath -m "${BUILD:-$TOP/build}")
NOISY_RUNS=5
MOST_RUNS=9
# Starting a guest takes about as long as running a point.
BATCH=10

seed=1 points=200 only='' jobs=1
while (($#)); do
	case $1 in
	--seed | --points | --only | --jobs)
		value=$(whole_number "$1" "${2:-}")
		declare "${1#--}=$value"
		shift 2
		;;
	-h | --help) usage && exit ;;
	*) die "unknown argument '$1' (see --help)" ;;
	esac
done

# run_batch KERNEL POINT...: adds one run of each variant to each point's file of runs.
run_batch() {
	local kernel=$1 point files=() report
	shift

	for point; do
		files+=("$STEM$point.toml")
	done
	report=$("$SCRIPTS/vm.sh" --kernel "$kernel" --virtual-time --timeout 3600 -- bash -c \
		"tcp-autosize-bench ${files[*]@Q} -v stock,autosize -n 1 --json - 2>/tmp/log ||
		 { tail -n 2 /tmp/log >&2; exit 1; }")
	for point; do
		jq -c --arg name "$seed-$point" '.cases[] | select(.scenario == $name) |
			{ variant, figures: .runs[0].groups[-1].figures }' <<<"$report" >>"$STEM$point.runs"
	done
}

# Runs each pending point once more.
run_pending() {
	local kernel point batch at running=0

	for kernel in 6.1 6.12; do
		batch=()
		for point in "${pending[@]}"; do
			[[ ${kernels[point]} != "$kernel" ]] || batch+=("$point")
		done
		for ((at = 0; at < ${#batch[@]}; at += BATCH)); do
			((running++ < jobs)) || wait -n
			run_batch "$kernel" "${batch[@]:at:BATCH}" &
		done
	done
	wait
}

# judge_pending RUNS: writes the rows, and keeps pending what is past a bound.
judge_pending() {
	local point goodput time refused memory verdict again=()

	for point in "${pending[@]}"; do
		(($(wc -l <"$STEM$point.runs") == 2 * $1)) || die "$STEM$point.toml did not run"
		read -r goodput time refused memory verdict < <(jq -rsf "$HERE/harm.jq" \
			--arg reader "${readers[point]}" --argjson path_kb "${paths_kb[point]}" "$STEM$point.runs")
		rows[point]=$(printf '%5d %8.3f %8.3f %8.3f %8.3f %4d  %-14s %s' "$point" "$goodput" \
			"$time" "$refused" "$memory" "$1" "$verdict" "${summaries[point]}")
		[[ $verdict == - || ($verdict == noisy && $1 -ge $NOISY_RUNS) ]] || again+=("$point")
	done
	pending=("${again[@]}")
}

# worst TITLE COLUMN SORT-OPTION
worst() {
	sort "$3" -k"$2,$2" <<<"$table" |
		awk -v title="$1" -v column="$2" 'NR == 1 { print title ": " $column ", at point " $1 }'
}

mkdir -p "$BUILD/harm"
STEM=$BUILD/harm/$seed-
state=$seed pending=() kernels=() readers=() paths_kb=() summaries=() rows=()
for ((point = 1; point <= ${only:-$points}; point++)); do
	draw_point
	((point == ${only:-point})) || continue
	write_point >"$STEM$point.toml"
	: >"$STEM$point.runs"
	kernels[point]=$kernel readers[point]=$reader summaries[point]=$summary
	paths_kb[point]=$((mbit * rtt_us / 8000))
	pending+=("$point")
done
for ((run = 1; run <= MOST_RUNS && ${#pending[@]}; run++)); do
	say "run $run of ${#pending[@]} points"
	run_pending
	judge_pending "$run"
done

table=$(printf '%s\n' "${rows[@]}")
printf '%5s %8s %8s %8s %8s %4s  %-14s %s\n' point goodput time refused memory runs 'past a bound' what
echo "$table"
worst 'least goodput' 2 -g
worst 'longest time' 3 -gr
worst 'most refused' 4 -gr
worst 'most memory' 5 -gr
failed=$(awk '$7 != "-" && $7 != "noisy" { printf " %d", $1 }' <<<"$table")
echo "points past a bound:${failed:- none}"
[[ -z $failed ]]
