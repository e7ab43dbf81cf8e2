# SPDX-License-Identifier: GPL-2.0
#
# Judge one program by its TAP output and its exit status (-v status=N).  Prints
# "PASSED FAILED SKIPPED [FAULT]".  A fault is a failure of the program as a whole.
# Each of the words in -v words='WORD...' must be in the name of a result.

BEGIN { KSFT_FAIL = 1; KSFT_SKIP = 4 }

/^1\.\.[0-9]+/ {
	plans++
	planned = substr($1, 4) + 0
	skips_all = planned == 0 && toupper($0) ~ /# *SKIP/
}
/^ok( |$)/ { if (toupper($0) ~ /# *SKIP/) skipped++; else passed++ }
/^not ok( |$)/ { failed++ }
/^(not )?ok / { names = names "\n" $0 }
/^Bail out!/ { bailed = 1 }

END {
	results = passed + failed + skipped
	for (i = split(words, word); i; i--)
		if (!index(names, word[i]))
			unmatched = word[i]
	if (status && !(status == KSFT_FAIL && failed) && !(status == KSFT_SKIP && skips_all))
		fault = "exit status " status
	else if (bailed)
		fault = "bailed out"
	else if (plans != 1)
		fault = plans ? "more than one plan" : "no plan"
	else if (results != planned)
		fault = "planned " planned " but reported " results
	else if (unmatched != "")
		fault = "no case has '" unmatched "' in its name"
	else if (!results && !skips_all)
		fault = "no tests"
	print passed + 0, failed + (fault != ""), skipped + (skips_all && !fault), fault
}
