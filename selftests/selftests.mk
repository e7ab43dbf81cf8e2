# SPDX-License-Identifier: GPL-2.0
#
# Each .cpp file in a directory of tests becomes one program.  Another fragment gives one more
# objects by naming them as its prerequisites, and more libraries with "LIBS +=".  What a test
# needs to exist, it adds as a prerequisite of check-programs.

.PHONY: unit check check-debug check-programs

UNIT_SOURCES := $(wildcard module/policy/*.c selftests/unit/*.cpp) selftests/lib/tap_main.cpp
$(BUILD)/unit/policy: $(call sanitized_objects,$(UNIT_SOURCES))
$(BUILD)/unit/policy: LIBS = gmock
$(call sanitized_objects,$(filter %.cpp,$(UNIT_SOURCES))): SANITIZE += -O0

unit: $(BUILD)/unit/policy
	$<

SELFTEST_SOURCES := $(filter-out selftests/lib/% selftests/testbed/% selftests/unit/%,\
	$(wildcard selftests/*/*.cpp))
SELFTEST_PROGRAMS := $(SELFTEST_SOURCES:%.cpp=$(BUILD)/%)
SELFTEST_OBJECTS := $(call objects,$(wildcard selftests/lib/*.cpp))

$(SELFTEST_PROGRAMS): $(BUILD)/%: $(BUILD)/obj/%.o $(SELFTEST_OBJECTS) $(TESTBED_OBJECTS)
$(SELFTEST_PROGRAMS): LIBS += gmock fmt
$(SELFTEST_OBJECTS) $(call objects,$(SELFTEST_SOURCES)): | deps-test
$(call objects,$(SELFTEST_SOURCES)): CXXFLAGS += -O0

check-programs: $(BUILD)/unit/policy $(SELFTEST_PROGRAMS) $(BENCH_PROGRAM) modules tools deps-vm

check:
	@$(MAKE) $(PARALLEL) check-programs
	@selftests/run.sh --kernels '$(KERNELS)' --jobs $(JOBS) $(TESTS)

# The other tests fill fast paths, which would take the emulated sanitizer kernel hours.
DEBUG_TESTS := debug $(addprefix safety/,connections faults neighbours random stragglers) \
	bpf/commands

check-debug: deps-debug
	@JOBS=$(JOBS) scripts/kernel.sh release debug >/dev/null
	@$(MAKE) $(PARALLEL) KERNELS=debug check-programs
	@selftests/run.sh --kernels debug --jobs $(JOBS) $(or $(TESTS),$(DEBUG_TESTS))

include selftests/safety/tests.mk selftests/fuzz/tests.mk
