// SPDX-License-Identifier: GPL-2.0
#include <linux/kernel.h>
#include <linux/nospec.h>
#include <linux/string.h>
#include <linux/xarray.h>

#include "core/registry.h"
#include "policy/auto.h"
#include "policy/named.h"

const struct tcp_autosize_ops tas_policy_off = { .name = "off" };

const struct tcp_autosize_ops tas_policy_auto = {
	.name = "auto",
	.send = tas_auto_send,
	.recv = tas_auto_recv,
	.flags = TAS_POLICY_SKIPS_SMALL | TAS_POLICY_LIMITS_QUEUE | TAS_POLICY_SHORT_QUEUE,
};

/* No BPF policy can have this name. */
static const struct tcp_autosize_ops policy_lean = {
	.name = "auto-lean",
	.send = tas_lean_send,
	.recv = tas_lean_recv,
	.flags = TAS_POLICY_LIMITS_QUEUE | TAS_POLICY_SHORT_QUEUE,
};

const struct tcp_autosize_ops tas_policy_raise = {
	.name = "auto-raise",
	.send = tas_raise_send,
	.recv = tas_raise_recv,
	.flags = TAS_POLICY_SKIPS_SMALL | TAS_POLICY_LIMITS_QUEUE,
};

const struct tcp_autosize_ops tas_policy_cut = {
	.name = "auto-cut",
	.send = tas_cut_send,
	.recv = tas_cut_recv,
	.flags = TAS_POLICY_SKIPS_SMALL | TAS_POLICY_LIMITS_QUEUE,
};

static const struct tcp_autosize_ops policy_sobas = {
	.name = "sobas",
	.recv = tas_sobas_recv,
	.flags = TAS_POLICY_SHORT_QUEUE,
};

const struct tcp_autosize_ops tas_policy_psc = { .name = "psc", .send = tas_psc_send };
const struct tcp_autosize_ops tas_policy_los = { .name = "los", .send = tas_los_send };
static const struct tcp_autosize_ops policy_drs = { .name = "drs", .recv = tas_drs_recv };
static const struct tcp_autosize_ops policy_max = { .name = "max", .recv = tas_max_recv };

/* Indexed by enum tcp_autosize_choice; then come those that only a rule can name. */
static const struct tcp_autosize_ops *const builtin[] = {
	[TCP_AUTOSIZE_OFF] = &tas_policy_off,
	[TCP_AUTOSIZE_AUTO] = &tas_policy_auto,
	[TCP_AUTOSIZE_DRS] = &policy_drs,
	[TCP_AUTOSIZE_SOBAS] = &policy_sobas,
	[TCP_AUTOSIZE_PSC] = &tas_policy_psc,
	[TCP_AUTOSIZE_LOS] = &tas_policy_los,
	&policy_max,
	&policy_lean,
};

/* BPF policies, at the indices after those. */
static DEFINE_XARRAY_ALLOC(loaded);

bool tas_policy_serves(const struct tcp_autosize_ops *policy, int dir)
{
	return policy == &tas_policy_off || (dir == TAS_SEND ? policy->send : policy->recv);
}

static int builtin_index(const struct tcp_autosize_ops *policy)
{
	for (int i = 0; i < ARRAY_SIZE(builtin); i++)
		if (builtin[i] == policy)
			return i;
	return -1;
}

bool tas_policy_is_builtin(const struct tcp_autosize_ops *policy)
{
	return builtin_index(policy) >= 0;
}

/* Return: the first policy from *@index on, and its index. The caller holds RCU or tas_mutex. */
const struct tcp_autosize_ops *tas_registry_next(unsigned long *index)
{
	if (*index < ARRAY_SIZE(builtin))
		return builtin[*index];
	return xa_find(&loaded, index, ULONG_MAX, XA_PRESENT);
}

static const struct tcp_autosize_ops *find_name(const char *name, unsigned long *index)
{
	const struct tcp_autosize_ops *policy;

	for (*index = 0; (policy = tas_registry_next(index)); ++*index)
		if (!strcmp(policy->name, name))
			return policy;
	return NULL;
}

/* The caller holds tas_mutex, here and for the next two. */
const struct tcp_autosize_ops *tas_registry_find(const char *name, int dir)
{
	unsigned long index;
	const struct tcp_autosize_ops *policy = find_name(name, &index);

	return policy && tas_policy_serves(policy, dir) ? policy : NULL;
}

int tas_registry_add(const struct tcp_autosize_ops *policy)
{
	unsigned long index;
	u32 id;

	if (find_name(policy->name, &index))
		return -EEXIST;
	return xa_alloc(&loaded, &id, (void *)policy, XA_LIMIT(ARRAY_SIZE(builtin), U16_MAX),
			GFP_KERNEL);
}

void tas_registry_remove(const struct tcp_autosize_ops *policy)
{
	unsigned long index;

	if (find_name(policy->name, &index) == policy)
		xa_erase(&loaded, index);
}

const struct tcp_autosize_ops *tas_registry_from_choice(int choice, int dir)
{
	const struct tcp_autosize_ops *policy;

	if (choice < 0 || choice > TCP_AUTOSIZE_LOS || choice >= ARRAY_SIZE(builtin))
		return NULL;
	policy = builtin[array_index_nospec(choice, ARRAY_SIZE(builtin))];
	return tas_policy_serves(policy, dir) ? policy : NULL;
}

int tas_registry_to_choice(const struct tcp_autosize_ops *policy)
{
	int index = builtin_index(policy);

	return index >= 0 && index <= TCP_AUTOSIZE_LOS ? index : TCP_AUTOSIZE_AUTO;
}
