#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# The alert rules and the dashboard, by promtool.  daemon.sh checks that their metrics exist.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

promtool() {
	"$("$TOP/scripts/promtool.sh")" "$@"
}

test_each_alert_fires_when_it_should() {
	expect_status 0 promtool check rules "$TOP/tools/monitoring/alerts.yml"
	expect_status 0 promtool test rules "$TOP/selftests/tools/lib/alerts.yml"
}

test_every_query_of_the_dashboard_parses() {
	jq '{groups: [{name: "panels", rules: [.panels[] | .id as $id | .targets[] |
		{record: "panel\($id)\(.refId)", expr: (.expr | gsub("\\$__[a-z_]+"; "5m"))}]}]}' \
		"$TOP/tools/monitoring/dashboard.json" >"$SCRATCH/rules.yml"
	expect_status 0 promtool check rules "$SCRATCH/rules.yml"
	[[ $OUTPUT =~ SUCCESS:\ [1-9][0-9]*\ rules ]] || fail "no query was checked: $OUTPUT"
}

run_tests
