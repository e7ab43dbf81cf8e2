// SPDX-License-Identifier: GPL-2.0
/* A sound policy, unless the build defines one of these to spoil it. */
#include <tcp_autosize_policy.h>

#ifndef NAME
#define NAME "faulty"
#endif
#ifndef WRITE_TO
#define WRITE_TO plan->priv
#endif
#ifndef CALLBACK
#define CALLBACK faulty_recv
#endif

TAS_CALLBACK(faulty_recv)
{
	*(u32 *)(WRITE_TO) = 1;
	return view->initial;
}

TAS_POLICY(faulty) = { .name = NAME, .recv = (void *)CALLBACK };

char LICENSE[] SEC("license") = "GPL";
