#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Measure the tables and the plots of the README and the manual, and rewrite them in place.
#
#   figures.sh [--jobs N] [--list] [NAME...]
#
# NAME is a template in selftests/bench/figures, or an experiment in selftests/bench/experiments,
# without its suffix; the default is all of them.  The status is 1 if an experiment misses a check
# for which its file gives no cause.
# --list measures nothing.  It shows the commit that each came from, and whether that is stale.
#
# Each figure of a table is the median of three runs.  The runs are kept in $BUILD/figures for as long as the
# code that they measure stays the same, so a command that was interrupted goes on where it stopped.

set -euo pipefail
shopt -s extglob inherit_errexit nullglob
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"
HERE=$TOP/selftests/bench/scripts
TEMPLATES=$TOP/selftests/bench/figures
# shellcheck source=selftests/bench/figures/sources.sh
. "$TEMPLATES/sources.sh"
# shellcheck source=selftests/bench/scripts/figures.experiments.sh
. "$HERE/figures.experiments.sh"

BUILD=$(realpath -m "${BUILD:-$TOP/build}")
RUNS=3
APPARATUS=(selftests/testbed selftests/bench/{tool,shell,cost,scale,scenarios}
	selftests/bench/scripts/{assess,path,nginx,web,programs,programs-guest,sidecar,storage}.sh
	selftests/storage/lib/servers.sh)
PRODUCT=(module uapi tools)

template_of() {
	compgen -G "$TEMPLATES/$1.@(md|svg)" || die "there is no table '$1'; --list shows their names"
}

# page_of NAME: the file that it is written to.
page_of() {
	local template

	is_experiment "$1" || template=$(template_of "$1")
	[[ ${template:-} != *.svg ]] || { echo "Documentation/$1.svg" && return; }
	grep -lxF "<!-- figures: $1 -->" README.md Documentation/*.md ||
		die "no page has the line '<!-- figures: $1 -->'"
}

# cases_of NAME: a line of "SOURCE VARIANT" for each that its figures need.
cases_of() {
	grep -oP '\{\K[^ }]+ [^ }]+' "$(template_of "$1")" | sort -u
}

# stem_of SOURCE VARIANT: the runs of a baseline outlive a change to the product.
stem_of() {
	local code=("${APPARATUS[@]}") sum

	[[ $2 == @(stock|raised|expert) ]] || code+=("${PRODUCT[@]}")
	sum=$({ command_of "$1" && git ls-tree HEAD "${code[@]}"; } | cksum)
	echo "$BUILD/figures/$1.$2.${sum%% *}"
}

# measure SOURCE VARIANT FILE
measure() {
	local command

	read -ra command < <(command_of "$1")
	say "measuring $1, $2"
	"measure_${command[0]}" "$2" "${command[@]:1}" >"$3.part" 2>"$3.log" </dev/null
	mv "$3.part" "$3"
}

measure_missing() {
	local source variant stem run running=0

	while read -r source variant; do
		stem=$(stem_of "$source" "$variant")
		for ((run = 1; run <= RUNS; run++)); do
			[[ ! -s $stem.$run ]] || continue
			((running++ < jobs)) || wait -n || true
			measure "$source" "$variant" "$stem.$run" &
		done
	done < <(cases_of "$1")
	wait
}

# runs_of NAME: an object with an array of runs for each "SOURCE VARIANT".
runs_of() {
	local source variant stem run files

	while read -r source variant; do
		stem=$(stem_of "$source" "$variant") files=()
		for ((run = 1; run <= RUNS; run++)); do
			[[ -s $stem.$run ]] || die "$source failed under $variant: $(tail -n 3 "$stem.$run.log")"
			files+=("$stem.$run")
		done
		jq -s --arg key "$source $variant" '{ ($key): . }' "${files[@]}"
	done < <(cases_of "$1") | jq -s add
}

rewrite() {
	local page runs text stamp

	page=$(page_of "$1")
	if is_experiment "$1"; then
		text=$(describe_experiment "$1")
	else
		runs=$(runs_of "$1")
		text=$(jq -rf "$HERE/figures.jq" --rawfile template "$(template_of "$1")" <<<"$runs")
	fi
	stamp="Measured at commit $commit."
	if [[ $page == *.svg ]]; then
		text+=$'\n'"<!-- $stamp -->"
	else
		text=$(TEXT=$text$'\n\n'$stamp awk -v start="<!-- figures: $1 -->" '
			$0 == "<!-- end -->" { inside = 0 }
			!inside { print }
			$0 == start { print "\n" ENVIRON["TEXT"] "\n"; inside = 1 }
			END { exit inside }' "$page") || die "in $page, no '<!-- end -->' follows $1"
	fi
	echo "$text" >"$page"
	say "wrote $1 in $page"
}

show_age() {
	local page from age=stale

	page=$(page_of "$1")
	from=$(sed -n "/^<!-- figures: $1 -->\|^<svg/,/^<!-- end -->/s/.*Measured at commit \(\w*\).*/\1/p" "$page")
	if [[ $from ]] && git diff --quiet "$from" -- "${PRODUCT[@]}" 2>/dev/null; then
		age=current
	fi
	printf '%-15s %-32s %-10s %s\n' "$1" "$page" "${from:--}" $age
}

jobs=1 action=measure names=()
while (($#)); do
	case $1 in
	--jobs)
		jobs=$(whole_number "$1" "${2:-}")
		shift
		;;
	--list) action=list ;;
	-h | --help) usage && exit ;;
	-*) die "unknown option '$1' (see --help)" ;;
	*) names+=("$1") ;;
	esac
	shift
done
((${#names[@]})) || mapfile -t names < <(basename -a "$TEMPLATES"/*.{md,svg} "$EXPERIMENTS"/*.toml | cut -d. -f1)

cd "$TOP"
if [[ $action == list ]]; then
	for name in "${names[@]}"; do
		show_age "$name"
	done
	exit
fi
commit=$(git rev-parse --short HEAD) || die "figures name their commit, so this needs a git checkout"
changed=$(git status --porcelain -- "${APPARATUS[@]}" "${PRODUCT[@]}")
[[ -z $changed ]] || die "figures name their commit, so commit these changes first:"$'\n'"$changed"
for name in "${names[@]}"; do
	page_of "$name" >/dev/null
done
mkdir -p "$BUILD/figures"
rm -f "$BUILD/figures/missed"
running=0
for name in "${names[@]}"; do
	is_experiment "$name" || continue
	((running++ < jobs)) || wait -n
	run_experiment "$name" &
done
wait
for name in "${names[@]}"; do
	is_experiment "$name" || measure_missing "$name"
	rewrite "$name"
done
[[ ! -e $BUILD/figures/missed ]] || die "a check was missed without a cause in: $(xargs <"$BUILD/figures/missed")"
