# SPDX-License-Identifier: GPL-2.0
#
# What the tests of other tracers need.

$(call objects,selftests/kernels/trampolines): INCLUDES += $$(pkg-config --cflags $$(scripts/libbpf.sh))
$(call objects,selftests/kernels/trampolines): | $(BUILD)/libbpf.ok
$(BUILD)/selftests/kernels/trampolines: LIBS += $$(scripts/libbpf.sh)

check-programs: $(call if_chosen,kernels/tracers,$(TEST_KERNELS:%=live-patch-%))

live-patch-%: deps-module $(CROSS_DEPS)
	@scripts/test-module.sh selftests/kernels/patch $* >/dev/null
