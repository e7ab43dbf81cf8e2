# SPDX-License-Identifier: GPL-2.0
#
# Each .cpp file in a directory of tests becomes one program.  Another fragment gives one more
# objects by naming them as its prerequisites, and more libraries with "LIBS +=".  What a test
# needs to exist, it adds as a prerequisite of check-programs; through if_chosen if it takes long.

.PHONY: unit check check-all check-debug check-programs

QUICK_TESTS = $(shell sed 's/#.*//' selftests/quick.txt)
# The other tests fill fast paths, which would take the emulated sanitizer kernel hours.
DEBUG_TESTS := debug $(addprefix safety/,connections faults neighbours parallel random stragglers) \
	kernels/tracers bpf/commands tools/groups budget/promises:Deaf budget/small:AmongACrowd \
	budget/fleet:Follows,Nests,NoWayOut,BadPatterns,Manager storage/failures storage/handed:ACut

# $(call if_chosen,TEST,FILES): the files, if TESTS is empty or takes in that test.
CHOSEN := $(patsubst %/,%,$(foreach test,$(or $(TESTS),all),$(firstword $(subst :, ,$(subst @, ,$(test))))))
# With those that a test names for itself.
TEST_KERNELS := $(sort $(KERNELS) $(foreach test,$(TESTS),$(word 2,$(subst @, ,$(test)))))
if_chosen = $(if $(filter all $(1) $(firstword $(subst /, ,$(1))),$(CHOSEN)),$(2))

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

check-programs: $(TEST_KERNELS:%=module-%)
check-programs: tools $(SHELL_PROGRAM) deps-vm deps-test $(call if_chosen,unit,$(BUILD)/unit/policy)
check-programs: $(foreach test,$(SELFTEST_SOURCES:selftests/%.cpp=%),\
	$(call if_chosen,$(test),$(BUILD)/selftests/$(test)))
check-programs: $(foreach test,$(addprefix module/,cards figures habits headline waits) harness/kselftest \
	$(addprefix bench/,experiments input measuring),\
	$(call if_chosen,$(test),$(BENCH_PROGRAM))) $(call if_chosen,bench/cost,$(COST_PROGRAM))

check-programs: $(call if_chosen,harness/kselftest,$(BUILD)/selftests/module/handshake)
check-programs: $(call if_chosen,bench/nginx,module-6.12) $(call if_chosen,harness/kselftest,module-6.12)

# $(call run_tests,KERNELS,TESTS)
define run_tests
+@$(MAKE) $(PARALLEL) KERNELS='$(1)' TESTS='$(2)' check-programs
@selftests/run.sh --kernels '$(1)' --jobs $(JOBS) $(2)
endef

check:
	$(call run_tests,$(KERNELS),$(or $(TESTS),$(QUICK_TESTS)))

DEBUG_KERNEL ?= debug
check-debug: deps-module deps-debug
	@JOBS=$(JOBS) scripts/kernel.sh release $(DEBUG_KERNEL) >/dev/null
	$(call run_tests,$(DEBUG_KERNEL),$(or $(TESTS),$(DEBUG_TESTS)))

# The parts take hours, so one that fails does not stop the others.
ALL_PARTS := $(addprefix check-all-,kernels oldest kprobes arm64 debug) check-install
.PHONY: $(ALL_PARTS)
check-all:
	+@failed=; for part in $(ALL_PARTS); do $(MAKE) $$part || failed="$$failed $$part"; done; \
		test -z "$$failed" || { echo "failed:$$failed; each is a target of its own" >&2; exit 1; }

check-all-kernels:
	@$(MAKE) check TESTS=all KERNELS='6.1 6.12 6.18 newest'
check-all-oldest:
	@$(MAKE) check TESTS='kernels/tracers kernels/trampolines' KERNELS=oldest
check-all-kprobes:
	@$(MAKE) check TESTS='module/headline module/handback module/races' HOOKS=kprobe
check-all-arm64:
	@$(MAKE) check TESTS= GUEST=arm64 BUILD=$(BUILD)/arm64
check-all-debug:
	@$(MAKE) check-debug TESTS=

include selftests/budget/tests.mk selftests/safety/tests.mk selftests/fuzz/tests.mk
include selftests/kernels/tests.mk selftests/engine/tests.mk
include selftests/containers/tests.mk selftests/storage/tests.mk
