// SPDX-License-Identifier: GPL-2.0
// The longer texts of --help.
#pragma once

namespace autosize::cli {

inline constexpr const char* overview_footer = R"(Without a command it shows the status.

Examples:
  sudo tcp-autosize assess                    what the module would gain; needs no module
  sudo tcp-autosize trial nginx.service       try a rule on half of the connections
  sudo tcp-autosize enable nginx.service --send-budget 256M
  tcp-autosize sockets --cgroup nginx.service
  sudo sysctl net.tcp_autosize.enable=1       the host's rule, for every other connection

The exit status is 0 on success, 1 on failure and 2 for a wrong command line.)";

inline constexpr const char* assess_footer =
    R"(It watches the connections for a while, and changes nothing.  For each service it prints what
is wrong, the evidence, the likely gain and the command that would get it.  Run it while the
host is busy, and as root to include containers.  Ctrl-C ends it early.

Examples:
  sudo tcp-autosize assess --save before.json
  sudo tcp-autosize enable nginx.service
  sudo tcp-autosize assess --compare before.json --output change.html)";

inline constexpr const char* trial_footer =
    R"(For a while the rule sizes a random part of the cgroup's connections, and the kernel keeps the
others.  The two groups are then compared, and the verdict is better, worse, mixed, same or
too-few.  The cgroup gets back the rule that it had, even if this program is killed.  Ctrl-C ends
the trial early, and reports on it.

Examples:
  sudo tcp-autosize trial nginx.service
  sudo tcp-autosize trial nginx.service --send auto-lean --duration 10m --output trial.html)";

inline constexpr const char* history_footer =
    R"(The actions are raised, cut, held-back, stalled and dropped.  One that lasts is listed once a
minute.  tcp-autosized keeps the history, and only root may read it.

Example:
  sudo tcp-autosize history --since 1h --peer 203.0.113.0/24 --port 443)";

inline constexpr const char* status_footer =
    R"(QUEUED is memory that holds data now.  PROMISED is room that connections were
given and have not filled.  CHARGED is the two together.  WANTED is what the
policies would take without a budget.

With more than five rules it prints a line for each of the most constrained.)";

inline constexpr const char* enable_footer =
    R"(The rule covers the cgroup and all below it, existing connections included.  It replaces the
cgroup's old rule, so a setting that you leave out returns to its default.  It is lost when the
unit restarts; to keep it, put it in the config of tcp-autosized.

A SIZE is bytes, or a number with K, M, G or T (powers of 1024).  A budget of 'auto' stays
clear of net.ipv4.tcp_mem and of the cgroup's memory.max.

Examples:
  sudo tcp-autosize enable nginx.service
  sudo tcp-autosize enable system.slice/backup.service --send-budget 64M --observe)";

inline constexpr const char* sockets_footer =
    R"(Each line has the policy, the buffer's size, the bytes queued and the reason for the size,
first for sending and then for receiving.  Under an observing rule, the size that would have
been set follows in brackets.  Only root sees other users' processes and other namespaces.

If an upload may be behind a SYN proxy, it watches that for up to four seconds first.

Example:
  tcp-autosize sockets --json | jq '.sockets[] | select(.recv.reason == "budget")')";

inline constexpr const char* top_footer =
    R"(A connection's line shows its busier direction.  Keys: q quits, s changes the order,
m hides or shows unmanaged connections, space pauses, and the arrow and page keys scroll.
Into a pipe, or with --count or --json, it prints one frame after another.)";

inline constexpr const char* record_footer =
    R"(The page plots cwnd, window, buffer and queued bytes, and needs no script or network.
Ctrl-C ends the recording early and keeps it.

Example:
  tcp-autosize record --cgroup backup.service --duration 30s --output backup.html)";

inline constexpr const char* events_footer =
    R"(The events are rule-changed, rule-deleted, budget-exhausted, socket-stalled, policy-removed,
module-loaded, module-unloaded and events-lost.  With --json each is one line.)";

inline constexpr const char* policy_footer =
    R"(Without a command it lists them.  A loaded policy stays until it is unloaded, and rules choose
it by name.  While one is loaded the module cannot be removed.

The name autosize_cubic stands for the congestion hook.  'enable --send-hook congestion' loads it
by itself; only the host's rule needs it loaded by hand.

Examples:
  sudo tcp-autosize policy load freebsd.bpf.o
  sudo tcp-autosize enable backup.service --recv freebsd
  sudo tcp-autosize policy unload freebsd)";

inline constexpr const char* cgroup_help =
    "A path, with or without /sys/fs/cgroup, a systemd unit, or a container";
inline constexpr const char* filter_help =
    "Only this cgroup, systemd unit or container, and all below it";

} // namespace autosize::cli
