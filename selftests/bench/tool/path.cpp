// SPDX-License-Identifier: GPL-2.0
// A scenario's [[path]].
#include "selftests/bench/tool/table.h"

namespace bench {
namespace {

// Less holds no full frame, or is more than tc can be told.
constexpr Bytes smallest_queue{1514};
constexpr Bytes largest_queue{1U << 30};

testbed::Firewall parse_firewall(std::string_view text) {
    using enum testbed::Firewall;
    return choose<testbed::Firewall>(
        text,
        {{"none", none}, {"synproxy", synproxy}, {"strict", strict}, {"mss-clamp", mss_clamp}});
}

testbed::Slots read_slots(const toml::node* node) {
    if (node == nullptr)
        return {};
    const Table table(*node, {"least", "most"});
    return {table.require("least", parse_duration), table.require("most", parse_duration)};
}

} // namespace

void add_paths(std::vector<testbed::Path>& paths, const toml::node& node) {
    if (node.is_table() && node.as_table()->empty()) {
        paths.emplace_back();
        return;
    }
    const Table table(node, {"rate", "rtt", "queue", "loss_percent", "burst_percent", "loss_seed",
                             "mtu", "copies", "ack_slots", "data_slots", "reorder_percent",
                             "corrupt_percent", "firewall", "gso_segments", "bucket"});
    testbed::Path path{table.require("rate", parse_rate), table.require("rtt", parse_duration),
                       table.require("queue", parse_bytes), table.number("loss_percent", 0.0)};
    path.ack_slots = read_slots(table.find("ack_slots"));
    path.data_slots = read_slots(table.find("data_slots"));
    path.reorder_percent = table.number("reorder_percent", 0.0);
    path.corrupt_percent = table.number("corrupt_percent", 0.0);
    path.firewall = table.get("firewall", parse_firewall).value_or(path.firewall);
    path.gso_segments = table.number<std::uint16_t>("gso_segments", 0);
    path.least_burst = table.get("bucket", parse_bytes).value_or(path.least_burst);
    path.burst_percent = table.number("burst_percent", 0.0);
    path.loss_seed = table.number<std::uint32_t>("loss_seed", 0);
    path.mtu = table.get("mtu", parse_bytes).value_or(path.mtu);
    paths.insert(paths.end(), table.number<std::uint8_t>("copies", 1), path);
}

void validate_path(const testbed::Path& path, std::string_view subject) {
    if (path.rate == Rate{} && path.rtt == Duration{} && path.queue == Bytes{})
        return;
    require(path.rate > Rate{}, subject, "a path's rate must be above zero");
    for (const auto& slots : {path.ack_slots, path.data_slots})
        require(slots.least <= slots.most, subject, "a slot's 'least' must not exceed its 'most'");
    require(path.reorder_percent >= 0 && path.reorder_percent < 100, subject,
            "a path's reordering must be at least 0 and under 100 percent");
    require(path.corrupt_percent >= 0 && path.corrupt_percent < 100, subject,
            "a path's corruption must be at least 0 and under 100 percent");
    require(path.queue >= smallest_queue && path.queue <= largest_queue, subject,
            "a path's queue must be from 1514 bytes to 1 GiB");
    require(path.loss_percent >= 0 && path.loss_percent < 100, subject,
            "a path's loss must be at least 0 and under 100 percent");
    require(path.burst_percent >= 0 && path.burst_percent < 100, subject,
            "a path's chance of a further loss must be at least 0 and under 100 percent");
    require(path.mtu >= Bytes{1280} && path.mtu <= Bytes{9000} && path.mtu < path.queue, subject,
            "a path's MTU must be from 1280 to 9000 bytes, and fit its queue");
}

} // namespace bench
