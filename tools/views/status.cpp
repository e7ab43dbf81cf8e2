// SPDX-License-Identifier: GPL-2.0
#include "views/status.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "engine/support.h"
#include "views/survey.h"

namespace autosize::cli {
namespace {

// "3 are idle; 1 is limited by a budget."
std::string describe(const Tally& tally) {
    std::vector<std::pair<Reason, std::size_t>> entries(tally.begin(), tally.end());
    std::stable_sort(entries.begin(), entries.end(),
                     [](const auto& one, const auto& other) { return one.second > other.second; });
    std::vector<std::string> parts;
    parts.reserve(entries.size());
    for (const auto& [reason, count] : entries)
        parts.push_back(so_many_are(count, reason));
    return join(parts, "; ") + ".";
}

constexpr const char* unseen_rule = "a rule outside this cgroup namespace";
constexpr std::size_t most_stalled_named = 4;

std::string name_rule(const Status& status, CgroupId id) {
    const auto* rule = status.find(id);
    if (rule == nullptr)
        return unseen_rule;
    return rule->is_host() ? "the host" : rule->title();
}

// The budget that holds a connection back may be that of a rule above its own.
CgroupId holder_of(const Connection& connection) {
    for (const auto way : directions)
        if (const auto& holder = connection.buffer[way].limited_by)
            return holder->id;
    return connection.rule.value_or(host_id);
}

std::string render_stalled(const Status& status, const Style& style) {
    auto count = status.unseen.stalled_count();
    for (const auto& entry : status.rules)
        count += entry.stalled_count();
    if (count == 0)
        return "";

    auto text = style.line(fmt::format("A budget has stalled {}: both ends wait for room to write.",
                                       counted(count, "connection")),
                           Tone::bad);
    auto named = status.stalled();
    named.resize(std::min(named.size(), most_stalled_named));
    for (const auto* connection : named)
        text += style.line(fmt::format("  {}, under the budgets of {}", ends_of(*connection),
                                       name_rule(status, holder_of(*connection))));
    if (count > named.size())
        text += style.line(fmt::format("  {}; 'sudo tcp-autosize sockets' marks them all",
                                       named.empty()
                                           ? "in another network namespace"
                                           : fmt::format("and {} more", count - named.size())));
    return text + style.line("To end the stall, raise the send and recv budgets.", Tone::bad);
}

std::string render_daemon(const Status& status, const Style& style) {
    std::string text;
    const bool has_rules = std::ranges::any_of(
        status.rules, [](const RuleStatus& entry) { return entry.rule.owner == daemon_owner; });
    if (status.daemon.state == DaemonReport::State::stopped && has_rules)
        text += style.paragraph("",
                                "tcp-autosized is not running. Its rules stay in force, but new "
                                "cgroups get none, and no guard watches.",
                                Tone::warning);
    if (status.daemon.state == DaemonReport::State::troubled)
        text +=
            style.paragraph("", "tcp-autosized reports: " + status.daemon.status, Tone::warning);
    for (const auto& entry : status.rules)
        if (const auto* suspension = status.suspension_of(entry.rule))
            text += style.paragraph("",
                                    fmt::format("The guard suspended the rule of {} at {}: {}.",
                                                entry.rule.title(), suspension->time,
                                                suspension->evidence),
                                    Tone::bad) +
                    style.line("To lift that: sudo tcp-autosize resume " +
                               shell_word(suspension->cgroup));
    return text;
}

std::string render_selection(const Settings& settings, const Style& style) {
    std::string text;
    if (settings.sample != TCP_AUTOSIZE_LOTS)
        text += style.line(fmt::format("  It sizes {}% of its connections; the others are the "
                                       "control group.",
                                       settings.sample));
    if (settings.loopback)
        text += style.line("  It cuts standing backlogs on loopback too.");
    if (!settings.skip_ports.empty())
        text += style.paragraph("  ", "It skips the ports " +
                                          join(to_strings(settings.skip_ports)) + ".");
    if (!settings.skip_peers.empty())
        text += style.paragraph("  ", "It skips the peers " +
                                          join(to_strings(settings.skip_peers)) + ".");
    return text;
}

// "The send budget of /web (64M)"
std::string name_budget(const Status& status, std::optional<CgroupId> holder, Direction way) {
    if (!holder)
        return fmt::format("A {} budget", to_string(way));
    const auto* found = status.find(*holder);
    if (found == nullptr)
        return fmt::format("The {} budget of {}", to_string(way), unseen_rule);
    return fmt::format("The {} budget of {} ({})", to_string(way), name_rule(status, *holder),
                       rounded_size(found->pool[way].budget));
}

std::string render_held_back(const Status& status, const RuleStatus& entry, const Style& style) {
    std::string text;
    const auto add = [&](const std::string& holder, std::size_t count) {
        text += style.line(fmt::format("  {} {} back {}.", holder,
                                       entry.rule.observes() ? "would hold" : "holds",
                                       counted(count, "connection")),
                           Tone::warning);
    };
    for (const auto way : directions) {
        auto held_back = entry.held_back[way];
        // The pool also knows of connections that the reader may not list.  The host's counts those
        // of rules that the reader may not see, so it cannot tell whose budget holds them.
        const auto& pool = entry.rule.pool[way];
        if (held_back.empty() && pool.limited_here > 0) {
            const bool known = pool.limited_by && !entry.rule.is_host();
            held_back[known ? std::optional(pool.limited_by->id) : std::nullopt] =
                pool.limited_here;
        }
        for (const auto& [holder, count] : held_back)
            add(name_budget(status, holder, way), count);
        if (pool.capped_here > 0)
            add(fmt::format("The ceiling on {} buffers (max-buf {}, or less under memory.max)",
                            to_string(way), rounded_size(entry.rule.settings.max_buf)),
                pool.capped_here);
    }
    if (const auto count = entry.stalled_count(); count > 0)
        text += style.line(fmt::format("  A budget has stalled {}.", counted(count, "connection")),
                           Tone::bad);
    return text;
}

std::string render_verdict(const Status& status, const RuleStatus& entry, const Style& style) {
    const auto& rule = entry.rule;
    auto text = render_held_back(status, entry, style);
    if (rule.observes())
        return style.line("  The module only observes here, and holds nothing back.") + text;
    if (!text.empty())
        return text;
    if (rule.holds_back(Direction::send) || rule.holds_back(Direction::recv))
        return style.line("  Connections under the rules below this one are held back.",
                          Tone::warning);
    return style.line("  The module holds nothing back.", Tone::good);
}

std::string render_interventions(const Interventions& counts, const Style& style) {
    return style.line(fmt::format("  So far: {} dropped, {} taken back.",
                                  counted(counts.withdrawn_drops, "packet"),
                                  counted(counts.window_withdrawals, "unused window")),
                      counts.withdrawn_drops > 0 ? Tone::warning : Tone::plain);
}

std::string render_reasons(const RuleStatus& entry, const Style& style) {
    if (entry.connections == 0)
        return "";
    return style.line("  Sending: " + describe(entry.reasons.send)) +
           style.line("  Receiving: " + describe(entry.reasons.recv));
}

std::string render_parent(const Rule& rule, const Style& style) {
    if (rule.is_for_container() && rule.parent && rule.parent->id != fleet_id &&
        rule.parent->id != host_id)
        return style.line(fmt::format(
            "  It counts against the budgets of {}, in place of those that containers share.",
            rule.parent->name.value_or(unseen_rule)));
    if (!rule.parent || rule.parent->id == host_id)
        return "";
    return style.line(fmt::format("  It also counts against the budgets of {}.",
                                  rule.parent->name.value_or(unseen_rule)));
}

std::string render_host_off(const Rule& host, const Style& style) {
    auto text = style.line(host.name() + ": off", Tone::heading);
    if (host.pool.send.sockets == 0 && host.pool.recv.sockets == 0)
        return text;
    text += style.line("  Its budgets still bind all rules.");
    for (const auto way : directions) {
        const auto& pool = host.pool[way];
        text += style.line(fmt::format("  {}: {} queued and {} promised, of {}", to_string(way),
                                       rounded_size(pool.queued), rounded_size(pool.promised),
                                       rounded_size(pool.budget)));
    }
    return text;
}

std::string render_pools(const RuleStatus& entry, const Style& style) {
    using enum Table::Align;
    Table table({{""},
                 {"POLICY"},
                 {"BUDGET", right},
                 {"CHARGED", right},
                 {"QUEUED", right},
                 {"PROMISED", right},
                 {"WANTED", right}});
    for (const auto way : directions) {
        const auto& pool = entry.rule.pool[way];
        const bool derived = entry.rule.settings.budget[way] == Bytes{};
        table.add({to_string(way),
                   entry.rule.settings.policy[way],
                   (derived ? "auto " : "") + rounded_size(pool.budget),
                   rounded_size(pool.charged),
                   rounded_size(pool.queued),
                   rounded_size(pool.promised),
                   {rounded_size(pool.wanted), pool.limited > 0 ? Tone::warning : Tone::plain}});
    }
    return table.render(style, 2);
}

// It has no budgets, takes no window back, and leaves receivers alone.
std::string render_bpf_rule(const RuleStatus& entry, const Style& style) {
    const auto& rule = entry.rule;
    const auto& pool = rule.pool.send;
    auto text = style.line(fmt::format("  engine bpf, send {}{}", rule.settings.policy.send,
                                       rule.owner.empty() ? "" : ", set by " + rule.owner)) +
                render_selection(rule.settings, style) +
                style.line(fmt::format("  {} queued, and {} wanted.", rounded_size(pool.queued),
                                       rounded_size(pool.wanted)));
    if (entry.connections > 0)
        text += style.line("  Sending: " + describe(entry.reasons.send));
    if (pool.capped_here == 0)
        return text;
    return text + style.line(fmt::format("  net.core.wmem_max holds back {}.  To lift that: {}",
                                         counted(pool.capped_here, "connection"),
                                         engine::wmem_max_command),
                             Tone::warning);
}

std::string render_rule(const Status& status, const RuleStatus& entry, const Style& style) {
    const auto& rule = entry.rule;
    const auto& settings = rule.settings;
    if (!rule.enabled)
        return render_host_off(rule, style);
    const auto unlisted = entry.unlisted();
    const auto heading =
        style.line(fmt::format("{}: {}{}{}", rule.title(), counted(entry.connections, "connection"),
                               unlisted > 0 ? fmt::format(" here and {} elsewhere", unlisted) : "",
                               settings.observe ? ", observed only" : ""),
                   Tone::heading) +
        (rule.container ? style.line("  " + rule.name(), Tone::faint) : "");
    if (settings.engine == Engine::bpf)
        return heading + render_bpf_rule(entry, style);
    return heading +
           style.line(fmt::format("  share {}, max-buf {}, app-buffers {}{}{}",
                                  to_string(settings.share), rounded_size(settings.max_buf),
                                  to_string(settings.app_buffers),
                                  settings.window_scale == WindowScale::automatic
                                      ? ""
                                      : ", window-scale " + to_string(settings.window_scale),
                                  rule.owner.empty() ? "" : ", set by " + rule.owner)) +
           render_selection(settings, style) + render_pools(entry, style) +
           render_reasons(entry, style) + render_interventions(rule.interventions, style) +
           render_parent(rule, style) + render_verdict(status, entry, style);
}

// Leaves the rules that lie within the cgroup, that of its connections, and failing those the one
// that covers it.
void narrow(Status& status, const Cgroup& cgroup) {
    const auto is_inside = [&](const RuleStatus& entry) {
        const auto& rule = entry.rule;
        return entry.connections > 0 ||
               (rule.cgroup.path.starts_with('/') && lies_within(rule.cgroup.path, cgroup.path)) ||
               rule.cgroup.id == cgroup.id || (rule.parent && rule.parent->id == cgroup.id);
    };
    // They are sorted, so the last above it is the nearest.
    auto nearest = host_id;
    if (std::ranges::none_of(status.rules, is_inside)) {
        for (const auto& entry : status.rules)
            if (!entry.rule.is_host() && cgroup.id != fleet_id &&
                lies_within(cgroup.path, entry.rule.cgroup.path))
                nearest = entry.rule.cgroup.id;
    } else {
        nearest = cgroup.id;
    }
    std::erase_if(status.rules, [&](const RuleStatus& entry) {
        const bool stays = is_inside(entry) || entry.rule.cgroup.id == nearest;
        if (!stays)
            status.others.emplace(entry.rule.cgroup.id, entry.rule);
        return !stays;
    });
}

} // namespace

const Suspension* Status::suspension_of(const Rule& rule) const {
    const auto found = std::ranges::find(suspensions, rule.cgroup.path, &Suspension::cgroup);
    return found != suspensions.end() && rule.owner == daemon_owner && rule.settings.sample == 0
               ? &*found
               : nullptr;
}

const Rule* Status::find(CgroupId rule) const {
    const auto shown =
        std::ranges::find(rules, rule, [](const auto& entry) { return entry.rule.cgroup.id; });
    if (shown != rules.end())
        return &shown->rule;
    return others.contains(rule) ? &others.at(rule) : nullptr;
}

std::vector<const Connection*> Status::stalled() const {
    std::vector<const Connection*> all;
    const auto add = [&all](const RuleStatus& entry) {
        for (const auto& connection : entry.stalled)
            all.push_back(&connection);
    };
    std::ranges::for_each(rules, add);
    add(unseen);
    return all;
}

void Census::add(const Connection& connection) {
    ++total;
    if (!connection.managed())
        ++unmanaged[connection.buffer.send.reason];
    else
        ++(connection.observed ? observed : managed);
}

std::string Census::headline() const {
    const auto all = counted(total, "connection");
    if (managed > 0 && observed > 0)
        return fmt::format("Sizing {} and observing {} of {}.", managed, observed, all);
    if (observed > 0)
        return fmt::format("Observing {} of {}, and changing none.", observed, all);
    return total == 0 ? "There are no connections." : fmt::format("Sizing {} of {}.", managed, all);
}

void RuleStatus::add(const Connection& connection) {
    ++connections;
    managed += connection.managed() ? 1 : 0;
    if (connection.stalled)
        stalled.push_back(connection);
    for (const auto way : directions) {
        const auto& buffer = connection.buffer[way];
        ++reasons[way][buffer.reason];
        if (buffer.limited_by)
            ++held_back[way][buffer.limited_by->id];
        else if (buffer.reason == Reason{TCP_AUTOSIZE_REASON_BUDGET})
            ++held_back[way][std::nullopt];
    }
}

std::size_t RuleStatus::unlisted() const {
    const std::size_t all = std::max(rule.pool.send.sockets_here, rule.pool.recv.sockets_here);
    return rule.own_netns_only ? all - std::min(all, managed) : 0;
}

std::size_t RuleStatus::stalled_count() const {
    return std::max<std::size_t>(stalled.size(),
                                 rule.own_netns_only ? rule.pool.send.stalled_here : 0);
}

Status take_status(Kernel& kernel, ContainerNames* containers,
                   const std::optional<Cgroup>& cgroup) {
    Status status{.counters = kernel.counters(),
                  .installation = Installation::find(),
                  .daemon = DaemonReport::read(),
                  .suspensions = Suspensions().list()};
    std::map<CgroupId, std::size_t> positions;
    for (auto& rule : sorted_rules(kernel, containers)) {
        positions[rule.cgroup.id] = status.rules.size();
        status.rules.push_back({std::move(rule)});
    }
    const bool of_fleet = cgroup && cgroup->id == fleet_id;
    const auto is_in_fleet = [&](std::optional<CgroupId> rule) {
        while (rule && rule != fleet_id && positions.contains(*rule)) {
            const auto& parent = status.rules[positions[*rule]].rule.parent;
            rule = parent ? std::optional(parent->id) : std::nullopt;
        }
        return rule == fleet_id;
    };
    for (const auto& connection :
         kernel.connections(cgroup && !of_fleet ? std::optional(cgroup->id) : std::nullopt)) {
        if (of_fleet && !is_in_fleet(connection.rule))
            continue;
        status.census.add(connection);
        if (!connection.rule)
            continue;
        const auto position = positions.find(*connection.rule);
        (position == positions.end() ? status.unseen : status.rules[position->second])
            .add(connection);
    }
    if (cgroup)
        narrow(status, *cgroup);
    return status;
}

std::string render_headlines(const Status& status, const Style& style) {
    const auto& census = status.census;
    auto text = style.line(census.headline(), census.managed > 0 ? Tone::good : Tone::warning);
    if (!census.unmanaged.empty())
        text += style.line(describe(census.unmanaged));
    if (const auto difference = status.installation.difference())
        text += style.line(fmt::format("Reload or reboot: {}.", *difference), Tone::warning);
    if (const auto untested = status.installation.untested();
        untested && status.installation.loaded)
        text += style.line(fmt::format("Take care: {}.", *untested), Tone::warning);
    if (std::ranges::any_of(status.rules, [](const auto& entry) { return entry.unlisted() > 0; }))
        text += style.line("That counts only this network namespace.  To see the connections in "
                           "the others, run this as root on the host.",
                           Tone::warning);
    return text + render_daemon(status, style) + render_stalled(status, style);
}

std::string render_status(const Status& status, const Style& style) {
    auto text = render_headlines(status, style);
    bool any_enabled = !status.others.empty();
    for (const auto& entry : status.rules) {
        text += '\n' + render_rule(status, entry, style);
        any_enabled = any_enabled || entry.rule.enabled;
    }
    if (status.unseen.connections > 0)
        text += '\n' +
                style.line(fmt::format("{}: {}", unseen_rule,
                                       counted(status.unseen.connections, "connection")),
                           Tone::heading) +
                render_held_back(status, status.unseen, style);
    else if (!any_enabled)
        text += "\nNo rule is enabled.  To size one service, or the whole host:\n"
                "  sudo tcp-autosize enable NAME.service\n"
                "  sudo sysctl net.tcp_autosize.enable=1\n";
    return text;
}

Cell use_of(const Pool& pool) {
    return {fmt::format("{} of {}", rounded_size(pool.charged), rounded_size(pool.budget)),
            pool.limited > 0 ? Tone::warning : Tone::plain};
}

Cell reason_cell(Reason reason) {
    switch (static_cast<std::uint32_t>(reason)) {
    case TCP_AUTOSIZE_REASON_BUDGET:
    case TCP_AUTOSIZE_REASON_CEILING:
    case TCP_AUTOSIZE_REASON_WSCALE:
    case TCP_AUTOSIZE_REASON_PRESSURE:
    case TCP_AUTOSIZE_REASON_KERNEL_CEILING:
    case TCP_AUTOSIZE_REASON_WMEM_MAX:
        return {to_string(reason), Tone::warning};
    default:
        return {to_string(reason), is_managed(reason) ? Tone::plain : Tone::faint};
    }
}

} // namespace autosize::cli
