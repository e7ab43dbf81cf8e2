# SPDX-License-Identifier: GPL-2.0
#
# What the tests of other tracers need.  The live patch lies beside each kernel's tcp_autosize.ko.

$(call objects,selftests/kernels/trampolines): INCLUDES += $$(pkg-config --cflags $$(scripts/libbpf.sh))
$(call objects,selftests/kernels/trampolines): | $(BUILD)/libbpf.ok
$(BUILD)/selftests/kernels/trampolines: LIBS += $$(scripts/libbpf.sh)

check-programs: $(call if_chosen,kernels/tracers,$(TEST_KERNELS:%=live-patch-%))

live-patch-%: deps-module $(CROSS_DEPS)
	+@headers=$$(scripts/kernel.sh headers $*) && ko=$$(scripts/kbuild.sh --where "$$headers") && \
		out=$${ko%/*}/patch && mkdir -p "$$out" && \
		ln -sf "$(CURDIR)/selftests/kernels/patch/patch.c" "$$out/" && \
		echo 'obj-m := patch.o' >"$$out/Kbuild" && $(MAKE) -s -C "$$headers" M="$$out" modules
