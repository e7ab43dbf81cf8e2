# SPDX-License-Identifier: GPL-2.0
#
# These tests ask the module through the tools' own client.

SAFETY_TESTS := $(patsubst %.cpp,$(BUILD)/%,$(wildcard selftests/safety/*.cpp selftests/debug/*.cpp))

$(SAFETY_TESTS): $(LIB_OBJECTS)
$(SAFETY_TESTS): LIBS += $(LIB_LIBS)
