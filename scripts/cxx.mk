# SPDX-License-Identifier: GPL-2.0
#
# How C++ is built.  A fragment names a program's objects and its pkg-config libraries:
#
#   $(BUILD)/bin/example: $(call objects,$(wildcard tools/example/*.cpp))
#   $(BUILD)/bin/example: LIBS = fmt
#
# Programs under $(BUILD)/bin and $(BUILD)/selftests are linked by the rule here.  Those under
# $(BUILD)/unit are made of $(call sanitized_objects,...) and run under ASan and UBSan.

CXXFLAGS ?= -O2
WARNINGS := -Wall -Wextra -Werror
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

# The shell asks pkg-config, not make, because the packages may be installed during this run.
INCLUDES = -I. -Itools -Iuapi -Imodule $$(pkg-config --cflags libnl-genl-3.0 tomlplusplus)
ALL_CXXFLAGS = -std=c++20 $(WARNINGS) $(INCLUDES) $(CPPFLAGS) $(CXXFLAGS)
LINK = $(CXX) $(LDFLAGS) -pthread -o $@ $(filter %.o %.a,$^) \
	$(if $(LIBS),$$(pkg-config --libs $(LIBS))) $(LDLIBS)

objects = $(patsubst %,$(BUILD)/obj/%.o,$(basename $(1)))
sanitized_objects = $(patsubst %,$(BUILD)/sanitized/%.o,$(basename $(1)))

# $(call step,LABEL) opens a recipe line: it names the target, or with V=1 shows the command.
step = $(if $(V),,@printf '  %-7s %s\n' $(1) $(@:$(BUILD)/%=%);) mkdir -p $(@D);

$(BUILD)/obj/%.o: %.cpp | deps-tools
	$(call step,CXX) $(CXX) $(ALL_CXXFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/sanitized/%.o: %.cpp | deps-tools deps-test
	$(call step,CXX) $(CXX) $(ALL_CXXFLAGS) $(SANITIZE) -MMD -MP -c -o $@ $<

$(BUILD)/sanitized/%.o: %.c | deps-tools
	$(call step,CC) $(CC) -std=gnu11 $(WARNINGS) -Imodule -Iuapi $(SANITIZE) -MMD -MP -c -o $@ $<

$(BUILD)/bin/%:
	$(call step,LINK) $(LINK)

$(BUILD)/selftests/%:
	$(call step,LINK) $(LINK)

$(BUILD)/unit/%:
	$(call step,LINK) $(LINK) $(SANITIZE)

-include $(shell find $(BUILD)/obj $(BUILD)/sanitized -name '*.d' 2>/dev/null)
