// SPDX-License-Identifier: GPL-2.0
#include "daemon/metrics.h"

#include <mutex>

#include <prometheus/exposer.h>
#include <prometheus/metric_family.h>

#include "base/error.h"
#include "base/text.h"
#include "daemon/log.h"
#include "engine/engines.h"
#include "kernel/lineage.h"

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
    {"rule_window_trims_total", "Always 0; kept for queries that name it.",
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

// Those that tell the subject, and then some more.  Prometheus takes an empty label for none.
Labels labels_of(const Subject& subject, const Labels& more = {}) {
    Labels labels{{"rule", subject.name}};
    if (const auto& container = subject.rule.container) {
        for (const auto& [name, value] : {std::pair{"runtime", container->runtime},
                                          {"namespace", container->pod_namespace},
                                          {"pod", container->pod},
                                          {"container", container->name}})
            if (!value.empty())
                labels.push_back({name, printable(value)});
    }
    labels.insert(labels.end(), more.begin(), more.end());
    return labels;
}

Labels labels_of(const Subject& subject, Direction way) {
    return labels_of(subject, {{"direction", to_string(way)}});
}

void add_links(std::vector<MetricFamily>& families, const std::vector<Subject>& subjects) {
    auto parents = family("rule_parent_info", "The nearest rule above, as a label.");
    auto held =
        family("held_back_sockets",
               "The rule's own sockets that a budget holds back, by the rule of that budget.");
    for (const auto& subject : subjects) {
        if (subject.parent)
            add_metric(parents, 1, labels_of(subject, {{"parent", *subject.parent}}));
        for (const auto way : directions)
            for (const auto& [holder, count] : subject.held_back[way])
                add_metric(
                    held, count,
                    labels_of(subject, {{"direction", to_string(way)}, {"limited_by", holder}}));
    }
    families.push_back(std::move(parents));
    families.push_back(std::move(held));
}

void add_effects(std::vector<MetricFamily>& families, const std::vector<Subject>& subjects) {
    auto& holding = families.emplace_back(
        family("holding_back", "Whether a budget or a ceiling holds back any of the sockets."));
    for (const auto& subject : subjects)
        for (const auto way : directions)
            add_metric(holding, subject.holds_back[way], labels_of(subject, way));
    auto& stalled = families.emplace_back(
        family("stalled_sockets", "Sockets that a budget has stalled outright."));
    for (const auto& subject : subjects)
        add_metric(stalled, subject.rule.pool.send.stalled, labels_of(subject));
    for (const auto& [name, help, value] : rule_counters) {
        auto& counts = families.emplace_back(family(name, help, MetricType::Counter));
        for (const auto& subject : subjects)
            add_metric(counts, subject.rule.interventions.*value, labels_of(subject));
    }
}

void add_rules(std::vector<MetricFamily>& families, const std::vector<Subject>& subjects) {
    auto enabled = family("rule_enabled", "Whether the rule is in force.");
    auto info = family("rule_info", "The rule's owner and settings, as labels.");
    auto sample = family("rule_sample_percent", "The part of its connections that the rule sizes.");
    for (const auto& subject : subjects) {
        const auto& rule = subject.rule;
        add_metric(enabled, rule.enabled, labels_of(subject));
        if (subject.is_sum)
            continue;
        add_metric(sample, rule.settings.sample, labels_of(subject));
        auto labels = labels_of(subject, {{"owner", printable(rule.owner)}});
        for (const auto& setting : all_settings())
            if (setting.kind == Setting::Kind::name || setting.kind == Setting::Kind::flag)
                labels.push_back(
                    {std::string(setting.key), printable(setting.show(rule.settings))});
        add_metric(info, 1, std::move(labels));
    }
    families.push_back(std::move(enabled));
    families.push_back(std::move(info));
    families.push_back(std::move(sample));

    for (const auto& gauge : pool_gauges) {
        auto& pools = families.emplace_back(family(gauge.name, gauge.help));
        for (const auto& subject : subjects)
            for (const auto way : directions)
                add_metric(pools, gauge.value(subject.rule.pool[way]), labels_of(subject, way));
    }
    add_links(families, subjects);
    add_effects(families, subjects);
}

std::vector<MetricFamily> read_module(Kernel& kernel, const ContainersById& containers,
                                      NamespaceSums* sums) {
    std::vector<MetricFamily> families;
    bool loaded = true;
    try {
        const auto counters = kernel.counters();
        const auto subjects = subjects_of(linked_rules(kernel), containers);
        add_rules(families, sums ? sums->sum_up(subjects) : subjects);
        for (const auto& counter : counters)
            families.push_back(single(
                family(counter.name + "_total", counter.help, MetricType::Counter), counter.value));
    } catch (const ModuleMissing&) {
        loaded = false;
    }
    const bool has_bpf = engine::is_loaded();
    families.push_back(single(family("module_loaded", "Whether the module is loaded."),
                              loaded && (!has_bpf || Client().module_loaded())));
    families.push_back(
        single(family("bpf_engine_loaded", "Whether the BPF engine is loaded."), has_bpf));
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
    families.push_back(
        single(family("history_left_out_total", "Actions that the history had to leave out.",
                      MetricType::Counter),
               health.history_left_out));
    auto& suspended = families.emplace_back(family(
        "rule_suspended", "Whether the guard has suspended the rule; only for guarded ones."));
    for (const auto& [path, is_suspended] : health.suspended())
        add_metric(suspended, is_suspended, {{"rule", printable(path)}});
    return families;
}

class Collector : public prometheus::Collectable {
public:
    Collector(const Health& health, const Roster& roster) : health_(health), roster_(roster) {}

    std::vector<MetricFamily> Collect() const override {
        return collect(
            [this] {
                // One at a time bounds the memory, and the sums must see the module's counters
                // in the order of their reading.
                const std::lock_guard lock(mutex_);
                Engines kernel;
                return read_module(kernel, roster_.containers(),
                                   health_.by_namespace ? &sums_ : nullptr);
            },
            health_);
    }

private:
    const Health& health_;
    const Roster& roster_;
    mutable std::mutex mutex_;
    mutable NamespaceSums sums_;
};

} // namespace

void Health::set_suspended(Guarded rules) {
    const std::lock_guard lock(mutex_);
    suspended_ = std::move(rules);
}

Health::Guarded Health::suspended() const {
    const std::lock_guard lock(mutex_);
    return suspended_;
}

std::vector<MetricFamily> collect_metrics(Kernel& kernel, const Health& health,
                                          const ContainersById& containers, NamespaceSums* sums) {
    return collect([&] { return read_module(kernel, containers, sums); }, health);
}

MetricsServer::MetricsServer(const std::string& address, const Health& health, const Roster& roster)
    : address_(address), collector_(std::make_shared<Collector>(health, roster)) {
    try {
        // A client that never ends its request holds a thread until the time limit.
        exposer_ = std::make_unique<prometheus::Exposer>(std::vector<std::string>{
            "listening_ports", address, "num_threads", "64", "request_timeout_ms", "2000"});
    } catch (const std::runtime_error&) {
        throw Error("cannot serve metrics on {}: the port is taken or closed to us, or the address "
                    "is not this host's; see 'ss -ltnp', or change 'listen' under [metrics]",
                    address);
    }
    exposer_->RegisterCollectable(collector_);
}

MetricsServer::~MetricsServer() = default;

} // namespace autosize::daemon
