# SPDX-License-Identifier: GPL-2.0

obj-m := tcp_autosize.o

# The layers, lowest first. Documentation/architecture.md says what each may touch.
tcp_autosize-y := $(addprefix module/policy/, \
	auto.o lean_send.o lean_recv.o maxmin.o queue.o window.o \
	psc.o psc_share.o los.o drs.o sobas.o turn.o)
tcp_autosize-y += $(addprefix module/core/, \
	algorithm.o conn.o counters.o coverage.o registry.o roll.o rule.o settings.o trace.o \
	walk.o)
tcp_autosize-y += $(addprefix module/budget/, \
	budget.o census.o derive.o waiter.o)
tcp_autosize-y += $(addprefix module/sizing/, \
	apply_recv.o apply_send.o apply_withdraw.o attach.o congestion.o downloads.o sample.o \
	sizing.o stock.o sweep.o trigger.o)
tcp_autosize-y += $(addprefix module/hooks/, \
	entry.o handshake.o hooks.o kfunc.o level.o mask.o redirect.o)
tcp_autosize-y += $(addprefix module/control/, \
	bpf.o change.o event.o main.o message.o netlink.o netlink_rule.o netlink_sock.o \
	sockopt.o survey.o sysctl.o tick.o)

ccflags-y := -I$(src)/module

# Features of the kernel, for module/core/compat.h. Distributions backport, so version numbers lie.
# $(call tas-probe,MACRO,pattern,header)
tas-probe = $(shell grep -qs '$(2)' $(srctree)/include/$(3) && echo -DTAS_HAVE_$(1))

ccflags-y += $(call tas-probe,SCALING_RATIO,scaling_ratio,linux/tcp.h)
ccflags-y += $(call tas-probe,SENDPAGES,do_tcp_sendpages,net/tcp.h)
ccflags-y += $(call tas-probe,SHRINK_WINDOW,sysctl_tcp_shrink_window,net/netns/ipv4.h)
ccflags-y += $(call tas-probe,USEC_TIMESTAMPS,tcp_usec_ts,linux/tcp.h)
ccflags-y += $(call tas-probe,SYSCTL_SZ,register_net_sysctl_sz,net/net_namespace.h)
ccflags-y += $(call tas-probe,CONST_CTL_TABLE,int proc_handler.const,linux/sysctl.h)
ccflags-y += $(call tas-probe,GENL_DUMP_INFO,genl_info_dump,net/genetlink.h)
ccflags-y += $(call tas-probe,SEND_ACK_FLAGS,__tcp_send_ack.*flags,net/tcp.h)

# BPF policies need a kernel that lets modules define struct_ops, and BTF for the module. Kbuild
# makes that only where the headers come with the kernel's own vmlinux.
ifneq ($(and $(CONFIG_DEBUG_INFO_BTF_MODULES),$(CONFIG_BPF_JIT),$(wildcard $(objtree)/vmlinux)),)
ccflags-y += $(call tas-probe,STRUCT_OPS,define register_bpf_struct_ops,linux/bpf.h)
ccflags-y += $(call tas-probe,STRUCT_OPS_LINK,reg..void .kdata. struct bpf_link,linux/bpf.h)
endif
