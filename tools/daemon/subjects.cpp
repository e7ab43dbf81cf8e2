// SPDX-License-Identifier: GPL-2.0
#include "daemon/subjects.h"

#include <algorithm>
#include <set>

#include <fmt/core.h>

#include "base/text.h"

namespace autosize::daemon {
namespace {

// Escaping can make two names alike, and one repeated series would spoil the whole scrape.
std::map<CgroupId, std::string> distinct_names(const std::vector<Rule>& rules) {
    std::map<CgroupId, std::string> names;
    std::set<std::string> taken;
    for (const auto& rule : rules) {
        auto name = printable(rule.name());
        while (!taken.insert(name).second)
            name += fmt::format("#{}", static_cast<std::uint64_t>(rule.cgroup.id));
        names[rule.cgroup.id] = std::move(name);
    }
    return names;
}

// What the containers of one sum have in common.  One whose files are still being read has nothing.
Container common_part(const std::optional<Container>& container) {
    if (!container)
        return {.runtime = "other"};
    if (container->pod_namespace.empty())
        return {.runtime = container->runtime};
    return {.runtime = container->runtime, .pod_namespace = container->pod_namespace};
}

std::string name_of_sum(const Container& common) {
    return common.pod_namespace.empty() ? "runtime:" + common.runtime
                                        : "namespace:" + printable(common.pod_namespace);
}

void add_pool(Pool& sum, const Pool& pool) {
    for (const auto size :
         {&Pool::budget, &Pool::charged, &Pool::queued, &Pool::promised, &Pool::wanted})
        sum.*size += pool.*size;
    for (const auto count : {&Pool::sockets, &Pool::limited, &Pool::capped, &Pool::stalled})
        sum.*count += pool.*count;
    sum.share = std::max(sum.share, pool.share);
}

// A counter that has fallen is that of a rule that was made again.
void add_growth(Interventions& total, const Interventions& before, const Interventions& now) {
    for (const auto counter : {&Interventions::window_trims, &Interventions::window_withdrawals,
                               &Interventions::withdrawn_drops})
        total.*counter += now.*counter - (now.*counter >= before.*counter ? before.*counter : 0);
}

} // namespace

std::vector<Subject> subjects_of(const std::vector<Rule>& rules, const ContainersById& containers) {
    const auto names = distinct_names(rules);
    const auto name_of = [&names](const RuleLink& link) {
        return names.contains(link.id) ? names.at(link.id) : "outside";
    };
    std::vector<Subject> subjects;
    for (const auto& rule : rules) {
        auto& subject = subjects.emplace_back(Subject{names.at(rule.cgroup.id), rule});
        if (const auto known = containers.find(rule.cgroup.id); known != containers.end())
            subject.rule.container = known->second;
        if (rule.parent)
            subject.parent = name_of(*rule.parent);
        for (const auto way : directions) {
            subject.holds_back[way] = rule.holds_back(way);
            if (const auto& pool = rule.pool[way]; pool.limited_by)
                subject.held_back[way][name_of(*pool.limited_by)] = pool.limited_here;
        }
    }
    return subjects;
}

std::vector<Subject> NamespaceSums::sum_up(const std::vector<Subject>& subjects) {
    std::map<std::string, std::string> sum_names;
    for (const auto& subject : subjects)
        if (subject.rule.container || subject.rule.is_for_container())
            sum_names[subject.name] = name_of_sum(common_part(subject.rule.container));
    const auto renamed = [&sum_names](const std::string& name) {
        return sum_names.contains(name) ? sum_names.at(name) : name;
    };

    auto counted = std::exchange(counted_, {});
    std::map<std::string, Subject> sums;
    for (const auto& part : subjects) {
        const auto name = renamed(part.name);
        auto& sum = sums.try_emplace(name, Subject{name, part.rule}).first->second;
        if (name == part.name) {
            sum.parent = part.parent ? std::optional(renamed(*part.parent)) : std::nullopt;
        } else {
            if (!std::exchange(sum.is_sum, true))
                sum.rule = {.enabled = true, .container = common_part(part.rule.container)};
            for (const auto way : directions)
                add_pool(sum.rule.pool[way], part.rule.pool[way]);
            const auto cgroup = part.rule.cgroup.id;
            add_growth(totals_[name], counted[cgroup], counted_[cgroup] = part.rule.interventions);
            sum.rule.interventions = totals_[name];
        }
        for (const auto way : directions) {
            sum.holds_back[way] = sum.holds_back[way] || part.holds_back[way];
            for (const auto& [holder, count] : part.held_back[way])
                sum.held_back[way][renamed(holder)] += count;
        }
    }
    std::erase_if(totals_, [&sums](const auto& total) { return !sums.contains(total.first); });

    std::vector<Subject> result;
    result.reserve(sums.size());
    for (auto& sum : sums)
        result.push_back(std::move(sum.second));
    return result;
}

} // namespace autosize::daemon
