// SPDX-License-Identifier: GPL-2.0
// Prometheus metrics, read from the module at each scrape.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>

#include "daemon/subjects.h"
#include "kernel/kernel.h"

namespace prometheus {
class Collectable;
class Exposer;
struct MetricFamily;
} // namespace prometheus

namespace autosize::daemon {

// The main thread writes it, and the server's threads read it.
struct Health {
    std::atomic<bool> config_ok = true;
    std::atomic<std::size_t> failures = 0;
    std::atomic<bool> by_namespace = false;
    std::atomic<std::uint64_t> history_left_out = 0;

    // For each guarded rule's path, whether it is suspended.
    using Guarded = std::map<std::string, bool>;

    void set_suspended(Guarded rules);
    Guarded suspended() const;

private:
    mutable std::mutex mutex_;
    Guarded suspended_;
};

std::vector<prometheus::MetricFamily> collect_metrics(Kernel& kernel, const Health& health,
                                                      const ContainersById& containers = {},
                                                      NamespaceSums* sums = nullptr);

class MetricsServer {
public:
    // Throws if it cannot listen there.
    MetricsServer(const std::string& address, const Health& health, const Roster& roster);
    ~MetricsServer();

    const std::string& address() const { return address_; }

private:
    std::string address_;
    std::shared_ptr<prometheus::Collectable> collector_;
    std::unique_ptr<prometheus::Exposer> exposer_;
};

} // namespace autosize::daemon
