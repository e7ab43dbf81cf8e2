# SPDX-License-Identifier: GPL-2.0
#
# The BPF programs, the header for policies, and libbpf for the tools that load them.

CLANG ?= clang
BPFTOOL ?= PATH="$$PATH:/usr/sbin" bpftool

BPF_HEADER := $(BUILD)/include/tcp_autosize_policy.h
BPF_POLICIES := $(BUILD)/bpf/freebsd.bpf.o $(BUILD)/bpf/linux24.bpf.o
BPF_SKELETONS := $(BUILD)/include/autosize_cubic.skel.h $(BUILD)/include/engine.skel.h
COMPILE_BPF = $(CLANG) -O2 -g -target bpf -fdebug-compilation-dir=. -Wall -Werror -I$(BUILD)/include $(BPF_FLAGS) -c -o $@ $<

# In the order in which they include each other.
$(BPF_HEADER): uapi/tcp_autosize.h module/policy/types.h module/policy/policy.h \
		tools/bpf/tcp_autosize_policy.h
	$(call step,GEN) { head -n1 $(lastword $^); sed -s '1d; /^#include "/d' $^; } >$@

$(BUILD)/bpf/%.bpf.o: tools/bpf/%.bpf.c $(BPF_HEADER) | deps-tools
	$(call step,BPF) $(COMPILE_BPF)

# <linux/bpf.h> needs the types of some machine, and all that the tools run on have the same.
BPF_UAPI = -idirafter /usr/include/$$(cc -print-multiarch)
$(BUILD)/bpf/engine.bpf.o: BPF_FLAGS += $(BPF_UAPI) -Dstatic_assert=_Static_assert
$(BUILD)/bpf/engine.bpf.o: $(wildcard tools/bpf/engine/*.h) \
	$(addprefix module/policy/,auto.h auto_send.c path.h path.c)

$(BUILD)/include/%.skel.h: $(BUILD)/bpf/%.bpf.o
	$(call step,GEN) $(BPFTOOL) gen skeleton $< name $*_skeleton >$@

LIB_LIBS += $$(scripts/libbpf.sh)
LIBBPF_USERS := $(addprefix tools/loader/,bpf_object bpf_registry congestion_hook libbpf_log) \
	$(addprefix tools/engine/,installer pins)
$(call objects,$(LIBBPF_USERS)): INCLUDES += $$(pkg-config --cflags $$(scripts/libbpf.sh))
$(call objects,$(LIBBPF_USERS)): | $(BUILD)/libbpf.ok

INCLUDES += -isystem $(BUILD)/include
$(call objects,tools/loader/congestion_hook): $(BUILD)/include/autosize_cubic.skel.h
$(call objects,tools/engine/installer): $(BUILD)/include/engine.skel.h

# A file, not a phony target, so that 'sudo make install' does not fill root's cache as well.
$(BUILD)/libbpf.ok: | deps-tools
	@scripts/libbpf.sh >/dev/null && mkdir -p $(@D) && touch $@

tools: $(BPF_POLICIES)

-include selftests/bpf/tests.mk
