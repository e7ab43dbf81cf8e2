# SPDX-License-Identifier: GPL-2.0
#
# The BPF programs that the tests load.

bpf_programs = $(patsubst %,$(BUILD)/selftests/bpf/%.bpf.o,$(1))
BPF_TEST_PROGRAMS := $(patsubst selftests/bpf/programs/%.bpf.c,%,$(wildcard selftests/bpf/programs/*))
BPF_FAULTS := writes_view writes_past_plan bad_name builtin_name no_callback no_btf

$(call bpf_programs,writes_view): BPF_FLAGS = '-DWRITE_TO=&view->flags'
$(call bpf_programs,writes_past_plan): BPF_FLAGS = '-DWRITE_TO=plan + 1'
$(call bpf_programs,bad_name): BPF_FLAGS = '-DNAME="My policy"'
$(call bpf_programs,builtin_name): BPF_FLAGS = '-DNAME="drs"'
$(call bpf_programs,no_callback): BPF_FLAGS = -DCALLBACK=0
$(call bpf_programs,no_btf): BPF_FLAGS = -g0

$(call bpf_programs,$(BPF_TEST_PROGRAMS)): $(call bpf_programs,%): selftests/bpf/programs/%.bpf.c \
		$(BPF_HEADER) | deps-tools
	$(call step,BPF) $(COMPILE_BPF)

$(call bpf_programs,$(BPF_FAULTS)): selftests/bpf/programs/faulty.bpf.c $(BPF_HEADER) | deps-tools
	$(call step,BPF) $(COMPILE_BPF)

.PHONY: bpf-test-programs
check-programs: bpf-test-programs
bpf-test-programs: $(call bpf_programs,$(BPF_TEST_PROGRAMS) $(BPF_FAULTS))
