// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/scenario.h"

#include <algorithm>
#include <filesystem>
#include <set>
#include <stdexcept>

#include "selftests/bench/tool/habits_file.h"
#include "selftests/bench/tool/table.h"
#include "selftests/testbed/system.h"
#include "tcp_autosize.h"

namespace bench {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

constexpr const char* directory = SOURCE_DIR "/selftests/bench/scenarios";

// Each group's flows need a port apiece from the ephemeral range.
constexpr std::size_t most_flows = 25'000;
// Less holds no full frame, or is more than tc and SO_SNDBUF can be told.
constexpr Bytes smallest_queue{1514};
constexpr Bytes largest_buffer{1U << 30};

// A size, or a rate and an RTT whose product it is.
std::optional<Bytes> read_window(const Table& group) {
    const toml::node* node = group.find("window");
    if (node == nullptr || !node->is_table())
        return group.get("window", parse_bytes);
    const Table product(*node, {"rate", "rtt"});
    return product.require("rate", parse_rate) * product.require("rtt", parse_duration);
}

std::optional<Refill> read_refill(const toml::node* node) {
    if (node == nullptr)
        return std::nullopt;
    const Table table(*node, {"time", "size"});
    return Refill{table.require("time", parse_duration), table.get("size", parse_bytes)};
}

int parse_policy(std::string_view text) {
    for (const auto& [name, choice] : {std::pair{"off", TCP_AUTOSIZE_OFF},
                                       {"auto", TCP_AUTOSIZE_AUTO},
                                       {"drs", TCP_AUTOSIZE_DRS},
                                       {"sobas", TCP_AUTOSIZE_SOBAS},
                                       {"psc", TCP_AUTOSIZE_PSC},
                                       {"los", TCP_AUTOSIZE_LOS}})
        if (text == name)
            return choice;
    throw std::invalid_argument(
        fmt::format("'{}' is not one of off, auto, drs, sobas, psc, los", text));
}

Noise read_noise(const toml::node& node) {
    const Table table(node, {"path", "rate"});
    return {table.number<std::uint32_t>("path", 0), table.require("rate", parse_rate)};
}

testbed::Slots read_slots(const toml::node* node) {
    if (node == nullptr)
        return {};
    const Table table(*node, {"least", "most"});
    return {table.require("least", parse_duration), table.require("most", parse_duration)};
}

void add_paths(Scenario& scenario, const toml::node& node) {
    if (node.is_table() && node.as_table()->empty()) {
        scenario.paths.emplace_back();
        return;
    }
    const Table table(node, {"rate", "rtt", "queue", "loss_percent", "burst_percent", "loss_seed",
                             "mtu", "copies", "ack_slots", "data_slots", "reorder_percent"});
    testbed::Path path{table.require("rate", parse_rate), table.require("rtt", parse_duration),
                       table.require("queue", parse_bytes), table.number("loss_percent", 0.0)};
    path.ack_slots = read_slots(table.find("ack_slots"));
    path.data_slots = read_slots(table.find("data_slots"));
    path.reorder_percent = table.number("reorder_percent", 0.0);
    path.burst_percent = table.number("burst_percent", 0.0);
    path.loss_seed = table.number<std::uint32_t>("loss_seed", 0);
    path.mtu = table.get("mtu", parse_bytes).value_or(path.mtu);
    scenario.paths.insert(scenario.paths.end(), table.number<std::uint8_t>("copies", 1), path);
}

PathChange read_change(const toml::node& node) {
    const Table table(node, {"at", "path", "rate", "rtt", "queue"});
    return {table.require("at", parse_duration),
            table.number<std::uint32_t>("path", 0),
            {table.require("rate", parse_rate), table.require("rtt", parse_duration),
             table.require("queue", parse_bytes)}};
}

Group read_group(const toml::node& node) {
    const Table table(
        node, {"name",        "path",        "count",        "start",     "close",  "size",
               "method",      "cc",          "cgroup",       "sndbuf",    "rcvbuf", "read_rate",
               "read_pause",  "lanes",       "spread",       "mss",       "window", "refill",
               "send_policy", "recv_policy", "read_batches", "read_every"});
    Group group;
    group.name = table.require("name", verbatim);
    group.path = table.number<std::uint32_t>("path", group.path);
    group.count = table.number<std::uint32_t>("count", group.count);
    group.start = table.get("start", parse_duration).value_or(group.start);
    group.close = table.get("close", parse_duration);
    group.size = table.get("size", parse_bytes).value_or(group.size);
    group.method = table.get("method", parse_method).value_or(group.method);
    group.congestion_control = table.get("cc", verbatim).value_or(group.congestion_control);
    group.cgroup = table.get("cgroup", verbatim).value_or("");
    group.sndbuf = table.get("sndbuf", parse_bytes);
    group.rcvbuf = table.get("rcvbuf", parse_bytes);
    group.read_rate = table.get("read_rate", parse_rate);
    group.read_every = table.get("read_every", parse_duration).value_or(group.read_every);
    group.read_pause = interval_of(table.find("read_pause"));
    group.read_batches = table.get("read_batches", parse_duration);
    group.lanes = table.number<std::uint32_t>("lanes", 0);
    group.spread = table.get("spread", parse_duration);
    group.mss = table.get("mss", parse_bytes);
    group.window = read_window(table);
    group.refill = read_refill(table.find("refill"));
    group.send_policy = table.get("send_policy", parse_policy);
    group.recv_policy = table.get("recv_policy", parse_policy);
    return group;
}

Scenario read_scenario(const toml::table& document) {
    const Table table(document,
                      {"description", "measure", "path", "change", "group", "noise", "program",
                       "host", "ends", "sender", "receiver_commands", "module", "module_commands"});
    Scenario scenario;
    scenario.description = table.get("description", verbatim).value_or("");
    scenario.measured = interval_of(table.find("measure")).value_or(Interval{});
    for (const auto* node : table.list("path"))
        add_paths(scenario, *node);
    for (const auto* node : table.list("change"))
        scenario.changes.push_back(read_change(*node));
    for (const auto* node : table.list("group"))
        scenario.groups.push_back(read_group(*node));
    for (const auto* node : table.list("program"))
        scenario.programs.push_back(read_habits(*node));
    for (const auto* node : table.list("noise"))
        scenario.noises.push_back(read_noise(*node));
    scenario.host_sysctls = table.settings("host");
    scenario.end_sysctls = table.settings("ends");
    scenario.sender_sysctls = table.settings("sender");
    scenario.receiver_commands = table.texts("receiver_commands");
    scenario.module_sysctls = table.settings("module");
    scenario.module_commands = table.texts("module_commands");
    return scenario;
}

void require(bool condition, std::string_view subject, std::string_view rule) {
    if (!condition)
        throw std::runtime_error(fmt::format("{}: {}", subject, rule));
}

void validate_path(const testbed::Path& path, std::string_view subject) {
    if (path.rate == Rate{} && path.rtt == Duration{} && path.queue == Bytes{})
        return;
    require(path.rate > Rate{}, subject, "a path's rate must be above zero");
    for (const auto& slots : {path.ack_slots, path.data_slots})
        require(slots.least <= slots.most, subject, "a slot's 'least' must not exceed its 'most'");
    require(path.reorder_percent >= 0 && path.reorder_percent < 100, subject,
            "a path's reordering must be at least 0 and under 100 percent");
    require(path.queue >= smallest_queue && path.queue <= largest_buffer, subject,
            "a path's queue must be from 1514 bytes to 1 GiB");
    require(path.loss_percent >= 0 && path.loss_percent < 100, subject,
            "a path's loss must be at least 0 and under 100 percent");
    require(path.burst_percent >= 0 && path.burst_percent < 100, subject,
            "a path's chance of a further loss must be at least 0 and under 100 percent");
    require(path.mtu >= Bytes{1280} && path.mtu <= Bytes{9000} && path.mtu < path.queue, subject,
            "a path's MTU must be from 1280 to 9000 bytes, and fit its queue");
}

void validate_group(const Group& group, const Scenario& scenario) {
    const auto subject = fmt::format("{}: group '{}'", scenario.name, group.name);
    require(group.path < scenario.paths.size(), subject, "no such path; they count from 0");
    require(group.count >= 1 && group.count <= most_flows, subject,
            fmt::format("the count must be from 1 to {}", most_flows));
    require(group.start < scenario.measured.to, subject, "it starts after the run has ended");
    require(!group.close || *group.close > group.start, subject, "it closes before it starts");
    require(group.size > Bytes{}, subject, "the size must be above zero");
    require(group.read_rate != Rate{}, subject, "the read rate must be above zero");
    require(group.read_every > Duration{}, subject, "'read_every' must be above zero");
    require(!group.read_pause || group.read_pause->from < group.read_pause->to, subject,
            "its pause ends before it begins");
    require(group.sndbuf <= largest_buffer && group.rcvbuf <= largest_buffer, subject,
            "a fixed buffer may be 1 GiB at most");
    require(group.path + group.lanes <= scenario.paths.size(), subject,
            "each of its lanes needs a path");
    require(!group.transient() || group.size != testbed::endless, subject,
            "flows in lanes or spread over time need a size");
    require(!group.window || (*group.window > Bytes{} && *group.window <= largest_buffer), subject,
            "a window must be from 1 byte to 1 GiB");
    require(!group.mss || (*group.mss >= Bytes{88} && *group.mss <= Bytes{9000}), subject,
            "an MSS must be from 88 to 9000 bytes");
    require(!group.refill || group.method != testbed::Method::long_write, subject,
            "one long write cannot wait for refills");
    require(!group.refill || group.refill->size != Bytes{}, subject,
            "the size of a refill must be above zero");
}

} // namespace

Scenario load_scenario(const std::string& name) {
    const fs::path file =
        name.ends_with(".toml") ? fs::path(name) : fs::path(directory) / (name + ".toml");
    if (!fs::is_regular_file(file))
        throw std::runtime_error(fmt::format("no scenario '{}'; --list shows their names", name));
    return parse_scenario(autosize::read_text(file), file.stem(), file);
}

Scenario parse_scenario(const std::string& text, const std::string& name,
                        const std::string& source) {
    auto scenario = read_scenario(parse_toml(text, source));
    scenario.name = name;
    return scenario;
}

std::vector<std::string> scenario_names() {
    return toml_names(directory);
}

std::vector<std::string> toml_names(const std::string& folder) {
    std::set<std::string> names;
    for (const auto& entry : fs::directory_iterator(folder))
        if (entry.path().extension() == ".toml")
            names.insert(entry.path().stem());
    return {names.begin(), names.end()};
}

void validate(const Scenario& scenario) {
    const auto& [from, to] = scenario.measured;
    require(to != Duration::max() && to - from >= 100ms, scenario.name,
            "'measure' needs a 'from', and a 'to' at least 100 ms later");
    require(!scenario.paths.empty() && scenario.paths.size() <= testbed::Network::max_paths,
            scenario.name, fmt::format("it needs 1 to {} paths", testbed::Network::max_paths));
    require(!scenario.groups.empty() || !scenario.programs.empty(), scenario.name,
            "it needs a group of flows, or a program");
    for (const auto& path : scenario.paths)
        validate_path(path, scenario.name);
    for (const auto& change : scenario.changes) {
        require(change.path < scenario.paths.size(), scenario.name, "a change names no path");
        validate_path(change.shape, scenario.name);
    }
    for (const auto& noise : scenario.noises)
        require(noise.path < scenario.paths.size() && noise.rate > Rate{}, scenario.name,
                "noise needs a path, and a rate above zero");
    std::set<std::string> names{all_groups};
    for (const auto& group : scenario.groups) {
        require(names.insert(group.name).second, scenario.name,
                fmt::format("the group name '{}' is taken", group.name));
        validate_group(group, scenario);
    }
    for (const auto& program : scenario.programs) {
        require(names.insert(program.name).second, scenario.name,
                fmt::format("the name '{}' is taken", program.name));
        require(program.path < scenario.paths.size(), scenario.name, "a program names no path");
    }
}

testbed::Method parse_method(std::string_view text) {
    using enum testbed::Method;
    for (const auto& [name, method] : {std::pair{"write", write},
                                       {"long-write", long_write},
                                       {"sendfile", sendfile},
                                       {"splice", splice}})
        if (text == name)
            return method;
    throw std::invalid_argument(
        fmt::format("'{}' is not one of write, long-write, sendfile, splice", text));
}

} // namespace bench
