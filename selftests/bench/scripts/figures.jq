# SPDX-License-Identifier: GPL-2.0
#
# Fills in $template from an object of runs.  A figure is written as
#
#   {SOURCE VARIANT [ROW.]FIGURE OPTION...}
#
# and becomes its median, with its range where that is over 2%.  The default row is the last.
#
#   /N         divide by N
#   >=N, <=N   the target, which is missed in bold; with a % it is that part of stock's median,
#              or of the variant's that follows the sign
#   bare       the median alone

def median: sort | .[(length - 1) / 2 | floor];

def show($decimals):
	(fabs * pow(10; $decimals) | round | tostring) as $digits
	| (("0" * ($decimals + 1 - ($digits | length))) + $digits) as $digits
	| (if . < 0 then "-" else "" end)
		+ ($digits[:($digits | length) - $decimals] | sub("(?<a>\\d)(?<b>\\d{3})$"; "\(.a),\(.b)"))
		+ (if $decimals > 0 then "." + $digits[-$decimals:] else "" end);

def decimals: if all(. == floor) or (median | fabs) >= 99.95 then 0 elif (median | fabs) >= 0.995 then 1 else 2 end;

def runs($source; $variant; $name):
	($name | split(".")) as $path
	| (.["\($source) \($variant)"] // error("the template shows no figure of \($source) under \($variant)"))
	| map((if $path[1] then .[$path[0]] else [.[]][-1] end)[$path[-1]]
		// error("a run of \($source) under \($variant) has no \($name)"));

def figure($words):
	$words as [$source, $variant, $name]
	| $words[3:] as $options
	| first(($options[] | select(startswith("/"))[1:] | tonumber), 1) as $unit
	| (runs($source; $variant; $name) | map(. / $unit)) as $values
	| [. as $all | $options[] | capture("^(?<side>[<>])=(?<bound>[0-9.]+)(?<percent>%?)(?<of>.*)$")
		| (if .of == "" then "stock" else .of end) as $of
		| ((.bound | tonumber) * (if .percent == "" then 1
			else ($all | runs($source; $of; $name) | median) / $unit / 100 end)) as $bound
		| if .side == "<" then ($values | median) > $bound else ($values | median) < $bound end] as $missed
	| $values
	| decimals as $decimals
	| (median | show($decimals) | if $missed | any then "**\(.)**" else . end)
		+ if ($options | index("bare")) or max - min <= 0.02 * (median | fabs)
			or (min | show($decimals)) == (max | show($decimals))
		then "" else " (\(min | show($decimals))–\(max | show($decimals)))" end;

. as $all
| [$template | rtrimstr("\n") | split("{")[] | split("}")
	| if length < 2 then .[0] else (.[0] | split(" ")) as $words | ($all | figure($words)) + .[1] end]
| add
