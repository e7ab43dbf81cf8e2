// SPDX-License-Identifier: GPL-2.0
#include "admin/reset.h"

#include "admin/policies.h"
#include "engine/rulebook.h"
#include "loader/bpf_registry.h"
#include "loader/congestion_hook.h"
#include "store/readiness.h"

namespace autosize::cli {

Reset reset(Kernel& kernel) {
    Reset result;
    const auto policies = kernel.policies();
    for (const auto& rule : kernel.rules()) {
        if (rule.is_host()) {
            result.host_enabled = rule.enabled;
            result.host_holds_hook =
                needs_congestion_hook(rule.settings) && congestion_hook_loaded();
            continue;
        }
        disable_rule(kernel, rule.cgroup);
        result.disabled.push_back(rule.name());
        result.daemon_had_rules = result.daemon_had_rules || rule.owner == daemon_owner;
    }
    if (engine::is_loaded())
        engine::sweep();
    for (const auto& policy : policies)
        if (policy.bpf)
            result.unloaded.push_back(unload_by_name(kernel, policy.name).name);
    if (congestion_hook_loaded() && !result.host_holds_hook)
        result.unloaded.push_back(unload_by_name(kernel, TCP_AUTOSIZE_CONGESTION_NAME).name);
    return result;
}

std::string render_reset(const Reset& result, const Style& style) {
    std::string text;
    for (const auto& cgroup : result.disabled)
        text += style.line(fmt::format("Disabled {}.", cgroup));
    for (const auto& name : result.unloaded)
        text += style.line(fmt::format("Unloaded {}.", name));
    if (text.empty())
        text = style.line("No cgroup has a rule, and no policy is loaded.");
    if (result.daemon_had_rules && !daemon_has_stopped())
        text += style.line(fmt::format(
            "While {0} runs, it sets its rules again: sudo systemctl stop {0}", daemon_owner));
    if (result.host_enabled)
        text += style.line("The host's rule stays on, until: "
                           "sudo sysctl net.tcp_autosize.enable=0");
    if (result.host_holds_hook)
        text += style.line("The host's rule keeps the congestion hook loaded; reset again after: "
                           "sudo sysctl net.tcp_autosize.send_hook=packet");
    return text;
}

} // namespace autosize::cli
