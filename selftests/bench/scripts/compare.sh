# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For tests in shell that hold the module against stock on one of the benchmark's scenarios.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../../lib/lib.sh"

# compare SCENARIO [OPTION...]: .stock and .autosize get the figures of the last row.
# $SIZER may name another variant to stand in for the module.
compare() {
	tcp-autosize-bench "$@" --variants "stock,${SIZER:-autosize}" --repeats 1 --json - |
		jq '.cases | map(.runs[0].groups[-1].figures) | { stock: .[0], autosize: .[1] }' >"$SCRATCH/figures"
	expect '.autosize.resets == 0'
}

# compare_harm NAME [OPTION...]: the same, for a scenario in the folder harm/.
compare_harm() {
	compare "$TOP/selftests/bench/scenarios/harm/$1.toml" "${@:2}"
}

# without_hystart COMMAND...: microseconds decide in which round HyStart ends CUBIC's slow start.
without_hystart() (
	switch=/sys/module/tcp_cubic/parameters/hystart
	before=$(<$switch)
	trap 'echo "$before" >$switch' EXIT
	echo 0 >$switch
	"$@"
)

expect() {
	expect_json "$SCRATCH/figures" "$1"
}

expect_the_goodput_of_stock() {
	expect '.stock.goodput_mbit > 0 and .autosize.goodput_mbit >= 0.97 * .stock.goodput_mbit'
}
