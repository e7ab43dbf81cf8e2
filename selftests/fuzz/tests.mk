# SPDX-License-Identifier: GPL-2.0
#
# The libFuzzer targets, which only clang can build.

CLANGXX ?= clang++
FUZZ_FLAGS := -gline-tables-only -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all

fuzz_objects = $(patsubst %,$(BUILD)/fuzz/%.o,$(1))
FUZZERS := $(BUILD)/fuzz/values $(BUILD)/fuzz/config

$(BUILD)/fuzz/%.o: %.cpp | deps-tools deps-test
	$(call step,CLANG) $(CLANGXX) $(ALL_CXXFLAGS) -O0 $(FUZZ_FLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/fuzz/config: $(call fuzz_objects,$(addprefix tools/,cgroups/cgroup cgroups/container_layout \
	base/file base/proc daemon/address daemon/config daemon/container_config daemon/encoding))
$(FUZZERS): $(call fuzz_objects,$(addprefix tools/,kernel/settings kernel/ends base/text base/units))
$(FUZZERS): $(BUILD)/fuzz/%: $(call fuzz_objects,selftests/fuzz/targets/%)
	$(call step,LINK) $(CLANGXX) $(FUZZ_FLAGS) -o $@ $^ $$(pkg-config --libs fmt tomlplusplus)

check-programs: $(if $(CROSS),,$(call if_chosen,fuzz/input,$(FUZZERS)))

-include $(shell find $(BUILD)/fuzz -name '*.d' 2>/dev/null)
