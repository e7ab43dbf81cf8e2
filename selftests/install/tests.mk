# SPDX-License-Identifier: GPL-2.0
#
# The manual's example programs, compiled from its pages.

MANUAL_EXAMPLES := $(addprefix $(BUILD)/manual/,socket-options netlink)

$(BUILD)/manual/netlink: EXAMPLE_FLAGS = $$(pkg-config --cflags --libs libnl-genl-3.0)
$(MANUAL_EXAMPLES): $(BUILD)/manual/%: Documentation/%.md uapi/tcp_autosize.h | deps-tools
	$(call step,CC) sed -n '/^```c$$/,/^```$$/{/^```/!p}' $< | \
		$(CC) $(WARNINGS) -Iuapi -o $@ -x c - $(EXAMPLE_FLAGS)

check-programs: $(MANUAL_EXAMPLES) deps-manual
check-programs: $(call if_chosen,install/static,static $(BUILD)/tcp-autosized-static)
check-programs: $(call if_chosen,install/packages,deb rpm deps-rpm-test)
