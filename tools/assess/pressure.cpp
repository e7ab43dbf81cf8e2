// SPDX-License-Identifier: GPL-2.0
#include "assess/pressure.h"

#include <algorithm>

#include <fmt/core.h>

#include "assess/enabling.h"
#include "base/text.h"

namespace autosize::assess {
namespace {

// Over the time, in all namespaces.
Stack::Counts counted_meanwhile(const Observation& seen) {
    Stack::Counts sum;
    for (const auto& [first, last] : seen.stacks) {
        sum.pressures += last.counts.pressures - first.counts.pressures;
        sum.drops += last.counts.drops - first.counts.drops;
        sum.aborts += last.counts.aborts - first.counts.aborts;
    }
    return sum;
}

Remedy bound_queues(const Observation& seen, const std::string& service) {
    Enabling enabling(seen.rules, service);
    for (const auto way : directions)
        enabling.need(way);
    auto commands = enabling.commands();
    return {commands.empty()
                ? "The module has a rule here already. Lower its budgets, and set "
                  "app_buffers to 'ceiling' if programs choose their own sizes."
                : "Let the module keep the queues inside budgets that stay clear of it.",
            std::move(commands)};
}

std::string name_largest_holder(const Observation& seen) {
    Service largest;
    for (const auto& [name, tally] : seen.services)
        if (auto service = tally.summarize(name, {seen.duration()});
            service.queued > largest.queued)
            largest = std::move(service);
    return largest.is_idle() ? ""
                             : fmt::format(" The service that queues the most is {}, with {}.",
                                           largest.name, rounded_size(largest.queued));
}

bool has_backlog(const Observation& seen) {
    return std::ranges::any_of(seen.services, [](const auto& service) {
        return std::ranges::any_of(service.second.cases(),
                                   [](const auto& entry) { return entry.second.held > 0; });
    });
}

std::optional<Finding> host_pressure(const Observation& seen) {
    const auto counts = counted_meanwhile(seen);
    const double part = seen.under_pressure / seen.duration();
    const bool pressed = part > 0 || counts.pressures > 0;
    if (part < 0.1 && !(pressed && counts.drops + counts.aborts > 0))
        return std::nullopt;

    const auto* host = seen.host_stack();
    const auto threshold = host ? host->pressure_threshold : std::nullopt;
    Finding finding{
        .kind = Kind::memory_pressure,
        .problem =
            "TCP is short of memory under tcp_mem, which slows every connection of the host.",
        .evidence = fmt::format(
            "It was under pressure {:.0f}% of the time, and used up to {}{}. The kernel dropped {} "
            "and reset {} for lack of memory.{}",
            part * 100, rounded_size(seen.most_tcp_memory),
            threshold ? "; pressure begins at " + rounded_size(*threshold) : "",
            counted(counts.drops, "packet"), counted(counts.aborts, "connection"),
            name_largest_holder(seen)),
        .gain = "Connections whose readers keep up get their speed back. What is queued now stays "
                "until it is read.",
        .remedies = {bound_queues(seen, "/")},
        .queued = seen.most_tcp_memory};
    if (!host || !threshold)
        return finding;
    const auto pages = std::max(*threshold, seen.most_tcp_memory).count / page_size().count;
    finding.sysctl_suffices = !has_backlog(seen);
    finding.remedies.push_back(
        {finding.sysctl_suffices
             ? "No slow reader wastes memory, so a sysctl would do as well if the host can spare "
               "it."
             : "Raise the limit if the host has memory to spare. Slow readers may fill that too.",
         {host->sysctl("ipv4.tcp_mem",
                       fmt::format("{} {} {}", pages * 3 / 2, pages * 2, pages * 3))}});
    return finding;
}

// A page cache fills any limit and does no harm, so the sockets must show some.
std::optional<Finding> cgroup_pressure(const Observation& seen, const std::string& path,
                                       const Change<CgroupMemory>& memory) {
    const auto& [first, last] = memory;
    const auto hits = last.limit_hits - std::min(first.limit_hits, last.limit_hits);
    const bool throttled = last.sockets_throttled > first.sockets_throttled;
    const Bytes used = std::max(first.used, last.used);
    if (hits == 0 && !throttled && used < last.limit / 10 * 9)
        return std::nullopt;

    std::uint64_t dropped = 0;
    bool stunted = false;
    for (const auto& [name, tally] : seen.services) {
        if (!lies_within(name, path))
            continue;
        dropped += tally.dropped();
        for (const auto way : directions)
            stunted = stunted || tally.cases().contains({Cause::app_size, way});
    }
    // A socket's own count takes in duplicates, too.
    dropped = std::min(dropped, counted_meanwhile(seen).drops);
    const Bytes sockets = std::max(first.sockets, last.sockets);
    const bool crowded = sockets > last.limit / 2;
    if (!crowded && !throttled && dropped == 0 && !(stunted && hits > 0))
        return std::nullopt;

    Finding finding{
        .kind = Kind::memory_pressure,
        .service = path,
        .problem = "The cgroup is at its memory.max, where the kernel throttles its sockets.",
        .evidence =
            fmt::format("It uses {} of {}, and sockets hold {} of that. It reached the limit "
                        "{}, and its sockets dropped {}.",
                        rounded_size(used), rounded_size(last.limit), rounded_size(sockets),
                        counted(hits, "time"), counted(dropped, "packet")),
        .gain = "Its buffers can grow again, and packets are no longer dropped for lack of memory.",
        .remedies = {{"Raise memory.max, which is MemoryMax= in a systemd unit."}},
        .queued = sockets};
    if (sockets > last.limit / 4)
        finding.remedies.insert(finding.remedies.begin(), bound_queues(seen, path));
    else
        finding.remedies.back().advice += " Most of the memory is not in sockets, so the module "
                                          "cannot free enough.";
    return finding;
}

} // namespace

std::vector<Finding> find_pressure(const Observation& seen) {
    std::vector<Finding> findings;
    if (auto finding = host_pressure(seen))
        findings.push_back(std::move(*finding));
    for (const auto& [path, memory] : seen.memory_limits)
        if (auto finding = cgroup_pressure(seen, path, memory))
            findings.push_back(std::move(*finding));
    return findings;
}

} // namespace autosize::assess
