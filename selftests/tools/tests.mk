# SPDX-License-Identifier: GPL-2.0
#
# What the tests of the tools link and need.

tools_tests = $(addprefix $(BUILD)/selftests/tools/,$(1))
TOOLS_TESTS := $(patsubst %.cpp,$(BUILD)/%,$(wildcard selftests/tools/*.cpp))

$(TOOLS_TESTS): $(LIB_OBJECTS)
$(TOOLS_TESTS): LIBS += $(LIB_LIBS)
$(call tools_tests,output doctor findings containers experiment history): $(CLI_OBJECTS)
$(call tools_tests,output doctor findings containers experiment history): LIBS += $(CLI_LIBS)
$(call tools_tests,output config plan containers): $(DAEMON_OBJECTS)
$(call tools_tests,output config plan containers): LIBS += $(DAEMON_LIBS)
$(call tools_tests,containers): $(PODS_OBJECTS)
$(call tools_tests,containers): LIBS += libcurl

# Fetched now, because a guest has no network.
.PHONY: promtool
check-programs: promtool
promtool:
	@scripts/promtool.sh >/dev/null
