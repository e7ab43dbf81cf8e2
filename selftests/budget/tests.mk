# SPDX-License-Identifier: GPL-2.0
#
# These tests ask the module through the tools' own client.

BUDGET_TESTS := $(patsubst %.cpp,$(BUILD)/%,$(wildcard selftests/budget/*.cpp))

$(BUDGET_TESTS): $(LIB_OBJECTS)
$(BUDGET_TESTS): LIBS += $(LIB_LIBS)
