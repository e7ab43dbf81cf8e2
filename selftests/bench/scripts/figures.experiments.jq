# SPDX-License-Identifier: GPL-2.0
#
# The manual's text for one experiment: the paper's claim, the $plots, and what holds.

def rounded: if . == null then "no figure" else . * 100 | round / 100 end;

def miss: "\(.value | rounded)\(if .relative then "×" else "" end) at \(.row)";

def verdict:
	map(select(.met | not)) as $missed
	| if $missed == [] then "- Holds: \(.[0].claim)"
	else "- **Missed** (\($missed | map(miss) | join(", "))): \(.[0].claim) "
		+ ($missed | map(if .cause == "" then "No cause is listed." else .cause end) | unique | join(" "))
	end;

.experiments[0]
| (.cases[0].runs | length) as $runs
| .checks as $checks
| "**\(.description).** \(if .paper == "" then "This is not in the paper." else "The claim: \(.paper)" end) "
	+ (if $runs == 1 then "These are single runs." else "Bars are medians of \($runs) runs." end),
"",
($plots | split("\n")[] | "![\(rtrimstr(".svg"))](plots/\(.))"),
"",
($checks | to_entries | group_by(.value.claim) | sort_by(.[0].key)[] | map(.value) | verdict)
