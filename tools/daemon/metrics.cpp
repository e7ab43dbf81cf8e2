// SPDX-License-Identifier: GPL-2.0
#include "daemon/metrics.h"

#include <algorithm>
#include <set>

#include <prometheus/exposer.h>
#include <prometheus/metric_family.h>

#include "daemon/log.h"
#include "lib/client.h"
#include "lib/error.h"
#include "lib/lineage.h"
#include "lib/text.h"

namespace autosize::daemon {
namespace {

using prometheus::MetricFamily;
using prometheus::MetricType;
using Labels = std::vector<prometheus::ClientMetric::Label>;

struct PoolGauge {
    const char* name;
    const char* help;
    std::uint64_t (*value)(const Pool&);
};

constexpr std::array<PoolGauge, 9> pool_gauges{{
    {"budget_bytes", "The budget in force, set or derived.",
     [](const Pool& pool) { return pool.budget.count; }},
    {"charged_bytes", "Memory that is queued, granted or promised.",
     [](const Pool& pool) { return pool.charged.count; }},
    {"queued_bytes", "Memory that is really in use.",
     [](const Pool& pool) { return pool.queued.count; }},
    {"promised_bytes", "Memory that is granted or promised, but not in use.",
     [](const Pool& pool) { return pool.promised.count; }},
    {"wanted_bytes", "Memory that the policies ask for.",
     [](const Pool& pool) { return pool.wanted.count; }},
    {"largest_share_bytes", "The most that one socket gets.",
     [](const Pool& pool) { return pool.share.count; }},
    {"sockets", "Sockets that are managed or observed.",
     [](const Pool& pool) -> std::uint64_t { return pool.sockets; }},
    {"limited_sockets", "Sockets that a budget holds back.",
     [](const Pool& pool) -> std::uint64_t { return pool.limited; }},
    {"capped_sockets", "Busy sockets that max_buf or their own memory.max holds back.",
     [](const Pool& pool) -> std::uint64_t { return pool.capped; }},
}};

struct RuleCounter {
    const char* name;
    const char* help;
    std::uint64_t Interventions::*value;
};

constexpr std::array<RuleCounter, 3> rule_counters{{
    {"rule_window_trims_total", "Windows that were trimmed so that a full buffer would close.",
     &Interventions::window_trims},
    {"rule_window_withdrawals_total", "Unused windows that were taken back for a budget.",
     &Interventions::window_withdrawals},
    {"rule_withdrawn_drops_total", "Packets that were dropped because a budget was full.",
     &Interventions::withdrawn_drops},
}};

MetricFamily family(const std::string& name, const std::string& help,
                    MetricType type = MetricType::Gauge) {
    return {"tcp_autosize_" + name, printable(help), type, {}};
}

void add_metric(MetricFamily& family, std::uint64_t value, Labels labels = {}) {
    auto& metric = family.metric.emplace_back();
    metric.label = std::move(labels);
    (family.type == MetricType::Counter ? metric.counter.value : metric.gauge.value) =
        static_cast<double>(value);
}

MetricFamily single(MetricFamily family, std::uint64_t value) {
    add_metric(family, value);
    return family;
}

// Escaping can make two names alike, and one repeated series would spoil the whole scrape.
std::vector<std::string> distinct_names(const std::vector<Rule>& rules) {
    std::vector<std::string> names;
    std::set<std::string> taken;
    for (const auto& rule : rules) {
        auto name = printable(rule.name());
        while (!taken.insert(name).second)
            name += fmt::format("#{}", static_cast<std::uint64_t>(rule.cgroup.id));
        names.push_back(std::move(name));
    }
    return names;
}

void add_links(std::vector<MetricFamily>& families, const std::vector<Rule>& rules,
               const std::vector<std::string>& names) {
    std::map<CgroupId, std::string> by_id;
    for (std::size_t index = 0; index < rules.size(); ++index)
        by_id[rules[index].cgroup.id] = names[index];
    const auto label = [&by_id](const RuleLink& link) {
        return by_id.contains(link.id) ? by_id.at(link.id) : "outside";
    };

    auto parents = family("rule_parent_info", "The nearest rule above, as a label.");
    auto held =
        family("held_back_sockets",
               "The rule's own sockets that a budget holds back, by the rule of that budget.");
    for (std::size_t index = 0; index < rules.size(); ++index) {
        const auto& rule = rules[index];
        if (rule.parent)
            add_metric(parents, 1, {{"rule", names[index]}, {"parent", label(*rule.parent)}});
        for (const auto way : directions)
            if (const auto& pool = rule.pool[way]; pool.limited_by)
                add_metric(held, pool.limited_here,
                           {{"rule", names[index]},
                            {"direction", to_string(way)},
                            {"limited_by", label(*pool.limited_by)}});
    }
    families.push_back(std::move(parents));
    families.push_back(std::move(held));
}

void add_effects(std::vector<MetricFamily>& families, const std::vector<Rule>& rules,
                 const std::vector<std::string>& names) {
    auto& holding = families.emplace_back(
        family("holding_back", "Whether a budget or a ceiling holds back any of the sockets."));
    for (std::size_t index = 0; index < rules.size(); ++index)
        for (const auto way : directions)
            add_metric(holding, rules[index].holds_back(way),
                       {{"rule", names[index]}, {"direction", to_string(way)}});
    for (const auto& [name, help, value] : rule_counters) {
        auto& counts = families.emplace_back(family(name, help, MetricType::Counter));
        for (std::size_t index = 0; index < rules.size(); ++index)
            add_metric(counts, rules[index].interventions.*value, {{"rule", names[index]}});
    }
}

void add_rules(std::vector<MetricFamily>& families, const std::vector<Rule>& rules) {
    const auto names = distinct_names(rules);
    auto enabled = family("rule_enabled", "Whether the rule is in force.");
    auto info = family("rule_info", "The rule's owner and settings, as labels.");
    for (std::size_t index = 0; index < rules.size(); ++index) {
        const auto& rule = rules[index];
        add_metric(enabled, rule.enabled, {{"rule", names[index]}});
        Labels labels{{"rule", names[index]}, {"owner", printable(rule.owner)}};
        for (const auto& setting : all_settings())
            if (setting.kind != Setting::Kind::size)
                labels.push_back(
                    {std::string(setting.key), printable(setting.show(rule.settings))});
        add_metric(info, 1, std::move(labels));
    }
    families.push_back(std::move(enabled));
    families.push_back(std::move(info));

    for (const auto& gauge : pool_gauges) {
        auto& pools = families.emplace_back(family(gauge.name, gauge.help));
        for (std::size_t index = 0; index < rules.size(); ++index)
            for (const auto way : directions)
                add_metric(pools, gauge.value(rules[index].pool[way]),
                           {{"rule", names[index]}, {"direction", to_string(way)}});
    }
    add_links(families, rules, names);
    add_effects(families, rules, names);
}

std::vector<MetricFamily> read_module(Kernel& kernel) {
    std::vector<MetricFamily> families;
    bool loaded = true;
    try {
        const auto counters = kernel.counters();
        add_rules(families, linked_rules(kernel));
        for (const auto& counter : counters)
            families.push_back(single(
                family(counter.name + "_total", counter.help, MetricType::Counter), counter.value));
    } catch (const ModuleMissing&) {
        loaded = false;
    }
    families.push_back(single(family("module_loaded", "Whether the module is loaded."), loaded));
    return families;
}

// The server can only answer 200, so a failure has to show among the metrics.  An exception would
// end the process, for the caller is a thread of a C library.
std::vector<MetricFamily> collect(const std::function<std::vector<MetricFamily>()>& read,
                                  const Health& health) {
    std::vector<MetricFamily> families;
    try {
        families = read();
    } catch (const std::exception& error) {
        log(Level::error, fmt::format("cannot collect metrics: {}", error.what()));
    }
    families.push_back(single(family("scrape_ok", "Whether the module's figures could be read."),
                              !families.empty()));
    families.push_back(
        single(family("config_ok", "Whether the config was accepted when it was last read."),
               health.config_ok));
    families.push_back(single(family("config_failures", "Changes that the daemon could not make."),
                              health.failures));
    return families;
}

class Collector : public prometheus::Collectable {
public:
    explicit Collector(const Health& health) : health_(health) {}

    std::vector<MetricFamily> Collect() const override {
        return collect(
            [] {
                Client kernel;
                return read_module(kernel);
            },
            health_);
    }

private:
    const Health& health_;
};

} // namespace

std::vector<MetricFamily> collect_metrics(Kernel& kernel, const Health& health) {
    return collect([&kernel] { return read_module(kernel); }, health);
}

MetricsServer::MetricsServer(const std::string& address, const Health& health)
    : address_(address), collector_(std::make_shared<Collector>(health)) {
    try {
        // The time limit keeps a silent client from holding one of the threads.
        exposer_ = std::make_unique<prometheus::Exposer>(std::vector<std::string>{
            "listening_ports", address, "num_threads", "4", "request_timeout_ms", "5000"});
    } catch (const std::runtime_error&) {
        throw Error("cannot serve metrics on {}: the port is taken or closed to us, or the address "
                    "is not this host's; see 'ss -ltnp', or change 'listen' under [metrics]",
                    address);
    }
    exposer_->RegisterCollectable(collector_);
}

MetricsServer::~MetricsServer() = default;

} // namespace autosize::daemon
