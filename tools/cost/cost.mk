# SPDX-License-Identifier: GPL-2.0

COST_PROGRAM := $(BUILD)/bin/tcp-autosize-cost
SOCKETS ?= 100 10000 100000

$(COST_PROGRAM): $(call objects,tools/cost/main.cpp) $(TESTBED_OBJECTS)
$(COST_PROGRAM): LIBS = fmt

.PHONY: bench-cost
bench-cost: $(COST_PROGRAM) modules tools deps-vm
	scripts/vm.sh --kernel $(lastword $(KERNELS)) --virtual-time --memory 8G --timeout 1800 -- \
		$(COST_PROGRAM) $(BUILD)/tcp-autosize $(SOCKETS)
