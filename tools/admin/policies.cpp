// SPDX-License-Identifier: GPL-2.0
#include "admin/policies.h"

#include "base/text.h"
#include "loader/bpf_registry.h"
#include "loader/congestion_hook.h"
#include "loader/policy_file.h"

namespace autosize::cli {
namespace {

constexpr const char* hook_name = TCP_AUTOSIZE_CONGESTION_NAME;

std::vector<std::string> names_of(const std::vector<Rule>& rules) {
    std::vector<std::string> names;
    names.reserve(rules.size());
    for (const auto& rule : rules)
        names.push_back(rule.name());
    return names;
}

std::vector<Rule> rules_naming(const std::string& policy, std::vector<Rule> rules) {
    std::erase_if(rules, [&policy](const Rule& rule) {
        return rule.settings.policy.send != policy && rule.settings.policy.recv != policy;
    });
    return rules;
}

void wait_for_kernel(Kernel& kernel) {
    if (!await_release(kernel))
        remark(fmt::format("something still pins the module, so rmmod would fail; look for it with "
                           "'bpftool struct_ops' and 'ss -ti | grep -B1 {}'",
                           hook_name));
}

void trim_hook(CongestionHook& hook, Kernel& kernel) {
    if (hook.unload_if_unused())
        wait_for_kernel(kernel);
}

PolicyChange unload_hook(Kernel& kernel) {
    CongestionHook hook(kernel);
    if (const auto users = hook.users(); !users.empty())
        throw Error("cannot unload {}: first disable these rules, or set their send_hook to "
                    "packet: {}",
                    hook_name, join(names_of(users)));
    return {.name = hook_name, .changed = hook.unload_if_unused()};
}

std::string directions_of(const BothWays<bool>& sizes) {
    std::vector<std::string> words;
    for (const auto way : directions)
        if (sizes[way])
            words.push_back(to_string(way));
    return join(words);
}

} // namespace

PolicyList list_policies(Kernel& kernel) {
    auto rules = kernel.rules();
    std::erase_if(rules, [](const Rule& rule) { return !rule.enabled; });
    PolicyList list{{}, congestion_hook_loaded(), names_of(CongestionHook(kernel).users())};
    for (const auto& policy : kernel.policies())
        list.entries.push_back({policy, names_of(rules_naming(policy.name, rules))});
    return list;
}

PolicyChange load_by_path(Kernel& kernel, const std::string& path) {
    if (path == hook_name)
        return {.name = path, .loaded = true, .changed = CongestionHook(kernel).load()};
    const auto file = read_policy_file(path);
    try {
        load_policy(kernel, file);
    } catch (const ProgramRefused&) {
        await_release(kernel);
        throw;
    }
    return {file.policy.name, file.policy.sizes, true};
}

PolicyChange unload_by_name(Kernel& kernel, const std::string& name) {
    PolicyChange change{lower_case(trim(name))};
    if (change.name == hook_name) {
        change = unload_hook(kernel);
    } else {
        change.moved_to_auto = names_of(rules_naming(change.name, kernel.rules()));
        change.sizes = unload_policy(kernel, change.name).sizes;
    }
    wait_for_kernel(kernel);
    return change;
}

RuleChange enable_with_hook(Kernel& kernel, const Cgroup& cgroup, const Settings& settings) {
    CongestionHook hook(kernel);
    const bool loaded = needs_congestion_hook(settings) && hook.load();
    RuleChange change;
    try {
        change = enable_rule(kernel, cgroup, settings);
    } catch (const Error&) {
        if (loaded)
            trim_hook(hook, kernel);
        throw;
    }
    trim_hook(hook, kernel);
    return change;
}

RuleChange disable_with_hook(Kernel& kernel, const Cgroup& cgroup) {
    auto change = disable_rule(kernel, cgroup);
    CongestionHook hook(kernel);
    trim_hook(hook, kernel);
    return change;
}

std::string render_policies(const PolicyList& list, const Style& style) {
    Table table({{"POLICY"}, {"SIZES"}, {"KIND"}, {"RULES"}});
    for (const auto& [policy, rules] : list.entries)
        table.add({policy.name, directions_of(policy.sizes), policy.bpf ? "BPF" : "built in",
                   rules.empty() ? "-" : join(rules)});
    if (!list.hook_loaded)
        return table.render(style);
    return table.render(style) + '\n' +
           style.line(fmt::format("The congestion hook, {}, is loaded for {}.", hook_name,
                                  list.hook_rules.empty() ? "no rule" : join(list.hook_rules)));
}

std::string render_policy_change(const PolicyChange& change, const Style& style) {
    if (!change.changed)
        return style.line(
            fmt::format("{} is {} loaded.", change.name, change.loaded ? "already" : "not"));
    auto text =
        style.line(fmt::format("{} {}.", change.loaded ? "Loaded" : "Unloaded", change.name));
    std::string flags;
    for (const auto way : directions)
        if (change.loaded && change.sizes[way])
            flags += fmt::format(" --{} {}", to_string(way), change.name);
    if (!flags.empty())
        text += style.line("To use it: tcp-autosize enable CGROUP" + flags);
    if (!change.moved_to_auto.empty())
        text += style.line("These rules now have auto in its place: " + join(change.moved_to_auto));
    return text;
}

} // namespace autosize::cli
