#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# 'make figures', in a checkout of its own and with a benchmark that makes its figures up.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

commit() {
	git add --all
	git -c user.name=test -c user.email=test@example.org commit --quiet --message "$1"
}

set_up() {
	mkdir -p "$SCRATCH"/{build/bin,module,Documentation}
	(cd "$TOP" && cp --parents scripts/*.sh selftests/bench/{scripts/figures.*,figures/sources.sh} "$SCRATCH")
	cd "$SCRATCH" || exit
	export BUILD=$SCRATCH/build
	cat >build/bin/tcp-autosize-bench <<-'END'
		#!/bin/bash
		echo "$3" >>"$BUILD/calls"
		[[ ! -e $BUILD/broken-$3 ]] || { echo 'the guest hung' >&2; exit 1; }
		run=$(grep -cx "$3" "$BUILD/calls")
		[[ $3 == stock ]] && rate=1234.4 || rate=$((run * run * 10)).5
		echo '{ "cases": [{ "runs": [{ "groups": [{ "name": "first", "figures": { "rate": -0.05 } },
			{ "name": "all", "figures": { "rate": '$rate' } }] }] }] }'
	END
	chmod +x build/bin/tcp-autosize-bench
	echo '| {a stock rate} | {a autosize rate} |' >selftests/bench/figures/table.md
	printf '%s\n' before '<!-- figures: table -->' old '<!-- end -->' after >README.md
	touch module/main.c
	echo /build/ >.gitignore
	git init --quiet
	commit first
}

figures() {
	selftests/bench/scripts/figures.sh "$@"
}

# expect_shown TEMPLATE TEXT
expect_shown() {
	echo "$1" >selftests/bench/figures/table.md
	figures
	expect_eq "$(sed -n 4p README.md)" "$2"
}

test_a_table_gets_medians_ranges_and_its_commit() {
	figures
	expect_eq "$(<README.md)" "$(printf '%s\n' before '<!-- figures: table -->' '' \
		'| 1,234 | 40.5 (10.5–90.5) |' '' "Measured at commit $(git rev-parse --short HEAD)." '' \
		'<!-- end -->' after)"
}

test_options_and_rows() {
	expect_shown '{a autosize rate bare} {a stock rate /1000} {a stock first.rate}' '40.5 1.2 -0.05'
	expect_shown '{a autosize rate bare <=40} {a autosize rate bare >=40}' '**40.5** 40.5'
	expect_shown '{a stock rate} {a autosize rate bare >=4%} {a autosize rate bare >=3%}' '1,234 **40.5** 40.5'
	expect_shown '{a autosize rate bare} {a stock rate <=200%autosize}' '40.5 **1,234**'
}

test_a_failure_changes_no_page_and_the_next_try_resumes() {
	touch build/broken-autosize
	expect_failure 'a failed under autosize: the guest hung' figures
	git diff --exit-code
	rm build/broken-autosize
	figures
	expect_eq "$(grep -c stock build/calls)" 3
}

test_a_change_to_the_module_makes_only_its_own_runs_stale() {
	figures
	expect_contains "$(figures --list)" current
	echo changed >module/main.c
	expect_contains "$(figures --list)" stale
	expect_failure 'commit these changes first' figures
	commit second
	figures table
	expect_eq "$(grep -c stock build/calls) $(grep -c autosize build/calls)" '3 6'
	expect_contains "$(figures --list)" current
}

test_mistakes_are_named_and_lose_nothing() {
	expect_failure "there is no table 'absent'" figures absent
	echo '{a stock speed}' >selftests/bench/figures/table.md
	expect_failure 'a run of a under stock has no speed' figures
	git checkout --quiet .
	sed -i '/<!-- end/d' README.md
	expect_failure "no '<!-- end -->' follows table" figures
	expect_eq "$(tail -n 2 README.md | xargs)" 'old after'
	: >README.md
	expect_failure "no page has the line" figures
}

run_tests
