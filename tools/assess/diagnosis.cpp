// SPDX-License-Identifier: GPL-2.0
#include "assess/diagnosis.h"

#include <algorithm>

#include <fmt/core.h>

#include "assess/bpf_offer.h"
#include "assess/comparison.h"
#include "assess/conflicts.h"
#include "assess/enabling.h"
#include "assess/loopback.h"
#include "assess/pressure.h"
#include "assess/symptoms.h"

namespace autosize::assess {
namespace {

auto busyness(const Service& service) {
    return std::tuple(service.rate.send.bits_per_second + service.rate.recv.bits_per_second,
                      service.queued, service.connections);
}

// Higher ceilings are for every connection, so they do as well only where none would abuse them.
void offer_higher_ceilings(std::vector<Finding>& findings) {
    const bool wasteful = std::ranges::any_of(findings, [](const Finding& finding) {
        return finding.kind == Kind::standing_memory || finding.kind == Kind::loopback_backlog ||
               finding.kind == Kind::memory_pressure;
    });
    for (auto& finding : findings) {
        if (finding.kind != Kind::send_ceiling && finding.kind != Kind::recv_ceiling)
            continue;
        finding.sysctl_suffices = !wasteful;
        finding.remedies.back().advice =
            wasteful
                ? "Raising the ceiling would give the speed too, but this host has queues that "
                  "would grow with it."
                : "A sysctl would give new connections the same speed, though with more memory.";
    }
}

// A sender that keeps much in flight and nothing unsent, and meets no limit, sets its own pace.
std::optional<std::string> own_limit_of(const Service& service) {
    constexpr Bytes least_flight{256 << 10};
    constexpr double seldom = 0.1;
    const Bytes flight = service.rate.send * service.rtt;
    if (flight < least_flight || service.queued > flight * 3 / 2 ||
        service.limits.send_buffer + service.limits.peer_window > seldom)
        return std::nullopt;
    return fmt::format("{} sends {} in each round trip, and its buffers have room for more. The "
                       "limit is the program's own pace or window, such as the 2M of ssh, and no "
                       "buffer can lift that.",
                       title_of(service), rounded_size(flight));
}

// From a receiver's end, a full path and a small buffer at the server look the same as this.
std::optional<std::string> protocol_limit_of(const Service& service) {
    constexpr Bytes least_flight{32 << 10};
    constexpr Duration least_rtt = std::chrono::milliseconds(2);
    const Bytes flight = std::max(service.rate.send, service.rate.recv) * service.rtt;
    if (flight < least_flight || service.rtt < least_rtt || service.sized_by_module)
        return std::nullopt;
    return fmt::format("{} moves {} in each round trip, and no buffer on this host holds it back. "
                       "Unless the path or the other end is the limit, that is the protocol's own "
                       "window: its read-ahead, or the size and number of its requests. The module "
                       "cannot lift that.",
                       title_of(service), rounded_size(flight));
}

// Whoever runs this as one file, or from the source, has nothing yet for modprobe to find.
void ask_for_installation(std::vector<Finding>& findings, Availability module) {
    const auto request =
        module == Availability::missing
            ? " Install the module first, as the README shows."
            : " Upgrade the kernel first, because " + need_of_a_newer_kernel() + ".";
    for (auto& finding : findings)
        for (auto& remedy : finding.remedies)
            if (std::ranges::count(remedy.commands, load_command) > 0)
                remedy.advice += request;
}

} // namespace

Assessment diagnose(const Observation& seen, const std::optional<std::string>& cgroup) {
    Assessment result{.duration = seen.duration(),
                      .cgroup = cgroup,
                      .namespaces = seen.stacks.size(),
                      .unseen = seen.unseen};
    const auto top = cgroup.value_or("/");
    auto& findings = result.findings;
    findings = find_pressure(seen);
    const auto pressures = findings;

    std::set<std::size_t> stacks;
    for (const auto& [name, tally] : seen.services) {
        const bool squeezed = std::ranges::any_of(pressures, [&path = name](const Finding& found) {
            return lies_within(path, found.service.value_or("/"));
        });
        auto service = tally.summarize(name, seen.slots);
        const Enabling enabling(seen.rules_for(name), name);
        service.sized_by_module = enabling.is_sized(Direction::send) ||
                                  enabling.is_sized(Direction::recv) || is_sized_by_bpf(seen, name);
        std::ranges::move(explain_symptoms(seen, service, squeezed), std::back_inserter(findings));
        if (!lies_within(name, top))
            continue;
        stacks.insert(tally.stacks().begin(), tally.stacks().end());
        result.connections += service.connections;
        result.services.push_back(std::move(service));
    }
    for (const auto& service : result.services)
        if (const auto remark = seen.storage.contains(service.name) ? protocol_limit_of(service)
                                                                    : own_limit_of(service);
            remark && std::ranges::count(findings, service.name, &Finding::service) == 0)
            result.unseen.push_back(*remark);
    std::ranges::move(find_loopback_backlogs(seen), std::back_inserter(findings));
    offer_higher_ceilings(findings);
    offer_bpf_engine(seen, findings);
    if (seen.module != Availability::installed)
        ask_for_installation(findings, seen.module);
    std::erase_if(findings, [&top](const Finding& finding) {
        return finding.service && !lies_within(*finding.service, top) &&
               !(finding.kind == Kind::memory_pressure && lies_within(top, *finding.service));
    });
    std::ranges::move(find_conflicts(seen, cgroup ? std::optional(stacks) : std::nullopt),
                      std::back_inserter(findings));

    std::ranges::stable_sort(findings, {}, &Finding::kind);
    std::ranges::stable_sort(result.services, std::greater(), busyness);
    return result;
}

} // namespace autosize::assess
