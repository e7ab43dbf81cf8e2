# SPDX-License-Identifier: GPL-2.0
#
# The static checks.  Sources are found by name, so a new file is checked without being listed.

find_sources = $(sort $(shell find $(1) -type f \( $(2) \) 2>/dev/null))
KERNEL_SOURCES := $(call find_sources,module uapi scripts selftests tools,-name '*.c') \
	$(call find_sources,module uapi tools/bpf,-name '*.h')
CXX_SOURCES := $(call find_sources,tools selftests,-name '*.cpp')
CXX_HEADERS := $(filter-out $(KERNEL_SOURCES),\
	$(call find_sources,tools selftests,-name '*.h' -o -name '*.hpp'))
SHELL_SOURCES := $(call find_sources,scripts tools selftests,-name '*.sh') scripts/guest/init .ci/run

LINTS := lint-shell lint-format lint-checkpatch lint-kernel lint-layers lint-tidy
.PHONY: lint $(LINTS) format

lint:
	@$(MAKE) $(PARALLEL) --output-sync=target $(LINTS)

lint-shell: deps-lint
	shellcheck --external-sources $(SHELL_SOURCES)

lint-format: deps-lint
	@clang-format --dry-run --Werror $(CXX_SOURCES) $(CXX_HEADERS)

format: deps-lint
	@clang-format -i $(CXX_SOURCES) $(CXX_HEADERS)

# A macro that declares a loop variable has to name it more than once.
lint-checkpatch: deps-lint
	@source=$$(scripts/kernel.sh source) && \
		"$$source/scripts/checkpatch.pl" --no-tree --strict --terse --show-types \
		--ignore MACRO_ARG_REUSE \
		--file $(KERNEL_SOURCES)

# Debian 12's sparse cannot read later kernels; selftests/kernels/builds.sh has their warnings.
lint-kernel: lint-kernel-6.1 lint-kernel-6.12

lint-kernel-%: deps-module deps-lint
	+@headers=$$(scripts/kernel.sh headers $*) && BUILD=$(BUILD)/lint scripts/kbuild.sh \
		"$$headers" W=1 C=2 KCFLAGS=-Werror CF=-Wsparse-error && \
		ko=$$(BUILD=$(BUILD)/lint scripts/kbuild.sh --where "$$headers") && \
		scripts/layers.sh "$${ko%/*}/module"

lint-layers:
	@scripts/layers.sh --tools tools

CXX_DIRECTORIES := $(sort $(dir $(CXX_SOURCES)))
lint-tidy: $(CXX_DIRECTORIES:%=$(BUILD)/tidy/%ok)

.SECONDEXPANSION:
$(BUILD)/tidy/%/ok: $$(wildcard $$*/*.cpp) $(CXX_HEADERS) .clang-tidy $(BPF_SKELETONS) \
		| deps-tools deps-test deps-lint
	$(call step,TIDY) scripts/tidy.sh $* $(ALL_CXXFLAGS)
	@touch $@
