// SPDX-License-Identifier: GPL-2.0
/*
 * A connection joins by a lock-free list, so no packet waits for the mutex. Only the
 * tick takes one off. A state is not removed while it is listed, and so an entry
 * needs no reference of its own.
 */
#include <linux/percpu.h>
#include <linux/slab.h>

#include "core/counters.h"
#include "core/active.h"
#include "core/rule.h"

#define CALLS_AT_A_STRETCH 32

/* One for each CPU, since a connection of small messages may join each time that it wakes. */
static DEFINE_PER_CPU(struct llist_head, joining);

static DEFINE_MUTEX(list_mutex); /* For the next two. */
static struct llist_node *first;
static unsigned int length;

/* The caller holds the socket lock. A full barrier. Without memory, it stays unlisted. */
void tas_active_add(struct tas_conn *conn)
{
	struct tas_active *entry;

	if (conn->listed)
		return;
	entry = kmalloc(sizeof(*entry), TAS_GFP);
	if (!entry) {
		tas_count(TAS_COUNT_ALLOC_FAILURES);
		return;
	}
	*entry = (struct tas_active) {
		.conn = conn,
		.mark_us = tcp_clock_us(),
		.mark = tcp_sk(conn->sk)->rcv_nxt,
		.arrived = conn->recv.arrived,
	};
	conn->listed = true;
	llist_add(&entry->node, raw_cpu_ptr(&joining));
}

static void take_joiners(void)
{
	struct llist_node *node, *next;
	int cpu;

	for_each_possible_cpu(cpu) {
		llist_for_each_safe(node, next, llist_del_all(per_cpu_ptr(&joining, cpu))) {
			node->next = first;
			first = node;
			length++;
		}
	}
}

/*
 * Calls @stays for each entry, under RCU and without the socket lock. To return false,
 * it must have cleared "listed" under that lock.
 *
 * Return: how many have stayed.
 */
unsigned int tas_active_visit(bool (*stays)(struct tas_active *entry))
{
	struct llist_node **link = &first;
	unsigned int stayed;

	mutex_lock(&list_mutex);
	take_joiners();
	rcu_read_lock();
	for (unsigned int called = 1; *link; called++) {
		struct tas_active *entry = llist_entry(*link, struct tas_active, node);

		if (stays(entry)) {
			link = &entry->node.next;
		} else {
			*link = entry->node.next;
			length--;
			kfree(entry);
		}
		if (called % CALLS_AT_A_STRETCH)
			continue;
		rcu_read_unlock();
		cond_resched();
		rcu_read_lock();
	}
	rcu_read_unlock();
	stayed = length;
	mutex_unlock(&list_mutex);
	return stayed;
}

/*
 * Return: the listed sockets of @subtree, each with a reference, in an array that ends
 * with NULL and is for kvfree(); or NULL without memory.
 */
struct sock **tas_active_sockets(struct cgroup *subtree)
{
	struct tas_active *entry;
	unsigned int count = 0;
	struct sock **socks;

	mutex_lock(&list_mutex);
	take_joiners();
	socks = kvcalloc(length + 1, sizeof(*socks), GFP_KERNEL);
	llist_for_each_entry(entry, socks ? first : NULL, node) {
		struct sock *sk = entry->conn->sk;

		if (!cgroup_is_descendant(tas_sock_cgroup(sk), subtree))
			continue;
		sock_hold(sk);
		socks[count++] = sk;
	}
	mutex_unlock(&list_mutex);
	return socks;
}

/* Nothing else uses the list any more. */
void tas_active_exit(void)
{
	struct tas_active *entry, *next;

	take_joiners();
	llist_for_each_entry_safe(entry, next, first, node)
		kfree(entry);
}
