# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The part of figures.sh that repeats the papers' experiments.  Each gives plots and verdicts.

EXPERIMENTS=$TOP/selftests/bench/experiments
PLOTS=Documentation/plots

is_experiment() {
	[[ -e $EXPERIMENTS/$1.toml ]]
}

# cases_file NAME: its runs, which outlive a change to its checks.
cases_file() {
	local sum

	sum=$({
		awk '/^\[/ { skip = $0 == "[[check]]" } !skip && NF && !/^(#|description|paper = ")/' "$EXPERIMENTS/$1.toml"
		git ls-tree HEAD "${APPARATUS[@]}" module uapi
	} | cksum)
	echo "$BUILD/figures/$1.${sum%% *}"
}

# The status is left to describe_experiment, which judges the runs again.
run_experiment() {
	local cases

	cases=$(cases_file "$1")
	[[ ! -e $cases ]] || return 0
	say "running $1"
	"$BUILD/bin/tcp-autosize-bench" "$EXPERIMENTS/$1.toml" --cases "$cases" &>"$cases.log" </dev/null || true
}

# describe_experiment NAME: draws its plots, and prints the text that goes with them.
describe_experiment() {
	local cases drawn=$BUILD/figures/plots

	cases=$(cases_file "$1")
	[[ -s $cases ]] || die "$1 failed: $(tail -n 3 "$cases.log")"
	rm -rf "$drawn"
	"$BUILD/bin/tcp-autosize-bench" "$EXPERIMENTS/$1.toml" --cases "$cases" --plots "$drawn" \
		--json "$cases.json" >"$cases.txt" || echo "$1" >>"$BUILD/figures/missed"
	mkdir -p "$PLOTS"
	cp "$drawn"/*.svg "$PLOTS"
	jq -rf "$HERE/figures.experiments.jq" --arg plots "$(basename -a "$drawn"/*.svg)" "$cases.json"
}
