# SPDX-License-Identifier: GPL-2.0
#
# Judges the runs of one point of harm.sh.  The input is an array of { variant, rows, pressed }, where the
# rows are figures by name, and $terms describes the point.  The output is a line: the worst ratios
# of auto's medians to stock's, and a verdict.

def median: sort | .[(length - 1) / 2 | floor];

# Ratios of small amounts say nothing.  One packet is 64 KiB, and a writer is woken in steps.
# A wait may take in one more round trip, and gaps are sampled.
def floors: {
	memory_peak_mib: 0.25, backlog_kb: 128, dropped_kb: 128, resets: 1,
	longest_wait_ms: ($terms.rtt_ms + 500), longest_gap_ms: ($terms.rtt_ms + 500)
};

# A run that did not complete took for ever.
def series($variant; $row; $figure):
	[.[] | select((.variant == "stock") == ($variant == "stock")) | (.rows[$row][$figure] // 1e9) + (floors[$figure] // 0)];

# A bound below 1 is a least ratio, and any other is a greatest.
def check($row; $figure; $bound):
	series("stock"; $row; $figure) as $stock
	| (series("auto"; $row; $figure) | median) as $auto
	| (if $auto == ($stock | median) then 1 else $auto / ([($stock | median), 1e-9] | max) end) as $ratio
	| (if $bound < 1 then -1 else 1 end) as $worse
	| { $figure, $ratio, verdict: (
		if $ratio * $worse <= $bound * $worse then null
		elif $auto * $worse <= ($stock | map(. * $worse) | max) then "noisy"
		else ($figure | ltrimstr("longest_") | split("_")[0])
			+ if $row == "program" then "" else "(\($row))" end
		end) };

def checks($row):
	check($row; "resets"; 1),
	if $row | startswith("stopped") then empty else
		check($row; "goodput_mbit"; 0.97),
		# A writer that gives up on less has more to deliver.
		(select(check($row; "dropped_kb"; 1).ratio > 0.95) | check($row; "completion_ms"; 1.05)),
		check($row; "longest_gap_ms"; 1.1),
		# One call that blocks lasts until its last byte is taken, however steadily they all were.
		(select($terms.writer != "block long-write") | check($row; "longest_wait_ms"; 1.1)),
		# What stands behind a slow reader is meant to stay with the writer.
		(select($terms.reader | IN("slow", "portions") | not)
			| check($row; "backlog_kb", "dropped_kb"; 1.05)),
		# Stock's buffers do not fill a path that holds more, nor one where the module is faster.
		# Under memory pressure the kernel cuts them below their first size.
		(select($terms.path_kb <= 2500 and check($row; "goodput_mbit"; 1).ratio < 1.03
				and ([.[] | select(.variant == "stock").pressed] | median | not))
			| check($row; "memory_peak_mib"; 1.1))
	end;

def worst($figures): [.[] | select(.figure | test($figures)).ratio] | max // 1;

[checks(.[0].rows | keys[] | select(. != "all"))]
| ([.[].verdict | values] | unique) as $past
| [
	([.[] | select(.figure == "goodput_mbit").ratio] | min),
	worst("completion"), worst("longest"), worst("_kb"), worst("memory"),
	if $past == [] then "-" elif $past == ["noisy"] then "noisy" else $past - ["noisy"] | join(",") end
]
| map(tostring) | join(" ")
