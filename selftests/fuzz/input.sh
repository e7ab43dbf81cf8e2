#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# libFuzzer on what users type.  SEED and RUNS in the environment make it search further.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"

# fuzz TARGET: from the samples in $SCRATCH.  An input that fails is kept in $BUILD/logs.
fuzz() {
	local runs=${RUNS:-20000}

	expect_status 0 "$BUILD/fuzz/$1" -seed="${SEED:-1}" -runs="$runs" -max_len=4096 -timeout=60 \
		-verbosity=0 -print_final_stats=1 -artifact_prefix="$BUILD/logs/fuzz-$1-" "$SCRATCH"
	expect_contains "$OUTPUT" "number_of_executed_units: $runs"
}

test_sizes_times_and_settings() {
	local sample

	for sample in 65536 64M '64 mb' 1.5GiB 8191T 500ms '2.5 h' auto PSC rr override Yes packet; do
		printf %s "$sample" >"$SCRATCH/$sample"
	done
	fuzz values
}

test_config() {
	sed -n 's/^#\([[a-z][^#]*\).*/\1/p' "$TOP/tools/daemon/config.toml" >"$SCRATCH/every-key"
	grep -q '^\[\[rule]]' "$SCRATCH/every-key"
	printf '[[rule]]\ncgroup = ["a/**/[bc]?", "x.service"]\nmax_buf = "1.5 M"\n' >"$SCRATCH/globs"
	printf '[bpf]\npolicies = ["a.o"]\n[metrics]\nlisten = "[::1]:80"\n' >"$SCRATCH/sections"
	iconv -t UTF-16 "$SCRATCH/globs" >"$SCRATCH/utf-16"
	fuzz config
}

run_tests
