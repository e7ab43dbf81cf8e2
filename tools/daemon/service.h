// SPDX-License-Identifier: GPL-2.0
// The running daemon.
//
// To reconcile is to read all the rules and cgroups, plan the difference from the config, and act.
// That is costly on a busy host, so it is kept for when the ledger cannot be trusted: at the start,
// on reload, when the module or a policy comes or goes, after lost events, and to retry a failure.
// A cgroup or a rule that comes or goes is followed in the ledger, at the cost of that one change.
// The owner's label in the kernel is all that tells its rules from an administrator's.
#pragma once

#include <csignal>
#include <set>

#include "base/signals.h"
#include "daemon/bpf_keeper.h"
#include "daemon/config.h"
#include "daemon/config_swap.h"
#include "daemon/historian.h"
#include "daemon/ledger.h"
#include "daemon/log.h"
#include "daemon/metrics.h"
#include "daemon/pod_watch.h"
#include "daemon/stall_log.h"
#include "daemon/watcher.h"
#include "engine/engines.h"
#include "engine/listener.h"
#include "store/readiness.h"

namespace autosize::daemon {

// Accepts the policies that are loaded now, if the module is.  Logs the config's warnings, and
// tells the kernel which engine to expect.
Config read_config(const std::string& path, const CgroupTree& cgroups, Engines& kernel);

class Service {
public:
    // Throws if the config is bad, or if another daemon is running.
    explicit Service(std::string config_path);

    // Until SIGTERM or SIGINT.
    void run();

private:
    using Notice = std::pair<Level, std::string>;

    void serve_metrics();
    std::optional<Clock::time_point> next_deadline() const;
    void reload();
    void take_hints();
    void reconcile();
    void follow(const std::vector<Event>& events, const std::set<std::string>& paths);
    void attempt(const std::function<void()>& action);
    void scan(const std::string& top, const std::function<void(const CgroupTree::Visitor&)>& read);
    std::vector<std::string> apply_plan(Ledger& ledger);
    void notice(Level level, const std::string& text);
    void report_failures(const std::vector<std::string>& failures);
    void update_health();
    std::string status() const;
    bool is_ready() const;

    Signals signals_{SIGHUP, SIGINT, SIGTERM};
    std::string config_path_;
    ConfigSwap config_swap_{config_path_};
    CgroupTree cgroups_ = CgroupTree::mounted();
    Engines kernel_;
    BpfKeeper bpf_{kernel_};
    Config config_;
    Listener monitor_;
    Descriptor lock_;
    Watcher watcher_{cgroups_.mount_point()};
    Roster roster_{cgroups_, host_root()};
    PodWatch pods_{host_root()};
    Guard guard_{kernel_};
    Historian historian_{kernel_, cgroups_};
    std::optional<Ledger> ledger_; // none after an error, until the next reconciling
    Health health_;
    Readiness readiness_;
    StallLog stalls_;
    std::unique_ptr<MetricsServer> metrics_;

    std::optional<Clock::time_point> retry_at_;
    std::set<Notice> standing_notices_; // logged already, and true as far as is known
    std::set<Notice> earlier_notices_;  // while reconciling: those that stood before
    std::string summary_;
    std::string config_error_;
};

} // namespace autosize::daemon
