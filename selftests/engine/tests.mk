# SPDX-License-Identifier: GPL-2.0
#
# What the tests of the BPF engine need.

NEIGHBOUR := $(BUILD)/selftests/engine/neighbour.bpf.o
$(NEIGHBOUR): BPF_FLAGS = $(BPF_UAPI)
$(NEIGHBOUR): selftests/engine/programs/neighbour.bpf.c | deps-tools
	$(call step,BPF) $(COMPILE_BPF)

check-programs: $(NEIGHBOUR) $(call if_chosen,engine/harmless,$(BENCH_PROGRAM))
