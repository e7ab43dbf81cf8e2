# SPDX-License-Identifier: GPL-2.0

EXAMPLE_PROGRAM := $(BUILD)/bin/los-fileserver

$(EXAMPLE_PROGRAM): $(call objects,tools/example/fileserver) $(BASE_OBJECTS)
$(EXAMPLE_PROGRAM): LIBS = fmt

.PHONY: example
example check-programs: $(EXAMPLE_PROGRAM)
