#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Compare 'auto' with the stock kernel for seeded random programs, paths and neighbours.
#
#   harm.sh [--seed N] [--points N] [--only 'N...'] [--runs N] [--jobs N] [--engine module|bpf]
#
# The bounds hold for the program and for a rival:
#
#   goodput      97% of stock's
#   completion   105% of its time, unless the writer gave up on less
#   wait, gap    110% of its longest, after half a second and a round trip are added to both
#   backlog,     105% of the bytes that it refuses, unless the reader is slow
#     dropped
#   memory       110% of its peak, where the path holds at most 2.5 MB and the module is no faster;
#                unless stock was under memory pressure, which shrinks even the first buffers
#   resets       no more than it has, also for neighbours that have stopped reading
#
# A point that is past one is run again, up to --runs times (default 15), and judged by its medians.
# If it stays past, the status is 1; unless stock did as badly in one run, which marks it as noisy.
# Of the figures that differ only by chance, one in 70 would stay past after 9 runs, and one in 900
# does after 15.
# Those further runs move tcp_mem and the paths' rates and queues up and down in steps of 2%, for both
# variants alike.  Virtual time repeats itself, so a point that lies on an edge would otherwise fall
# the same way each time.  At the threshold of tcp_mem, 2% more memory costs 90% of the goodput, and
# one more packet in a window decides which flow a full queue drops.
#
# Each point stays in $BUILD/harm as a scenario, for 'make bench BENCH="FILE --trace"'.
# Its runs stay there for as long as the code that they measure is the same, so a hunt that was
# interrupted goes on where it stopped, and a change to the module repeats none of stock's runs.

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
# Starting a guest takes about as long as two runs.
BATCH=16

seed=1 points=200 only='' runs=15 jobs=1 sizer=autosize
while (($#)); do
	case $1 in
	--seed | --points | --runs | --jobs)
		value=$(whole_number "$1" "${2:-}")
		declare "${1#--}=$value"
		shift 2
		;;
	--only)
		only=$(for point in ${2:-''}; do whole_number "$1" "$point"; done | sort -n | xargs)
		shift 2
		;;
	--engine)
		[[ ${2:-} == @(module|bpf) ]] || die "--engine: '${2:-}' is neither module nor bpf"
		sizer=${2/module/autosize}
		shift 2
		;;
	-h | --help) usage && exit ;;
	*) die "unknown argument '$1' (see --help)" ;;
	esac
done

# for_this_run: copies a scenario, with its tcp_mem, rates and queues moved by 0, 2, -2... -8 percent.
for_this_run() {
	local step=$(((run - 1) % 9 + 1))

	awk -F '[" ]+' -v percent=$((100 + (step - step % 2) * (step % 2 ? -1 : 1))) '
		$2 == "net.ipv4.tcp_mem" {
			$0 = sprintf("\"%s\" = \"%d %d %d\"", $2, $4 * percent / 100, $5 * percent / 100, $6 * percent / 100)
		}
		$1 == "rate" { $0 = sprintf("rate = \"%.2f %s\"", $3 * percent / 100, $4) }
		$1 == "queue" { $0 = sprintf("queue = \"%d %s\"", $3 * percent / 100, $4) }
		{ print }'
}

# sum_of DIRECTORY...
sum_of() {
	(cd "$TOP" && find "$@" -type f -print0 | LC_ALL=C sort -z | xargs -0 cat | cksum)
}

# result_of VARIANT POINT: the file that holds this run of it.
result_of() {
	local sum

	sum=$({ echo "${code[$1]} ${machines[$2]}" && for_this_run <"$STEM$2.toml"; } | cksum)
	echo "$BUILD/harm/runs/$seed-$2.$1.$run.${sum%% *}"
}

# run_batch MACHINE VARIANT POINT...
run_batch() {
	local machine variant=$2 point files=() report prelude=:

	read -ra machine <<<"$1"
	shift 2

	for point; do
		files+=("$BUILD/harm/running/$variant/$seed-$point.toml")
		for_this_run <"$STEM$point.toml" >"${files[-1]}"
	done
	# Loading the BPF engine takes longer than a run, so a rule on an empty cgroup keeps it loaded.
	[[ $variant != bpf ]] ||
		prelude='mkdir /sys/fs/cgroup/empty && tcp-autosize enable empty --engine bpf >/dev/null'
	report=$("$SCRIPTS/vm.sh" "${machine[@]}" --virtual-time --timeout 3600 -- bash -c \
		"$prelude; tcp-autosize-bench ${files[*]@Q} -v $variant -n 1 --json - 2>/tmp/log ||
		 { tail -n 2 /tmp/log >&2; exit 1; }")
	for point; do
		jq -c --arg name "$seed-$point" '.cases[] | select(.scenario == $name) |
			{ variant, rows: (.runs[0].groups | map({ (.name): .figures }) | add),
			  pressed: (.runs[0].counters.TCPMemoryPressures > 0) }' \
			<<<"$report" >"$(result_of "$variant" "$point")"
	done
}

# Makes those runs of the pending points that are missing.
run_pending() {
	local machine variant point batch at running=0

	for machine in "${!kinds[@]}"; do
		for variant in "${!code[@]}"; do
			batch=()
			for point in "${pending[@]}"; do
				[[ ${machines[point]} != "$machine" || -s $(result_of "$variant" "$point") ]] ||
					batch+=("$point")
			done
			for ((at = 0; at < ${#batch[@]}; at += BATCH)); do
				((running++ < jobs)) || wait -n || true
				run_batch "$machine" "$variant" "${batch[@]:at:BATCH}" &
			done
		done
	done
	wait
}

# judge_pending RUNS: writes the rows, and keeps pending what is past a bound.
judge_pending() {
	local point variant judged verdict again=()

	for point in "${pending[@]}"; do
		for variant in "${!code[@]}"; do
			grep -s . "$(result_of "$variant" "$point")" >>"$STEM$point.runs" ||
				die "$STEM$point.toml did not run under $variant"
		done
		read -ra judged < <(jq -rsf "$HERE/harm.jq" --argjson terms "${all_terms[point]}" "$STEM$point.runs")
		verdict=${judged[5]}
		rows[point]=$(printf '%5d %8.3f %8.3f %8.3f %8.3f %8.3f %4d  %-14s %s' "$point" \
			"${judged[@]:0:5}" "$1" "$verdict" "${summaries[point]}")
		[[ $verdict == - || ($verdict == noisy && $1 -ge $NOISY_RUNS) ]] || again+=("$point")
	done
	pending=("${again[@]}")
}

# worst TITLE COLUMN SORT-OPTION
worst() {
	sort "$3" -k"$2,$2" <<<"$table" |
		awk -v title="$1" -v column="$2" 'NR == 1 { print title ": " $column ", at point " $1 }'
}

mkdir -p "$BUILD"/harm/{runs,running/{stock,"$sizer"}}
STEM=$BUILD/harm/$seed-
state=$seed pending=() machines=() all_terms=() summaries=() rows=()
declare -A kinds code
code[stock]=$(sum_of selftests/testbed selftests/bench/tool)
product=(module uapi)
[[ $sizer != bpf ]] || product=(module/policy tools/bpf)
code[$sizer]="${code[stock]} $(sum_of "${product[@]}")"
[[ -z $only ]] || points=${only##* }
for ((point = 1; point <= points; point++)); do
	draw_point
	[[ " ${only:-$point} " == *" $point "* ]] || continue
	write_point >"$STEM$point.toml"
	: >"$STEM$point.runs"
	machines[point]="--kernel $kernel${cards:+ --cards $cards}" all_terms[point]=$terms
	kinds[${machines[point]}]=1 summaries[point]=$summary
	pending+=("$point")
done
for ((run = 1; run <= runs && ${#pending[@]}; run++)); do
	say "run $run of ${#pending[@]} points$( ((run == 1)) || echo ": ${pending[*]}")"
	run_pending
	judge_pending "$run"
done

table=$(printf '%s\n' "${rows[@]}")
printf '%5s %8s %8s %8s %8s %8s %4s  %-14s %s\n' point goodput time wait refused memory runs 'past a bound' what
echo "$table"
worst 'least goodput' 2 -g
worst 'longest time' 3 -gr
worst 'longest wait' 4 -gr
worst 'most refused' 5 -gr
worst 'most memory' 6 -gr
failed=$(awk '$8 != "-" && $8 != "noisy" { printf " %d", $1 }' <<<"$table")
echo "points past a bound:${failed:- none}"
[[ -z $failed ]]
