/* SPDX-License-Identifier: GPL-2.0 */
/* Every place in the kernel that has a hook. */
#ifndef TAS_SITE_H
#define TAS_SITE_H

/* Those that the self-check passes are in the order in which they are armed. */
enum tas_site {
	/* While the module is loaded. */
	TAS_SITE_STATE,
	TAS_SITE_DESTROY,
	TAS_SITE_TCP_GET,
	TAS_SITE_TCP_SET,
	/* TAS_HOOKS_MASKS */
	TAS_SITE_SOCK_GET,
	TAS_SITE_SOCK_SET,
	/* TAS_HOOKS_CONNECTIONS */
	TAS_SITE_CONNECT,
	TAS_SITE_REQUEST,
	TAS_SITE_CHILD,
	/* TAS_HOOKS_PACKETS */
	TAS_SITE_SENDMSG,
	TAS_SITE_SENDPAGES,
	TAS_SITE_OTHER_SEGMENT,
	TAS_SITE_SEGMENT,
	TAS_SITE_READ,
	/* While the module is loaded, but no connection comes by it. */
	TAS_SITE_TRAMPOLINE,
	TAS_SITES
};

/* A function or a tracepoint; NULL for one that this kernel has no need of. */
extern const char *const tas_site_names[TAS_SITES];

#endif /* TAS_SITE_H */
