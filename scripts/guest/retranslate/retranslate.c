// SPDX-License-Identifier: GPL-2.0
/*
 * Lets a guest patch its own code while QEMU emulates its CPUs in parallel.
 *
 * Before a store to code, QEMU discards its translations of that code. Another CPU can make a
 * new one before the store itself. Linux patches by way of a breakpoint, so that CPU then goes
 * on hitting a breakpoint that is no longer in memory, and the kernel dies with "Oops: int3".
 *
 * This module stores the same byte again, which discards the stale translation, and resumes
 * there. A breakpoint that is in memory, and is hit again, is left to the kernel.
 */
#include <linux/kdebug.h>
#include <linux/module.h>
#include <asm/text-patching.h>

static DEFINE_PER_CPU(u8 *, last_trap);

/* Interrupts are off. The store is atomic, since another CPU may be patching that byte. */
static void store_again(u8 *code)
{
	unsigned long cr0 = read_cr0();

	asm volatile("mov %1, %%cr0; lock orb $0, %0; mov %2, %%cr0"
		     : "+m" (*code) : "r" (cr0 & ~X86_CR0_WP), "r" (cr0) : "memory", "cc");
}

static int on_trap(struct notifier_block *block, unsigned long trap, void *data)
{
	struct pt_regs *regs = ((struct die_args *)data)->regs;
	u8 *code;

	if (trap != DIE_INT3 || user_mode(regs))
		return NOTIFY_DONE;
	code = (u8 *)regs->ip - INT3_INSN_SIZE;
	/* The next patch may have begun since the kernel looked. It knows that one at a retry. */
	if (READ_ONCE(*code) == INT3_INSN_OPCODE && this_cpu_xchg(last_trap, code) == code)
		return NOTIFY_DONE;

	store_again(code);
	pr_info("discarded a stale breakpoint at %pS\n", code);
	regs->ip = (unsigned long)code;
	return NOTIFY_STOP;
}

static struct notifier_block notifier = { .notifier_call = on_trap };

static int __init retranslate_init(void)
{
	return register_die_notifier(&notifier);
}
module_init(retranslate_init);

MODULE_DESCRIPTION("Discards QEMU's stale translations of a breakpoint");
MODULE_LICENSE("GPL");
