// SPDX-License-Identifier: GPL-2.0
#include "engine/decode.h"

#include <algorithm>
#include <ctime>

namespace autosize::engine {
namespace {

template <typename Item, typename Layout>
std::vector<Item> read_list(const Layout* items, std::size_t count) {
    static_assert(sizeof(Item) == sizeof(Layout));
    std::vector<Item> list(count);
    std::ranges::transform(items, items + count, list.begin(), std::bit_cast<Item, Layout>);
    return list;
}

template <typename Item, typename Layout>
std::uint8_t write_list(const std::vector<Item>& list, Layout* items) {
    std::ranges::transform(list, items, std::bit_cast<Layout, Item>);
    return list.size();
}

Settings decode_settings(const tas_engine_terms& terms) {
    return {.policy = {terms.sizes ? "auto" : "off", "off"},
            .window_scale = WindowScale{terms.window_scale},
            .at_most = terms.of_container != 0,
            .sample = terms.sample,
            .lot_offset = terms.lot_offset,
            .skip_ports = read_list<PortRange>(terms.port, terms.ports),
            .skip_peers = read_list<Prefix>(terms.peer, terms.peers),
            .engine = Engine::bpf};
}

// The coarse clock moves with the kernel's ticks.
Duration length_of_jiffies(std::uint32_t count) {
    static const auto tick_ns = [] {
        timespec tick{};
        ::clock_getres(CLOCK_MONOTONIC_COARSE, &tick);
        return tick.tv_nsec;
    }();
    return Duration(count * tick_ns / 1000);
}

Buffer decode_buffer(const Record& record, Direction direction) {
    const auto way = static_cast<std::size_t>(direction);
    return {.reason = Reason{record.rule ? TCP_AUTOSIZE_REASON_OFF : TCP_AUTOSIZE_REASON_NO_RULE},
            .size = {record.size[way]},
            .queued = {record.queued[way]},
            .window = {record.window[way]},
            .window_scale = record.wscale[way],
            .rtt = Duration(record.rtt_us[way]),
            .transferred = {record.bytes[way]}};
}

} // namespace

std::uint64_t now_ns() {
    return std::chrono::nanoseconds(Clock::now().time_since_epoch()).count();
}

const tas_engine_terms* terms_in_force(const tas_engine_rule& entry) {
    const auto now = now_ns();
    return now < entry.trial.until_ns      ? &entry.trial
           : now < entry.standing.until_ns ? &entry.standing
                                           : nullptr;
}

tas_engine_terms encode_terms(const Settings& settings, const std::string& owner) {
    tas_engine_terms terms{};
    terms.sizes = settings.policy.send != "off";
    terms.sample = settings.sample;
    terms.lot_offset = settings.lot_offset;
    terms.ports = write_list(settings.skip_ports, terms.port);
    terms.peers = write_list(settings.skip_peers, terms.peer);
    terms.window_scale = static_cast<std::uint8_t>(settings.window_scale);
    terms.of_container = settings.at_most;
    owner.copy(terms.owner, sizeof(terms.owner) - 1);
    return terms;
}

std::vector<Rule> decode_rules(const Entries& entries) {
    std::map<std::string, Rule> by_path;
    for (const auto& [cgroup, entry] : entries)
        if (const auto* terms = terms_in_force(entry))
            by_path[entry.path] = {
                {cgroup, entry.path}, decode_settings(*terms), terms->owner, true};

    std::vector<Rule> rules;
    for (const auto& [path, rule] : by_path) {
        auto& parent = rules.emplace_back(rule).parent;
        for (auto above = path; above != "/" && !parent;) {
            above.resize(std::max<std::size_t>(above.rfind('/'), 1));
            if (const auto found = by_path.find(above); found != by_path.end())
                parent = RuleLink{found->second.cgroup.id};
        }
    }
    return rules;
}

Connection decode_connection(const Record& record) {
    Connection connection{
        .local = endpoint_of(record.ends.local, record.ends.local_port),
        .remote = endpoint_of(record.ends.remote, record.ends.remote_port),
        .state = record.state,
        .inode = record.inode,
        .netns = record.netns,
        .cgroup = CgroupId{record.cgroup},
        .rule = record.rule ? std::optional(CgroupId{record.rule}) : std::nullopt,
        .cwnd = {record.cwnd},
        .buffer = {decode_buffer(record, Direction::send), decode_buffer(record, Direction::recv)},
        .lot = record.lot,
        .group = record.group ? std::optional(Group{record.group}) : std::nullopt,
        .sampled_by = CgroupId{record.group ? record.rule : 0},
        .sending = length_of_jiffies(record.sending_jiffies),
        .segments = record.segments,
        .retransmissions = record.retransmissions,
        .waits_at = record.waits ? std::optional(record.waits_at) : std::nullopt};

    auto& send = connection.buffer.send;
    send.reason = Reason{record.reason};
    if (record.reason == TCP_AUTOSIZE_REASON_APP_BUFFER)
        send.app_size = send.size;
    if (!is_managed(send.reason))
        return connection;
    // As under the module, the size of a capped buffer is that of the queue which it may keep.
    const Bytes wanted = record.wanted ? Bytes{record.wanted} : send.size;
    if (record.capped)
        send.size = std::min(send.size, wanted);
    send.decision = Buffer::Decision{"auto", wanted, send.size};
    return connection;
}

Event decode_event(const Record& record) {
    Event event{.kind = Event::Kind::socket_closed, .connection = decode_connection(record)};
    if (record.news == TAS_ENGINE_CLOSED) {
        event.ending = Ending{record.detail};
    } else {
        event.kind = Event::Kind::socket_action;
        event.action = Action{Action::Kind{record.detail}, Direction::send, {record.kernel_size}};
    }
    return event;
}

} // namespace autosize::engine
