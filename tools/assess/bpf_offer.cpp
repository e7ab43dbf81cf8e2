// SPDX-License-Identifier: GPL-2.0
#include "assess/bpf_offer.h"

#include <algorithm>
#include <set>

#include <fmt/core.h>

#include "assess/enabling.h"
#include "base/text.h"
#include "engine/support.h"

namespace autosize::assess {
namespace {

bool needs_module(const Finding& finding) {
    return !finding.bpf_suffices && std::ranges::any_of(finding.remedies, [](const Remedy& remedy) {
        return std::ranges::count(remedy.commands, load_command) > 0;
    });
}

Remedy use_bpf_engine(const BpfOffer& offer, const Finding& finding, bool is_enabled) {
    Remedy remedy{is_enabled
                      ? "Let the BPF engine raise this service's send buffers."
                      : "Let the BPF engine size this service's send buffers. It needs no module."};
    if (!is_enabled && !offer.takes_over)
        remedy.advice += " On this kernel it sizes only new connections.";
    if (finding.kind == Kind::send_ceiling && offer.needs_wmem_max) {
        remedy.advice +=
            fmt::format(" It needs a larger wmem_max. {}", engine::wmem_max_side_effect);
        remedy.commands.emplace_back(engine::wmem_max_command);
    }
    if (!is_enabled)
        remedy.commands.push_back(fmt::format("sudo tcp-autosize enable {} --engine bpf",
                                              shell_word(finding.service.value_or("/"))));
    return remedy;
}

} // namespace

// The rules are sorted, so the last above it is the nearest.
bool is_sized_by_bpf(const Observation& seen, const std::string& service) {
    if (!seen.bpf || seen.storage.contains(service))
        return false;
    bool sized = false;
    for (const auto& rule : seen.bpf->rules)
        if (lies_within(service, rule.cgroup.path))
            sized = rule.settings.policy.send != "off";
    return sized;
}

void offer_bpf_engine(const Observation& seen, std::vector<Finding>& findings) {
    if (!seen.bpf)
        return;
    std::set<std::optional<std::string>> need_module;
    for (const auto& finding : findings)
        if (needs_module(finding))
            need_module.insert(finding.service);
    for (auto& finding : findings) {
        if (!finding.bpf_suffices || !finding.service || !finding.service->starts_with('/'))
            continue;
        const bool is_enabled = is_sized_by_bpf(seen, *finding.service);
        if (is_enabled || (seen.rules.empty() && !need_module.contains(finding.service)))
            finding.remedies.insert(finding.remedies.begin(),
                                    use_bpf_engine(*seen.bpf, finding, is_enabled));
    }
}

} // namespace autosize::assess
