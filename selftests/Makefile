# SPDX-License-Identifier: GPL-2.0
#
# The tests of the module as a tree that Linux's run_kselftest.sh can run on a host of their own:
#
#   make -C selftests install [INSTALL_PATH=DIR] [TESTS='module/integrity ...']
#
# KSELFTEST_DIR may name tools/testing/selftests in a kernel's source.  The default is Debian's.
# 'make check', one directory up, runs the same tests in a VM.

TOP := $(realpath ..)
BUILD := $(abspath $(or $(BUILD),$(TOP)/build))
ifndef KSELFTEST_DIR
KSELFTEST_DIR := $(shell $(TOP)/scripts/kernel.sh source)/tools/testing/selftests
endif

COLLECTION := tcp_autosize
OUTPUT := $(BUILD)/kselftest
TREE := $(abspath $(or $(INSTALL_PATH),$(BUILD)/kselftest_install))
override INSTALL_PATH := $(TREE)/$(COLLECTION)

AVAILABLE := $(basename $(wildcard module/*.cpp module/*.sh budget/*.cpp))
override TESTS := $(or $(TESTS),$(AVAILABLE))
ifneq ($(filter-out $(AVAILABLE),$(TESTS)),)
$(error no test is named $(filter-out $(AVAILABLE),$(TESTS)); choose from $(AVAILABLE))
endif
PROGRAMS := $(addprefix selftests/,$(basename $(wildcard $(TESTS:=.cpp))))
TOOLS := $(addprefix bin/tcp-autosize,-bench -testbed) bin/tcp-autosize

TEST_CUSTOM_PROGS := $(addprefix $(OUTPUT)/,$(subst /,-,$(TESTS)))
EXTRA_CLEAN := $(OUTPUT)

include $(KSELFTEST_DIR)/lib.mk

.PHONY: programs install-programs install-runner
all: $(TEST_CUSTOM_PROGS) programs
install: install-programs install-runner

$(TEST_CUSTOM_PROGS): lib/launch.sh
	@install -D $< $@

programs:
	+@$(MAKE) -C $(TOP) BUILD=$(BUILD:$(TOP)/%=%) TESTS= tools \
		$(addprefix $(BUILD:$(TOP)/%=%)/,$(PROGRAMS) $(TOOLS))

install-programs: programs
	@mkdir -p $(INSTALL_PATH)
	@cd $(BUILD) && rsync -aR $(PROGRAMS) $(TOOLS) $(INSTALL_PATH)/
	@cd $(TOP) && rsync -aR $(addprefix selftests/,$(wildcard $(TESTS:=.sh)) lib/lib.sh \
		bench/scripts/compare.sh bench/scenarios bench/experiments) $(INSTALL_PATH)/

install-runner:
	@mkdir -p $(TREE)
	@rsync -a $(addprefix $(KSELFTEST_DIR)/,kselftest run_kselftest.sh) $(TREE)/
	@$(MAKE) -s --no-print-directory emit_tests >$(TREE)/kselftest-list.txt
