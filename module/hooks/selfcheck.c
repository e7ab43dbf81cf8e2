// SPDX-License-Identifier: GPL-2.0
/*
 * A function that a compiler has inlined into its caller can still be hooked, and the hook
 * then never fires. So before a hook is first relied on, one connection is made over
 * loopback, by the ways that system calls take, and must pass every hook.
 *
 * A connection that cannot be made proves nothing. The hooks are then used untried, and the
 * check is repeated when they are next armed. The caller holds tas_mutex.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>

#include "core/compat.h"
#include "hooks/selfcheck.h"

#define STEP_TIME HZ

struct tas_selfcheck tas_selfcheck __read_mostly;

static enum { PENDING, PASSED, IMPOSSIBLE, FAILED } outcome;

static int show_outcome(char *buffer, const struct kernel_param *param)
{
	static const char *const names[] = {
		[PENDING] = "pending",
		[PASSED] = "passed",
		[IMPOSSIBLE] = "impossible",
		[FAILED] = "failed",
	};

	return sysfs_emit(buffer, "%s\n", names[READ_ONCE(outcome)]);
}

/* A parameter's mode does not keep it from being given at load. */
static int refuse_outcome(const char *value, const struct kernel_param *param)
{
	return -EINVAL;
}

static const struct kernel_param_ops outcome_ops = { .get = show_outcome, .set = refuse_outcome };
module_param_cb(hook_check, &outcome_ops, NULL, 0444);
MODULE_PARM_DESC(hook_check, "read-only: pending, passed, impossible or failed");

/* How many sites, from the first, have been tried. */
static enum tas_site tried;

static int open_socket(struct socket **sock)
{
	int err = sock_create_kern(&init_net, AF_INET, SOCK_STREAM, IPPROTO_TCP, sock);

	if (err)
		return err;
	(*sock)->sk->sk_sndtimeo = STEP_TIME;
	(*sock)->sk->sk_rcvtimeo = STEP_TIME;
	return 0;
}

static int connect_to(struct socket *listener, struct socket *client, struct socket **server)
{
	struct sockaddr_in address = {
		.sin_family = AF_INET,
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK),
	};
	int err;

	err = kernel_bind(listener, (void *)&address, sizeof(address)) ?:
	      kernel_listen(listener, 8);
	if (err)
		return err;
	address.sin_port = inet_sk(listener->sk)->inet_sport;
	return kernel_connect(client, (void *)&address, sizeof(address), 0) ?:
	       kernel_accept(listener, server, 0);
}

static int pass_byte(struct socket *from, struct socket *to)
{
	struct msghdr sent = { .msg_flags = MSG_NOSIGNAL }, received = {};
	char byte = 0;
	struct kvec data = { &byte, 1 };

	return kernel_sendmsg(from, &sent, &data, 1, 1) == 1 &&
	       kernel_recvmsg(to, &received, &data, 1, 1, 0) == 1 ? 0 : -EIO;
}

/* TCP refuses an option of another level before it looks at the buffers. */
static void use_options(struct socket *client)
{
	int value = 0;
	sockptr_t off = KERNEL_SOCKPTR(&value);

	client->ops->getsockopt(client, SOL_UDP, 0, NULL, NULL);
	client->ops->setsockopt(client, SOL_TCP, TCP_NODELAY, off, sizeof(value));
	sock_setsockopt(client, SOL_SOCKET, SO_KEEPALIVE, off, sizeof(value));
	if (!tas_ask_for_socket_option(client))
		tas_selfcheck_note(TAS_SITE_SOCK_GET, client->sk);
}

static int converse(struct socket *listener, struct socket *client)
{
	struct socket *server;
	int err;

	/* That of a SYN cookie does not come by the hook for requests. */
	if (READ_ONCE(init_net.ipv4.sysctl_tcp_syncookies) == 2)
		tas_selfcheck_note(TAS_SITE_REQUEST, listener->sk);
	use_options(client);
	err = connect_to(listener, client, &server);
	if (err)
		return err;
	err = pass_byte(client, server) ?: pass_byte(server, client);
	if (!err && tas_send_page(client) != 1)
		err = -EIO;
	/* A BPF program may have put them in a sockmap, which carries data past TCP. */
	if (READ_ONCE(client->sk->sk_prot) != &tcp_prot ||
	    READ_ONCE(server->sk->sk_prot) != &tcp_prot)
		err = -EXDEV;
	sock_no_linger(server->sk);
	sock_release(server);
	return err;
}

static int try_hooks(void)
{
	struct socket *listener, *client;
	int err = open_socket(&listener);

	if (err)
		return err;
	err = open_socket(&client);
	if (!err) {
		WRITE_ONCE(tas_selfcheck.listener, listener->sk);
		WRITE_ONCE(tas_selfcheck.client, client->sk);
		err = converse(listener, client);
		/* So it is destroyed at once, and leaves no TIME_WAIT. */
		sock_no_linger(client->sk);
		sock_release(client);
	}
	sock_release(listener);
	WRITE_ONCE(tas_selfcheck.listener, NULL);
	WRITE_ONCE(tas_selfcheck.client, NULL);
	return err;
}

static int connection_error;

static void work_on_check(struct work_struct *work)
{
	connection_error = try_hooks();
}

/* In a worker, since the caller's cgroup, signals and privileges may be anybody's. */
static DECLARE_WORK(check_work, work_on_check);

/* The hooks of all sites up to @last are armed, and none is known dead. Return: the verdict. */
int tas_selfcheck_run(enum tas_site last)
{
	bool dead = false;

	if (last < tried)
		return 0;
	queue_work(tas_workqueue, &check_work);
	flush_work(&check_work);
	if (connection_error) {
		pr_warn_ratelimited("the hooks are not checked: no connection to 127.0.0.1, error %d\n",
				    connection_error);
		WRITE_ONCE(outcome, IMPOSSIBLE);
		return 0;
	}
	for (; tried <= last; tried++) {
		if (!tas_site_names[tried] || READ_ONCE(tas_selfcheck.fired[tried]))
			continue;
		pr_err("the hook on %s never fires, so this kernel cannot be supported\n",
		       tas_site_names[tried]);
		dead = true;
	}
	WRITE_ONCE(outcome, dead ? FAILED : PASSED);
	return tas_selfcheck_verdict();
}

/* Return: -ENOEXEC once a hook has been found dead, and otherwise 0. */
int tas_selfcheck_verdict(void)
{
	return outcome == FAILED ? -ENOEXEC : 0;
}
