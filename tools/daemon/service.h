// SPDX-License-Identifier: GPL-2.0
// The running daemon.
//
// It remembers no rules.  On any hint that something has changed (SIGHUP, a new cgroup, an event
// from the module) it reads the rules in force, plans the difference from the config, and acts.
// The owner's label in the kernel is all that tells its rules from an administrator's.
#pragma once

#include <csignal>
#include <set>

#include "daemon/bpf_keeper.h"
#include "daemon/config.h"
#include "daemon/log.h"
#include "daemon/metrics.h"
#include "daemon/watcher.h"
#include "lib/client.h"
#include "lib/monitor.h"
#include "lib/signals.h"

namespace autosize::daemon {

// Accepts the policies that are loaded now, if the module is.  Logs the config's warnings.
Config read_config(const std::string& path, const CgroupTree& cgroups, Client& kernel);

class Service {
public:
    // Throws if the config is bad, or if another daemon is running.
    explicit Service(std::string config_path);

    // Until SIGTERM or SIGINT.
    void run();

private:
    using Notice = std::pair<Level, std::string>;

    void serve_metrics(const std::optional<std::string>& address);
    void reload();
    bool take_hints();
    void reconcile();
    std::vector<Notice> apply_config();
    std::string status() const;

    Signals signals_{SIGHUP, SIGINT, SIGTERM};
    std::string config_path_;
    CgroupTree cgroups_ = CgroupTree::mounted();
    Client kernel_;
    BpfKeeper bpf_{kernel_};
    Config config_;
    Monitor monitor_;
    Descriptor lock_;
    Watcher watcher_;
    Health health_;
    std::optional<MetricsServer> metrics_;

    std::optional<Clock::time_point> retry_at_;
    std::set<Notice> standing_notices_; // logged already, and still true
    std::string summary_;
    std::string config_error_;
};

} // namespace autosize::daemon
