#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Run 'tcp-autosize assess' beside scenarios on the stock kernel, and judge what it says.
#
#   assess.sh [--kernel SERIES] [--text] [SCENARIO...] [-- BENCH-OPTION...]
#
# Without names it runs every scenario.  Where assess expects to free memory, the scenario also runs
# under the module, and the estimate must be within a factor of two of the difference.  The kinds
# must be the expected ones, unless options of tcp-autosize-bench alter the scenario.  The exit
# status is 1 if either fails.  --text prints each finding's words too.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"

# A scenario that is not here is healthy.  A kind with a question mark is true of some runs only.
declare -A EXPECTED=(
	[deep-queue]=path-queue
	[downloads]=path-queue
	[downloads-apart]=path-queue
	[hoarders]='memory-pressure standing-memory?'
	[long-fat]='send-ceiling recv-ceiling?'
	[mixed]='send-ceiling recv-ceiling? standing-memory'
	[pinned]=app-buffer
	[slow-readers]=standing-memory
	[wifi]='path-queue?'
)

# run SCENARIO VARIANT [OPTION...]: prints its Mbit/s and MiB.
run() {
	tcp-autosize-bench "$1" -v "$2" -n 1 --json - "${@:3}" "${options[@]}" 2>/run/bench.log |
		jq -r '.cases[0].groups | [del(.all)[]] |
			"\(map(.goodput_mbit.median) | add) \(map(.memory_mib.median) | add)"' ||
		die "$(</run/bench.log)"
}

# is_expected SCENARIO KINDS
is_expected() {
	local kind found=" $2 "

	for kind in ${EXPECTED[$1]:-}; do
		[[ $kind == *\? || $found == *" $kind "* ]] || return 1
		found=${found/ ${kind%\?} / }
	done
	[[ -z ${found// /} ]]
}

judge() {
	local figures kinds estimate freed=- verdict=ok
	# It ends just before the traffic does.
	# shellcheck disable=SC2016
	local assess='tcp-autosize assess --json -d $((MEASURED * 1000 - (MEASURED > 1) * 300))ms'

	figures=$(run "$1" stock --beside "$assess >/run/assessed")
	kinds=$(jq -r '[.findings[].kind] | unique | join(" ")' /run/assessed)
	estimate=$(jq '[.findings[].freed] | (add // 0) / 1048576 | round' /run/assessed)
	((${#options[@]})) || is_expected "$1" "$kinds" || verdict=WRONG
	if ((estimate > 0)); then
		freed=$(run "$1" autosize)
		freed=$(jq -n "${figures#* } - ${freed#* } | round")
		((estimate <= 2 * freed && freed <= 2 * estimate)) || verdict=WRONG
	fi
	printf '%-14s %7.0f %6.0f %9s %6s  %-7s %s\n' "$1" "${figures% *}" "${figures#* }" \
		"$estimate" "$freed" $verdict "${kinds:--}"
	! $text || jq -r '.findings[] | "    \(.problem) \(.evidence) \(.gain)"' /run/assessed
	[[ $verdict == ok ]] || status=1
}

arguments=("$@") kernel=6.12 text=false scenarios=() options=() status=0
while (($#)); do
	case $1 in
	-h | --help) usage && exit ;;
	--kernel) kernel=${2:?needs a series} && shift ;;
	--text) text=true ;;
	--) options=("${@:2}") && break ;;
	-*) die "unknown option $1 (see --help)" ;;
	*) scenarios+=("$1") ;;
	esac
	shift
done
[[ ${TCP_AUTOSIZE_VM:-} ]] ||
	exec "$TOP/scripts/vm.sh" --kernel "$kernel" --virtual-time --memory 8G --timeout 3600 -- \
		"$0" "${arguments[@]}"

((${#scenarios[@]})) ||
	mapfile -t scenarios < <(basename -s .toml "$TOP"/selftests/bench/scenarios/*.toml)
# The clock runs on while a program is first fetched from the host.
tcp-autosize assess -d 1s --json >/dev/null
printf '%-14s %7s %6s %9s %6s  %-7s %s\n' scenario Mbit/s MiB estimate freed verdict findings
for scenario in "${scenarios[@]}"; do
	judge "$scenario"
done
exit $status
