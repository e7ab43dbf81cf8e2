# SPDX-License-Identifier: GPL-2.0
#
# Judges the runs of one point of harm.sh.  The input is an array of { variant, figures }.
# The output is a line: the ratios of auto's medians to stock's, and a verdict.

def median: sort | .[(length - 1) / 2 | floor];

# Ratios of small amounts say nothing: one packet is 64 KiB, and a writer is woken in steps.
def floors: { memory_peak_mib: 0.25, backlog_kb: 128, dropped_kb: 128 };

# A run that did not complete took for ever.
def series($variant; $figure):
	[.[] | select(.variant == $variant) | (.figures[$figure] // 1e9) + (floors[$figure] // 0)];

def ratio($figure):
	(series("autosize"; $figure) | median) / ([(series("stock"; $figure) | median), 1e-9] | max);

def above($figure; $bound):
	select(ratio($figure) > $bound)
	| if (series("autosize"; $figure) | median) > (series("stock"; $figure) | max)
	  then $figure | split("_")[0] else "noisy" end;

def below($figure; $bound):
	select(ratio($figure) < $bound)
	| if (series("autosize"; $figure) | median) < (series("stock"; $figure) | min)
	  then $figure | split("_")[0] else "noisy" end;

[
	below("goodput_mbit"; 0.97),
	above("completion_ms"; 1.05),
	# What stands behind a slow reader is meant to stay with the writer.
	(select($reader != "slow") | above("backlog_kb", "dropped_kb"; 1.05)),
	# Stock's buffers do not fill a path that holds more, nor one where the module is faster.
	(select($path_kb <= 2500 and ratio("goodput_mbit") < 1.03) | above("memory_peak_mib"; 1.1))
] as $past
| [
	ratio("goodput_mbit"),
	ratio("completion_ms"),
	([ratio("backlog_kb", "dropped_kb")] | max),
	ratio("memory_peak_mib"),
	if $past == [] then "-" elif $past - ["noisy"] == [] then "noisy"
	else $past - ["noisy"] | join(",") end
]
| map(tostring) | join(" ")
