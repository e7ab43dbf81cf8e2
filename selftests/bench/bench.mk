# SPDX-License-Identifier: GPL-2.0
#
# The benchmarks and the demo.

BENCH_PROGRAM := $(BUILD)/bin/tcp-autosize-bench
COST_PROGRAM := $(BUILD)/bin/tcp-autosize-cost
SCALE_PROGRAM := $(BUILD)/bin/tcp-autosize-scale
SHELL_PROGRAM := $(BUILD)/bin/tcp-autosize-testbed
TESTBED_OBJECTS := $(call objects,$(wildcard selftests/testbed/*.cpp)) $(BASE_OBJECTS)
SOCKETS ?= 10000
# Each is CONNECTIONS:RULES.
SCALES ?= 10000:50 100000:500

# The program is not packaged: it runs from the checkout, and finds the VM runner there.
INCLUDES += -DSOURCE_DIR='"$(CURDIR)"'

# Reading options and writing results take no time to run, and a long time to optimise.
$(call objects,$(addprefix selftests/bench/tool/,options json scenario group path \
	experiment comparison plot)): \
	CXXFLAGS += -O0

$(BENCH_PROGRAM): $(call objects,$(wildcard selftests/bench/tool/*.cpp)) $(TESTBED_OBJECTS)
$(BENCH_PROGRAM): LIBS = fmt tomlplusplus

$(call objects,selftests/bench/shell/main): CXXFLAGS += -O0
$(SHELL_PROGRAM): $(call objects,$(addprefix selftests/bench/,shell/main tool/group tool/path \
	tool/quantity)) $(TESTBED_OBJECTS)
# It also runs beside the packages on Debian 13, which has other versions of fmt and toml++.
$(SHELL_PROGRAM): $(EMBEDDED)

$(COST_PROGRAM): $(call objects,$(wildcard selftests/bench/cost/*.cpp)) $(TESTBED_OBJECTS)
$(COST_PROGRAM): LIBS = fmt

$(SCALE_PROGRAM): $(call objects,selftests/bench/scale/main) $(TESTBED_OBJECTS) $(LIB_OBJECTS)
$(SCALE_PROGRAM): LIBS = $(LIB_LIBS)

IDLE_MODULE := idle-module-$(lastword $(KERNELS))

idle-module-%: deps-module $(CROSS_DEPS)
	@scripts/test-module.sh selftests/bench/idle $* >/dev/null

# selftests.mk, which defines if_chosen, is read later.
.SECONDEXPANSION:
check-programs: $$(call if_chosen,bench/scale,$(SCALE_PROGRAM))
check-programs: $$(foreach test,bench/cost bench/scale,\
	$$(call if_chosen,$$(test),$$(addprefix idle-module-,$$(TEST_KERNELS))))

.PHONY: bench-scale
bench-scale: $(SCALE_PROGRAM) $(IDLE_MODULE) module-$(lastword $(KERNELS)) tools deps-vm
	@for scale in $(SCALES); do \
		scripts/vm.sh --kernel $(lastword $(KERNELS)) --virtual-time --memory 2G --timeout 3600 -- \
			$(SCALE_PROGRAM) $${scale%:*} $${scale#*:} $(ONLY) || exit; \
	done

.PHONY: bench-assess
bench-assess: $(BENCH_PROGRAM) modules tools deps-vm
	@selftests/bench/scripts/assess.sh $(ASSESS)

.PHONY: bench-trials
bench-trials: $(BENCH_PROGRAM) $(SHELL_PROGRAM) module-6.12 tools deps-vm deps-test
	@selftests/bench/scripts/trials.sh $(TRIALS)

.PHONY: bench bench-program bench-cost bench-sweep bench-harm bench-nginx bench-programs demo
bench-program: $(BENCH_PROGRAM)

bench: $(BENCH_PROGRAM) modules tools deps-vm deps-test
	$(BENCH_PROGRAM) $(if $(filter --json%,$(BENCH)),,--json $(BUILD)/bench.json) \
		$(if $(filter --plots%,$(BENCH)),,--plots $(BUILD)/plots) $(BENCH)

bench-cost: $(COST_PROGRAM) $(IDLE_MODULE) modules tools deps-vm
	scripts/vm.sh --kernel $(lastword $(KERNELS)) --virtual-time --memory 8G --timeout 3600 -- \
		$(COST_PROGRAM) $(BUILD)/tcp-autosize $(if $(PROFILE),--profile) $(SOCKETS) $(ROWS:%='%')

bench-sweep: $(BENCH_PROGRAM) modules deps-vm
	selftests/bench/scripts/sweep.sh $(SWEEP)

bench-harm: $(BENCH_PROGRAM) modules tools deps-vm deps-test
	@selftests/bench/scripts/harm.sh --jobs $(JOBS) $(HARM)

bench-programs: $(SHELL_PROGRAM) module-6.12 deps-vm deps-test
	@selftests/bench/scripts/programs.sh $(PROGRAMS)

bench-nginx: $(SHELL_PROGRAM) module-$(lastword $(KERNELS)) deps-vm deps-test
	@selftests/bench/scripts/nginx.sh --kernel $(lastword $(KERNELS)) $(NGINX)

demo: $(SHELL_PROGRAM) module-6.12 deps-vm
	@selftests/bench/scripts/demo.sh

.PHONY: figures
figures: $(BENCH_PROGRAM) $(SHELL_PROGRAM) $(COST_PROGRAM) $(SCALE_PROGRAM) idle-module-6.12 \
		module-6.12 module-newest tools deps-vm deps-test
	@selftests/bench/scripts/figures.sh --jobs $(JOBS) $(FIGURES)
