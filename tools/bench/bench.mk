# SPDX-License-Identifier: GPL-2.0

BENCH_PROGRAM := $(BUILD)/bin/tcp-autosize-bench
TESTBED_OBJECTS := $(call objects,$(wildcard tools/testbed/*.cpp))

# The program is never installed: it runs from the checkout, and finds the VM runner there.
INCLUDES += -DSOURCE_DIR='"$(CURDIR)"'

# Reading options and writing results take no time to run, and a long time to optimise.
$(call objects,$(addprefix tools/bench/,options json scenario experiment comparison plot)): CXXFLAGS += -O0

$(BENCH_PROGRAM): $(call objects,$(wildcard tools/bench/*.cpp)) $(TESTBED_OBJECTS)
$(BENCH_PROGRAM): LIBS = fmt tomlplusplus

.PHONY: bench bench-program
bench-program: $(BENCH_PROGRAM)

bench: $(BENCH_PROGRAM) modules tools deps-vm
	$(BENCH_PROGRAM) $(if $(filter --json%,$(BENCH)),,--json $(BUILD)/bench.json) \
		$(if $(filter --plots%,$(BENCH)),,--plots $(BUILD)/plots) $(BENCH)
