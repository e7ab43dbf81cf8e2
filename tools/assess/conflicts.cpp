// SPDX-License-Identifier: GPL-2.0
#include "assess/conflicts.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"

namespace autosize::assess {
namespace {

// The most unsent data that the module would allow a writer.
constexpr Bytes largest_unsent_limit = mebibyte * 4;
// The kernel's own ceilings are at least these, or else 1/128 of the memory.
constexpr BothWays<Bytes> usual_ceilings{mebibyte * 4, mebibyte * 6};
constexpr std::size_t namespaces_named = 3;

// A namespace starts with the host's ceilings, which may have been raised since.
bool is_lowered(const Observation& seen, const Stack& stack, Direction way) {
    const Bytes usual = std::min(usual_ceilings.send, seen.installed_memory / 128) / 4 * 3;
    const auto* host = seen.host_stack();
    return stack.sizes[way].ceiling <
           std::max(usual,
                    host ? std::min(host->sizes[way].ceiling, usual_ceilings[way]) : Bytes{});
}

std::optional<Finding> lowered_ceilings(const Observation& seen, const Stack& stack) {
    std::vector<std::string> settings;
    Bytes highest{TCP_AUTOSIZE_MAX_BUF_MIN};
    for (const auto way : directions) {
        if (!is_lowered(seen, stack, way))
            continue;
        settings.push_back(fmt::format("{} ends at {}", ceiling_name(way),
                                       rounded_size(stack.sizes[way].ceiling)));
        highest = std::max(highest, stack.sizes[way].ceiling);
    }
    if (settings.empty())
        return std::nullopt;
    return Finding{
        .problem = "The kernel's ceilings were lowered, and the module would pass over them.",
        .evidence = join(settings, " and "),
        .gain = "None. Under a rule, buffers there can grow larger than they do now.",
        .remedies = {
            {fmt::format("To keep that limit, add --max-buf {} to the rules of the services "
                         "that run there.",
                         exact_size(highest))}}};
}

std::optional<Finding> autotuning_off(const Stack& stack) {
    if (stack.grows_receivers)
        return std::nullopt;
    return Finding{
        .problem = "Receive buffers are kept from growing, and the module would pass over that.",
        .evidence = "tcp_moderate_rcvbuf is 0",
        .gain = "None. Under a rule, receive buffers there grow again.",
        .remedies = {
            {"To keep them fixed, add --recv off to the rules of the services that run there."}}};
}

std::optional<Finding> low_unsent_limit(const Stack& stack) {
    if (stack.unsent_limit >= largest_unsent_limit)
        return std::nullopt;
    return Finding{
        .problem = "A low tcp_notsent_lowat would override the module.",
        .evidence = "tcp_notsent_lowat is " + rounded_size(stack.unsent_limit),
        .gain = "Writers get room for bursts again. The module limits unsent data only where a "
                "backlog stands.",
        .remedies = {{"Put it back to its default when you enable the module.",
                      {stack.sysctl("ipv4.tcp_notsent_lowat", "4294967295")}}}};
}

Finding other_tuner(std::string evidence) {
    return {
        .problem = "Another tuner changes the kernel's buffer settings.",
        .evidence = std::move(evidence),
        .gain = "Sizes that can be explained. The module starts from those settings, so the two "
                "would steer each other.",
        .remedies = {{"Stop the other tuner, or its tuning of TCP buffers, before you enable the "
                      "module."}}};
}

std::optional<Finding> changed_meanwhile(const Change<Stack>& stack) {
    if (stack.first.sizes == stack.last.sizes &&
        stack.first.pressure_threshold == stack.last.pressure_threshold)
        return std::nullopt;
    return other_tuner("tcp_wmem, tcp_rmem or tcp_mem changed during the assessment");
}

// Containers are often set up alike, and then make one finding.
void merge(std::vector<Finding>& findings, Finding finding, const Stack& stack) {
    auto same = std::ranges::find(findings, finding.evidence, &Finding::evidence);
    if (same == findings.end())
        same = findings.insert(same, std::move(finding));
    else
        std::ranges::move(finding.remedies.front().commands,
                          std::back_inserter(same->remedies.front().commands));
    same->namespaces.push_back(stack.name);
}

std::string name_namespaces(std::vector<std::string> names) {
    if (names.size() == 1)
        return names.front() == "host" ? "the host's network namespace"
                                       : "the network namespace " + names.front();
    const auto count = names.size();
    names.resize(std::min(count, namespaces_named));
    return fmt::format("{} network namespaces ({}{})", count, join(names),
                       count > names.size() ? " and others" : "");
}

} // namespace

std::vector<Finding> find_conflicts(const Observation& seen,
                                    const std::optional<std::set<std::size_t>>& stacks) {
    std::vector<Finding> findings;
    for (std::size_t index = 0; index < seen.stacks.size(); ++index) {
        if (stacks && !stacks->contains(index))
            continue;
        const auto& stack = seen.stacks[index].last;
        for (const auto& finding : {low_unsent_limit(stack), lowered_ceilings(seen, stack),
                                    autotuning_off(stack), changed_meanwhile(seen.stacks[index])})
            if (finding)
                merge(findings, *finding, stack);
    }
    for (auto& finding : findings)
        finding.evidence =
            fmt::format("In {}, {}.", name_namespaces(finding.namespaces), finding.evidence);
    for (const auto& tuner : seen.tuners)
        findings.push_back(other_tuner(tuner + " is running."));
    for (auto& finding : findings)
        finding.kind = Kind::conflict;
    return findings;
}

} // namespace autosize::assess
