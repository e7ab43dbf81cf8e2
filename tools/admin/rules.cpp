// SPDX-License-Identifier: GPL-2.0
#include "admin/rules.h"

#include "base/error.h"
#include "base/text.h"
#include "engine/support.h"
#include "kernel/client.h"
#include "kernel/lineage.h"
#include "store/readiness.h"

namespace autosize::cli {
namespace {

bool lies_above(const Rule& rule, const Cgroup& cgroup) {
    const auto& path = rule.cgroup.path;
    return rule.enabled && cgroup.id != fleet_id &&
           (rule.is_host() || path == "/" || cgroup.path.starts_with(path + "/"));
}

// The change as it stands before anything is done.
RuleChange look_up(Kernel& kernel, const Cgroup& cgroup) {
    RuleChange change{cgroup};
    const auto rules = linked_rules(kernel);
    for (const auto& rule : rules) {
        if (rule.cgroup.id == cgroup.id)
            change.before = rule;
        else if (lies_above(rule, cgroup) &&
                 (!change.above || rule.cgroup.path > change.above->cgroup.path))
            change.above = rule;
    }
    // The shared rule of containers has no path to go by, and the kernel lists it last.
    if (change.before && change.before->parent && change.before->parent->id == fleet_id)
        change.above = rules.back();
    return change;
}

Error refusal(const Rejection& rejection, std::string_view action, const Cgroup& cgroup) {
    const char* fix = "";
    if (rejection.code() == EPERM)
        fix = "; run it with sudo, on the host";
    else if (rejection.code() == ENOSPC)
        fix = "; free one with 'tcp-autosize disable CGROUP'";
    else if (is_too_new(rejection))
        fix = "; the loaded module is older than this program, so load the new one";
    return Error("cannot {} {}: {}{}", action, cgroup.path, rejection.what(), fix);
}

void add_limits_of_engine(const RuleChange& change, std::vector<std::string>& lines) {
    if (!change.before && !engine::takes_over_connections())
        lines.emplace_back(
            "It sizes only new connections. Taking over open ones needs Linux 6.12.");
    if (const auto limit = engine::wmem_max_limit()) {
        lines.push_back(fmt::format("For the BPF engine, {}. To lift that:", *limit));
        lines.push_back(fmt::format("  {}", engine::wmem_max_command));
        lines.emplace_back(engine::wmem_max_side_effect);
    }
}

std::vector<std::string> describe_enabled(const RuleChange& change, const Settings& settings) {
    const auto& path = change.cgroup.path;
    const auto changed = join(change.before ? differences(change.before->settings, settings)
                                            : non_defaults(settings));
    std::vector<std::string> lines;
    if (!change.before)
        lines.push_back(
            fmt::format("Enabled {}{}.", change.title(), changed.empty() ? "" : ": " + changed));
    else if (changed.empty())
        lines.push_back(fmt::format("{} already has these settings.", change.title()));
    else
        lines.push_back(fmt::format("Changed {}: {}.", change.title(), changed));

    if (settings.observe)
        lines.emplace_back("It only observes: no socket is changed.");
    if (settings.engine == Engine::bpf && settings.policy.send != "off")
        add_limits_of_engine(change, lines);
    if (change.before && !change.before->owner.empty())
        lines.push_back(fmt::format("The rule was set by {} and is now yours, until: "
                                    "tcp-autosize disable {}",
                                    change.before->owner, shell_word(path)));
    return lines;
}

std::vector<std::string> describe_disabled(const RuleChange& change) {
    const auto& path = change.cgroup.path;
    std::vector<std::string> lines{change.before
                                       ? fmt::format("Disabled {}.", change.title())
                                       : fmt::format("{} has no rule of its own.", change.title())};
    if (change.before && change.before->owner == daemon_owner && !daemon_has_stopped())
        lines.push_back(fmt::format("While {} runs, it sets the rule again: take the cgroup out of "
                                    "its config.",
                                    daemon_owner));
    if (change.above)
        lines.push_back(fmt::format(
            "The rule of {} covers it.  To exempt it: "
            "tcp-autosize enable {} --send off --recv off{}",
            change.above->is_host() ? "the host" : change.above->name(), shell_word(path),
            change.above->settings.engine == Engine::bpf ? " --engine bpf" : ""));
    return lines;
}

} // namespace

RuleChange enable_rule(Kernel& kernel, const Cgroup& cgroup, const Settings& settings,
                       Claim claim) {
    const auto policies = kernel.policies();
    for (const auto way : directions)
        require_policy(settings.policy[way], way, policies);

    auto change = look_up(kernel, cgroup);
    try {
        claim.path = cgroup.path;
        kernel.set_rule(cgroup.id, kept_in_fleet(settings), claim);
    } catch (const Rejection& rejection) {
        throw refusal(rejection, claim.temporary ? "try a rule on" : "enable", cgroup);
    }
    change.after = look_up(kernel, cgroup).before;
    if (!change.after)
        throw Error("{} or its new rule was removed at once; try again", cgroup.path);
    return change;
}

RuleChange disable_rule(Kernel& kernel, const Cgroup& cgroup) {
    auto change = look_up(kernel, cgroup);
    try {
        kernel.delete_rule(cgroup.id, {});
    } catch (const Rejection& rejection) {
        if (rejection.code() != ENOENT)
            throw refusal(rejection, "disable", cgroup);
    }
    return change;
}

std::string render_change(const RuleChange& change, const Style& style) {
    std::string text;
    for (const auto& line : change.after ? describe_enabled(change, change.after->settings)
                                         : describe_disabled(change))
        text += style.line(line);
    return text;
}

} // namespace autosize::cli
