# SPDX-License-Identifier: GPL-2.0
#
# tcp-autosize, tcp-autosized and tcp-autosize-pods.

VERSION ?= $(shell sed -n 's/^.define TAS_VERSION "\(.*\)"/\1/p' module/core/release.h)

TOOL_NAMES := tcp-autosize tcp-autosized tcp-autosize-pods

# Each list leaves out main() and the command line, so that the tests can link the rest.
parts_of = $(call objects,$(filter-out %/main.cpp %/options.cpp,$(wildcard $(1:%=tools/%/*.cpp))))
LIB_OBJECTS := $(call parts_of,base cgroups kernel loader engine containers)
# The part of it that needs no library but fmt.
BASE_OBJECTS := $(call objects,$(addprefix tools/base/,file text units))
# What the command and the daemon share besides.
SHARED_OBJECTS := $(call parts_of,store experiment)
CLI_OBJECTS := $(call parts_of,host output views admin assess trial cli) $(SHARED_OBJECTS)
DAEMON_OBJECTS := $(call parts_of,daemon) $(SHARED_OBJECTS)
LIB_LIBS := libnl-genl-3.0 fmt tomlplusplus
CLI_LIBS := zlib
DAEMON_LIBS := prometheus-cpp-pull prometheus-cpp-core

INCLUDES += -DTCP_AUTOSIZE_VERSION='"$(VERSION)"'

# Rewritten only when it changes, so that a new VERSION reaches --version.
$(BUILD)/version: FORCE
	@mkdir -p $(@D); echo $(VERSION) | cmp -s - $@ || echo $(VERSION) >$@
.PHONY: FORCE
$(call objects,tools/cli/options tools/daemon/options tools/pods/main): $(BUILD)/version

# CLI11 runs once, and takes long to optimise.
$(call objects,tools/cli/options tools/daemon/options): CXXFLAGS += -O0

# So do the parts of assess and trial that put a result into words.
$(call objects,$(addprefix tools/assess/,bpf_offer comparison conflicts diagnosis document enabling \
	html pressure report symptoms) $(addprefix tools/trial/,html json report) tools/cli/assess): CXXFLAGS += -O0

$(BUILD)/bin/tcp-autosize: $(call objects,tools/cli/main tools/cli/options)
$(BUILD)/bin/tcp-autosize: $(CLI_OBJECTS) $(LIB_OBJECTS)
$(BUILD)/bin/tcp-autosize: LIBS = $(CLI_LIBS) $(LIB_LIBS)

$(BUILD)/bin/tcp-autosized: $(call objects,tools/daemon/main tools/daemon/options)
$(BUILD)/bin/tcp-autosized: $(DAEMON_OBJECTS) $(LIB_OBJECTS)
$(BUILD)/bin/tcp-autosized: LIBS = $(DAEMON_LIBS) $(LIB_LIBS)

PODS_OBJECTS := $(call parts_of,pods)
$(call objects,tools/pods/main) $(PODS_OBJECTS): CXXFLAGS += -O0
$(BUILD)/bin/tcp-autosize-pods: $(call objects,tools/pods/main) $(PODS_OBJECTS)
$(BUILD)/bin/tcp-autosize-pods: $(call parts_of,base cgroups) \
	$(call objects,tools/containers/runtime_state tools/containers/state_file)
$(BUILD)/bin/tcp-autosize-pods: LIBS = libcurl fmt tomlplusplus

$(addprefix $(BUILD)/bin/,$(TOOL_NAMES)): LDFLAGS += -Wl,-z,relro,-z,now,--as-needed

EMBEDDED := $(call objects,tools/static/embedded)
$(addprefix $(BUILD)/bin/,$(TOOL_NAMES)): $(EMBEDDED)

# glibc warns of functions for host names, which the libraries mention and the tools never call.
$(BUILD)/%-static: $(EMBEDDED) $(call objects,tools/static/users) $(LIB_OBJECTS)
	$(call step,LINK) output=$$($(CXX) $(LDFLAGS) -static -s -pthread -o $@ $^ $(ARCHIVES) \
		$$(pkg-config --static --libs zlib $(filter-out fmt tomlplusplus,$(LIB_LIBS))) 2>&1) || \
		{ echo "$$output" >&2; exit 1; }
$(BUILD)/tcp-autosize-static: $(call objects,tools/cli/main tools/cli/options) $(CLI_OBJECTS)
$(BUILD)/tcp-autosized-static: $(call objects,tools/daemon/main tools/daemon/options) $(DAEMON_OBJECTS)
$(BUILD)/tcp-autosized-static: ARCHIVES = $$(CXX='$(CXX)' scripts/prometheus.sh)

.PHONY: static
static: $(BUILD)/tcp-autosize-static

TOOLS := $(addprefix $(BUILD)/,$(TOOL_NAMES))
$(TOOLS): $(BUILD)/%: $(BUILD)/bin/%
	@ln -f $< $@

tools: $(TOOLS)

include tools/bpf/bpf.mk
-include selftests/tools/tests.mk
