# SPDX-License-Identifier: GPL-2.0

obj-m := tcp_autosize.o

# The layers, lowest first. Documentation/architecture.md says what each may touch.
tcp_autosize-y := $(addprefix module/policy/, \
	auto_recv.o auto_send.o maxmin.o one_way.o path.o queue.o \
	psc.o psc_share.o los.o drs.o sobas.o turn.o)
tcp_autosize-y += $(addprefix module/core/, \
	active.o algorithm.o conn.o counters.o coverage.o group.o journal.o pattern.o registry.o \
	rule.o settings.o snapshot.o trace.o walk.o)
tcp_autosize-y += $(addprefix module/budget/, \
	accounting.o budget.o derive.o waiter.o)
tcp_autosize-y += $(addprefix module/sizing/, \
	apply_clamp.o apply_recv.o apply_send.o apply_withdraw.o attach.o congestion.o \
	downloads.o observe.o sample.o sizing.o sweep.o trigger.o)
tcp_autosize-y += $(addprefix module/hooks/, \
	acked.o entry.o handshake.o hooks.o kfunc.o kprobe.o level.o mask.o redirect.o \
	selfcheck.o site.o traffic.o trampoline.o)
tcp_autosize-y += $(addprefix module/control/, \
	bpf.o change.o event.o history.o lease.o main.o message.o message_sock.o netlink.o \
	netlink_rule.o netlink_sock.o sockopt.o survey.o sysctl.o tick.o view.o)

ccflags-y := -I$(src)/module

# Features of the kernel, for module/core/compat.h. Distributions backport, so version numbers lie.
# A kernel that shows neither the feature nor its alternative has changed in a way unknown to us.
# $(call tas-probe,MACRO,pattern,header,the alternative's pattern[,its header])
tas-finds = $(shell grep -qs '$(strip $(1))' $(srctree)/include/$(strip $(2)) && echo y)
tas-probe = $(if $(call tas-finds,$(2),$(3)),-DTAS_HAVE_$(1),\
	$(if $(call tas-finds,$(4),$(or $(5),$(3))),,\
	$(error tcp_autosize does not know this kernel: $(3) lacks '$(2)', and \
		$(or $(5),$(3)) lacks '$(strip $(4))')))

ccflags-y += $(call tas-probe,SCALING_RATIO,scaling_ratio,linux/tcp.h,tcp_adv_win_scale,net/tcp.h)
ccflags-y += $(call tas-probe,SENDPAGES,do_tcp_sendpages,net/tcp.h,MSG_SPLICE_PAGES,linux/socket.h)
ccflags-y += $(call tas-probe,SHRINK_WINDOW,sysctl_tcp_shrink_window,net/netns/ipv4.h,\
	tcp_adv_win_scale,net/tcp.h)
ccflags-y += $(call tas-probe,USEC_TIMESTAMPS,tcp_usec_ts,linux/tcp.h,\
	u32 tcp_time_stamp.const,net/tcp.h)
ccflags-y += $(call tas-probe,SEND_ACK_FLAGS,__tcp_send_ack.*flags,net/tcp.h,\
	__tcp_send_ack.*rcv_nxt.;)
ccflags-y += $(call tas-probe,DO_SOCK_GETSOCKOPT,int do_sock_getsockopt,net/sock.h,\
	int sock_getsockopt)
ccflags-y += $(call tas-probe,SYSCTL_SZ,register_net_sysctl_sz,net/net_namespace.h,\
	register_net_sysctl.struct)
ccflags-y += $(call tas-probe,CONST_CTL_TABLE,int proc_handler.const,linux/sysctl.h,\
	int proc_handler.struct)
ccflags-y += $(call tas-probe,GENL_DUMP_INFO,genl_info_dump,net/genetlink.h,genl_dumpit_info)
ccflags-y += $(call tas-probe,DFL_WQ,system_dfl_wq,linux/workqueue.h,system_unbound_wq)
ccflags-y += $(call tas-probe,FTRACE_REGS,ftrace_regs_set_instruction_pointer,linux/ftrace.h,\
	ftrace_instruction_pointer_set)
ccflags-y += $(call tas-probe,DIRECT_MULTI,register_ftrace_direct_multi,linux/ftrace.h,\
	register_ftrace_direct.struct ftrace_ops)
ccflags-y += $(if $(shell grep -A2 'TRACE_EVENT.tcp_probe' $(srctree)/include/trace/events/tcp.h | \
	grep 'const struct sk_buff'),-DTAS_HAVE_CONST_PROBE)

# BPF policies need a kernel that lets modules define struct_ops, and BTF for the module. Kbuild
# makes that only where the headers come with the kernel's own vmlinux. Linux 6.9 to 6.11 take a
# module's struct_ops, but do not export the helpers that its programs need.
ifneq ($(and $(CONFIG_DEBUG_INFO_BTF_MODULES),$(CONFIG_BPF_JIT),$(wildcard $(objtree)/vmlinux),\
	$(shell grep -sw bpf_base_func_proto $(objtree)/Module.symvers)),)
ccflags-y += $(call tas-probe,STRUCT_OPS,define register_bpf_struct_ops,linux/bpf.h,\
	bpf_struct_ops_find.u32)
ccflags-y += $(call tas-probe,TRUSTED_ARGS_FLAG,define KF_TRUSTED_ARGS,linux/btf.h,\
	define KF_IMPLICIT_ARGS)
endif
