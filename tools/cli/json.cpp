// SPDX-License-Identifier: GPL-2.0
#include "cli/json.h"

#include "output/json_text.h"

namespace autosize::cli {
namespace {

// As a rule's own name and cgroup_id.  One that the reader cannot see has only the id.
void put_link(Json& object, const std::string& key, const std::optional<RuleLink>& link) {
    object[key] = link ? nullable(link->name) : Json();
    object[key + "_id"] = link ? unless_zero(static_cast<std::uint64_t>(link->id)) : Json();
}

Json encode(const Tally& tally) {
    auto object = Json::object();
    for (const auto& [reason, count] : tally)
        object[to_string(reason)] = count;
    return object;
}

Json encode(const Census& census) {
    Json object;
    object["total"] = census.total;
    object["managed"] = census.managed;
    object["observed"] = census.observed;
    object["unmanaged"] = census.total - census.managed - census.observed;
    object["unmanaged_reasons"] = encode(census.unmanaged);
    return object;
}

Json encode(const Settings& settings) {
    Json object;
    object["send_policy"] = settings.policy.send;
    object["recv_policy"] = settings.policy.recv;
    object["share"] = to_string(settings.share);
    object["send_budget"] = settings.budget.send.count;
    object["recv_budget"] = settings.budget.recv.count;
    object["max_buf"] = settings.max_buf.count;
    object["app_buffers"] = to_string(settings.app_buffers);
    object["observe"] = settings.observe;
    object["send_hook"] = to_string(settings.send_hook);
    object["window_scale"] = to_string(settings.window_scale);
    object["sample"] = settings.sample;
    object["skip_ports"] = to_strings(settings.skip_ports);
    object["skip_peers"] = to_strings(settings.skip_peers);
    object["engine"] = to_string(settings.engine);
    object["loopback"] = settings.loopback;
    return object;
}

Json encode(const Pool& pool) {
    Json object;
    object["budget"] = pool.budget.count;
    object["charged"] = pool.charged.count;
    object["queued"] = pool.queued.count;
    object["promised"] = pool.promised.count;
    object["wanted"] = pool.wanted.count;
    object["largest_share"] = pool.share.count;
    object["sockets"] = pool.sockets;
    object["limited"] = pool.limited;
    put_link(object, "limited_by", pool.limited_by);
    object["capped"] = pool.capped;
    return object;
}

Json encode(const Rule& rule) {
    Json object;
    object["name"] = rule.name();
    object["cgroup_id"] = unless_zero(static_cast<std::uint64_t>(rule.cgroup.id));
    object["container"] = encode_container(rule.container);
    put_link(object, "parent", rule.parent);
    object["enabled"] = rule.enabled;
    object["owner"] = rule.owner.empty() ? Json() : Json(rule.owner);
    object["settings"] = encode(rule.settings);
    for (const auto way : directions) {
        object[to_string(way)] = encode(rule.pool[way]);
        object[to_string(way)]["holding_back"] = rule.holds_back(way);
    }
    object["holding_back"] = rule.holds_back(Direction::send) || rule.holds_back(Direction::recv);
    object["stalled"] = rule.pool.send.stalled;
    object["counters"] = {{"window_trims", rule.interventions.window_trims},
                          {"window_withdrawals", rule.interventions.window_withdrawals},
                          {"withdrawn_drops", rule.interventions.withdrawn_drops}};
    return object;
}

Json encode(const std::optional<Rule>& rule) {
    return rule ? encode(*rule) : Json();
}

Json encode(const Endpoint& endpoint) {
    Json object;
    object["address"] = endpoint.address;
    object["port"] = endpoint.port;
    return object;
}

Json encode(const Buffer& buffer) {
    const auto& decision = buffer.decision;
    Json object;
    object["managed"] = is_managed(buffer.reason);
    object["reason"] = to_string(buffer.reason);
    put_link(object, "limited_by", buffer.limited_by);
    object["policy"] = decision ? Json(decision->policy) : Json();
    object["buffer"] = buffer.size.count;
    object["queued"] = buffer.queued.count;
    object["wanted"] = decision ? Json(decision->wanted.count) : Json();
    object["granted"] = decision ? Json(decision->granted.count) : Json();
    object["app_buffer"] = buffer.app_size ? Json(buffer.app_size->count) : Json();
    object["window"] = buffer.window.count;
    object["window_scale"] = buffer.window_scale;
    object["rtt_us"] = unless_zero(buffer.rtt.count());
    object["bytes"] = buffer.transferred.count;
    return object;
}

Json encode(const Socket& socket) {
    const auto& connection = socket.connection;
    Json object;
    object["process"] = socket.process ? Json(socket.process->name) : Json();
    object["pid"] = socket.process ? Json(socket.process->pid) : Json();
    object["local"] = encode(connection.local);
    object["remote"] = encode(connection.remote);
    object["state"] = state_name(connection.state);
    object["inode"] = unless_zero(connection.inode);
    object["netns"] = connection.netns;
    object["cgroup"] = nullable(socket.cgroup);
    object["cgroup_id"] = static_cast<std::uint64_t>(connection.cgroup);
    object["container"] = encode_container(socket.container);
    object["rule"] = nullable(socket.rule);
    object["observed"] = connection.observed;
    object["group"] = connection.group ? Json(to_string(*connection.group)) : Json();
    object["cwnd"] = connection.cwnd.count;
    object["stalled"] = connection.stalled;
    object["kernel_window_scale"] =
        connection.kernel_window_scale ? Json(*connection.kernel_window_scale) : Json();
    object["suspected_proxy_scale"] = socket.proxy_scale ? Json(*socket.proxy_scale) : Json();
    for (const auto way : directions)
        object[to_string(way)] = encode(connection.buffer[way]);
    return object;
}

Json encode(const Suspension& suspension) {
    return {{"time", suspension.time}, {"evidence", suspension.evidence}};
}

Json encode(const HistoryEntry& entry) {
    Json object;
    object["time"] = timestamp(entry.time);
    object["action"] = entry.action;
    object["direction"] = entry.direction;
    object["reason"] = entry.reason;
    object["limited_by"] = entry.limited_by.empty() ? Json() : Json(entry.limited_by);
    object["buffer"] = entry.size.count;
    object["kernel_buffer"] = entry.kernel_size.count;
    object["local"] = encode(entry.local);
    object["remote"] = encode(entry.remote);
    object["cgroup"] = entry.cgroup;
    object["rule"] = entry.rule;
    return object;
}

// A line for each item, so that a long list is never a tree in memory.
template <typename Item>
std::string spell_list(const std::vector<Item>& items) {
    std::string text = "[";
    for (const auto& item : items)
        text += (&item == &items.front() ? "\n" : ",\n") + spell(encode(item), one_line);
    return text + "\n]";
}

Json encode(const Track& track) {
    Json series;
    for (const auto& sample : track.samples) {
        series["time_us"].push_back(sample.time.count());
        series["cwnd"].push_back(sample.cwnd.count);
        for (const auto way : directions) {
            const auto& side = sample.side[way];
            auto& columns = series[to_string(way)];
            columns["buffer"].push_back(side.size.count);
            columns["queued"].push_back(side.queued.count);
            columns["window"].push_back(side.window.count);
            columns["bytes"].push_back(side.transferred.count);
            columns["rtt_us"].push_back(unless_zero(side.rtt.count()));
            columns["reason"].push_back(to_string(side.reason));
        }
    }
    auto object = encode(track.socket);
    object["samples"] = std::move(series);
    return object;
}

} // namespace

std::string to_json(const Status& status) {
    Json object;
    object["connections"] = encode(status.census);
    object["rules"] = Json::array();
    for (const auto& entry : status.rules) {
        auto rule = encode(entry.rule);
        rule["connections"] = entry.connections;
        rule["unlisted_connections"] = entry.unlisted();
        const auto* suspension = status.suspension_of(entry.rule);
        rule["suspended"] = suspension ? encode(*suspension) : Json();
        for (const auto way : directions)
            rule[to_string(way)]["reasons"] = encode(entry.reasons[way]);
        object["rules"].push_back(std::move(rule));
    }
    object["stalled"] = Json::array();
    for (const auto* connection : status.stalled()) {
        const auto* rule = status.find(connection->rule.value_or(host_id));
        object["stalled"].push_back({{"local", encode(connection->local)},
                                     {"remote", encode(connection->remote)},
                                     {"netns", connection->netns},
                                     {"rule", rule ? Json(rule->name()) : Json()}});
    }
    object["daemon"] = {{"state", to_string(status.daemon.state)},
                        {"status", status.daemon.status}};
    object["kernel"] = {{"release", status.installation.release},
                        {"tested", !status.installation.untested()}};
    const auto version = [](const auto& build) { return build ? Json(build->version) : Json(); };
    object["module"] = {{"loaded", version(status.installation.loaded)},
                        {"installed", version(status.installation.installed)},
                        {"differs", status.installation.difference().has_value()}};
    object["counters"] = Json::object();
    for (const auto& counter : status.counters)
        object["counters"][counter.name] = counter.value;
    return document(object, indented);
}

std::string to_json(const RuleChange& change) {
    Json object;
    object["cgroup"] = change.cgroup.path;
    object["changed"] = change.before && change.after
                            ? change.before->settings != change.after->settings ||
                                  change.before->owner != change.after->owner
                            : change.before || change.after;
    object["rule"] = encode(change.after);
    object["previous"] = encode(change.before);
    return document(object, indented);
}

std::string to_json(const Reset& result) {
    Json object;
    object["disabled"] = result.disabled;
    object["unloaded"] = result.unloaded;
    return document(object, indented);
}

std::string to_json(const Resumption& result) {
    return document({{"cgroup", result.cgroup}, {"changed", result.changed}}, indented);
}

std::string to_json(const std::vector<Socket>& sockets) {
    return fmt::format("{{\"sockets\":{}}}\n", spell_list(sockets));
}

std::string to_json(const History& history) {
    return fmt::format(R"({{"begins":{},"left_out":{},"damaged_lines":{},"entries":{}}})"
                       "\n",
                       spell(history.begins ? Json(timestamp(*history.begins)) : Json(), one_line),
                       history.left_out, history.damaged_lines, spell_list(history.entries));
}

std::string to_json(const Frame& frame, WallTime time) {
    Json object;
    object["time"] = timestamp(time);
    object["connections"] = encode(frame.census);
    object["rules"] = Json::array();
    for (const auto& rule : frame.rules)
        object["rules"].push_back(encode(rule));
    object["sockets"] = Json::array();
    for (const auto& activity : frame.activities) {
        auto socket = encode(activity.socket);
        for (const auto way : directions)
            socket[to_string(way)]["bits_per_second"] = activity.rate[way].bits_per_second;
        object["sockets"].push_back(std::move(socket));
    }
    return document(object, one_line);
}

std::string to_json(const Recording& recording) {
    Json object;
    object["time"] = timestamp(recording.started);
    object["duration_us"] = recording.duration.count();
    object["interval_us"] = recording.interval.count();
    object["sockets_seen"] = recording.connections;
    object["sockets"] = Json::array();
    for (const auto& track : recording.tracks)
        object["sockets"].push_back(encode(track));
    return document(object, one_line);
}

std::string to_json(const Event& event, WallTime time) {
    Json object;
    object["time"] = timestamp(time);
    object["event"] = to_string(event.kind);
    object["rule"] = encode(event.rule);
    object["direction"] = event.direction ? Json(to_string(*event.direction)) : Json();
    object["policy"] = event.policy ? Json(event.policy->name) : Json();
    object["socket"] = event.connection ? encode(Socket{*event.connection}) : Json();
    return document(object, one_line);
}

std::string to_json(const std::vector<Finding>& findings) {
    Json object;
    object["healthy"] = is_healthy(findings);
    for (const auto& finding : findings) {
        Json check;
        check["name"] = finding.check;
        check["result"] = to_string(finding.verdict);
        check["detail"] = finding.detail;
        check["fix"] = finding.fix.empty() ? Json() : Json(finding.fix);
        object["checks"].push_back(std::move(check));
    }
    return document(object, indented);
}

std::string to_json(const PolicyList& list) {
    Json object;
    for (const auto& [policy, rules] : list.entries) {
        Json entry;
        entry["name"] = policy.name;
        for (const auto way : directions)
            entry[to_string(way)] = policy.sizes[way];
        entry["bpf"] = policy.bpf;
        entry["rules"] = rules;
        object["policies"].push_back(std::move(entry));
    }
    object["congestion_hook"]["loaded"] = list.hook_loaded;
    object["congestion_hook"]["rules"] = list.hook_rules;
    return document(object, indented);
}

std::string to_json(const PolicyChange& change) {
    Json object;
    object["name"] = change.name;
    for (const auto way : directions)
        object[to_string(way)] = change.sizes[way];
    object["loaded"] = change.loaded;
    object["changed"] = change.changed;
    object["moved_to_auto"] = change.moved_to_auto;
    return document(object, indented);
}

} // namespace autosize::cli
