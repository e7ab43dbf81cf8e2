# SPDX-License-Identifier: GPL-2.0
#
# tcp-autosize and tcp-autosized, and their part of installing.

VERSION ?= 0.1.0
PREFIX ?= /usr/local

# Each list leaves out main() and the command line, so that the tests can link the rest.
parts_of = $(call objects,$(filter-out %/main.cpp %/options.cpp,$(wildcard tools/$(1)/*.cpp)))
LIB_OBJECTS := $(call parts_of,lib)
CLI_OBJECTS := $(call parts_of,cli)
DAEMON_OBJECTS := $(call parts_of,daemon)
LIB_LIBS := libnl-genl-3.0 fmt
CLI_LIBS := zlib
DAEMON_LIBS := tomlplusplus libsystemd prometheus-cpp-pull prometheus-cpp-core

INCLUDES += -DTCP_AUTOSIZE_VERSION='"$(VERSION)"'

# CLI11 runs once, and takes long to optimise.
$(call objects,tools/cli/options tools/daemon/options): CXXFLAGS += -O0

$(BUILD)/bin/tcp-autosize: $(call objects,tools/cli/main tools/cli/options)
$(BUILD)/bin/tcp-autosize: $(CLI_OBJECTS) $(LIB_OBJECTS)
$(BUILD)/bin/tcp-autosize: LIBS = $(CLI_LIBS) $(LIB_LIBS)

$(BUILD)/bin/tcp-autosized: $(call objects,tools/daemon/main tools/daemon/options)
$(BUILD)/bin/tcp-autosized: $(DAEMON_OBJECTS) $(LIB_OBJECTS)
$(BUILD)/bin/tcp-autosized: LIBS = $(DAEMON_LIBS) $(LIB_LIBS)

TOOLS := $(BUILD)/tcp-autosize $(BUILD)/tcp-autosized
$(TOOLS): $(BUILD)/%: $(BUILD)/bin/%
	@ln -f $< $@

tools: $(TOOLS)

.PHONY: install install-tools uninstall uninstall-tools
install: install-tools
uninstall: uninstall-tools

# The daemon looks under /etc whatever the prefix.  An administrator's config is never touched.
CONFIG_DIR = $(DESTDIR)/etc/tcp-autosize
CONFIG_FILE = $(CONFIG_DIR)/config.toml

install-tools: tools
	install -D $(BUILD)/tcp-autosize '$(DESTDIR)$(PREFIX)/bin/tcp-autosize'
	install -D $(BUILD)/tcp-autosized '$(DESTDIR)$(PREFIX)/sbin/tcp-autosized'
	install -d '$(CONFIG_DIR)/config.d'
	test -e '$(CONFIG_FILE)' || install -m 644 tools/daemon/config.toml '$(CONFIG_FILE)'

uninstall-tools:
	rm -f '$(DESTDIR)$(PREFIX)/bin/tcp-autosize' '$(DESTDIR)$(PREFIX)/sbin/tcp-autosized'
	if cmp -s tools/daemon/config.toml '$(CONFIG_FILE)'; then rm '$(CONFIG_FILE)'; fi
	for dir in '$(CONFIG_DIR)/config.d' '$(CONFIG_DIR)'; do \
		test ! -d "$$dir" || rmdir --ignore-fail-on-non-empty "$$dir"; \
	done

include tools/bpf/bpf.mk
-include selftests/tools/tests.mk
