// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/group.h"

#include "selftests/bench/tool/table.h"
#include "tcp_autosize.h"

namespace bench {
namespace {

using namespace testbed;

constexpr Bytes largest_read{256 << 10};
// More than SO_SNDBUF can be told.
constexpr Bytes largest_buffer{1U << 30};
// Each takes two threads while it runs, and a port at each end.
constexpr std::size_t most_flows = 10'000;

Waiting parse_waiting(std::string_view text) {
    using enum Waiting;
    return choose<Waiting>(text,
                           {{"block", block}, {"poll", poll}, {"eager", eager}, {"none", none}});
}

Answer parse_answer(std::string_view text) {
    using enum Answer;
    return choose<Answer>(text, {{"none", none}, {"byte", byte}, {"echo", echo}});
}

Method parse_method(std::string_view text) {
    using enum Method;
    return choose<Method>(text, {{"write", write},
                                 {"long-write", long_write},
                                 {"sendfile", sendfile},
                                 {"splice", splice},
                                 {"zerocopy", zerocopy}});
}

Encryption parse_encryption(std::string_view text) {
    return choose<Encryption>(text, {{"none", Encryption::none}, {"ktls", Encryption::kernel_tls}});
}

int parse_policy(std::string_view text) {
    return choose<int>(text, {{"off", TCP_AUTOSIZE_OFF},
                              {"auto", TCP_AUTOSIZE_AUTO},
                              {"drs", TCP_AUTOSIZE_DRS},
                              {"sobas", TCP_AUTOSIZE_SOBAS},
                              {"psc", TCP_AUTOSIZE_PSC},
                              {"los", TCP_AUTOSIZE_LOS}});
}

Phase read_phase(const toml::node& node, Answer answer) {
    const Table table(node, {"size", "count", "every", "rest", "wait", "give_up"});
    Phase phase;
    phase.size = table.require("size", parse_bytes);
    phase.count = table.number<std::uint32_t>("count", 1);
    phase.every = table.get("every", parse_duration);
    phase.rest = table.get("rest", parse_duration).value_or(Duration{});
    phase.waiting = table.get("wait", parse_waiting).value_or(phase.waiting);
    phase.give_up = table.get("give_up", parse_duration);

    if (phase.size == Bytes{} || phase.count == 0 || phase.every == Duration{})
        reject(node.source(), "'size', 'count' and 'every' must be above zero");
    if (phase.every && (phase.give_up || phase.rest > Duration{}))
        reject(node.source(), "'every' goes with neither 'rest' nor 'give_up'");
    if (phase.give_up && phase.waiting == Waiting::block)
        reject(node.source(), "a writer that blocks cannot give up");
    if (answer != Answer::none && (phase.every || phase.give_up))
        reject(node.source(), "a writer that awaits answers takes neither 'every' nor 'give_up'");
    return phase;
}

void read_writer(Group& group, const Table& table) {
    group.answer = table.get("answer", parse_answer).value_or(group.answer);
    group.encryption = table.get("encryption", parse_encryption).value_or(group.encryption);
    group.send_timeout = table.get("send_timeout", parse_duration);
    if (const toml::node* node = table.find("refill")) {
        const Table refill(*node, {"time", "size"});
        group.refill = {refill.require("time", parse_duration), refill.get("size", parse_bytes)};
    }
    const auto method = table.get("method", parse_method);
    const auto phases = table.list("writes");
    if (phases.empty()) {
        group.phases[0].size = table.get("size", parse_bytes).value_or(endless);
        group.set_method(table.get("method", verbatim).value_or("write"));
        return;
    }
    if (const toml::node* size = table.find("size"))
        reject(size->source(), "'size' does not go with 'writes'");
    group.method = method.value_or(Method::long_write);
    group.phases.clear();
    for (const auto* phase : phases)
        group.phases.push_back(read_phase(*phase, group.answer));
}

void read_reader(Group& group, const Table& table) {
    group.read_waiting = table.get("read_wait", parse_waiting).value_or(group.read_waiting);
    group.read_size = table.get("read_size", parse_bytes).value_or(group.read_size);
    group.read_rate = table.get("read_rate", parse_rate);
    group.read_portion = table.get("read_portion", parse_bytes);
    group.work_rate = table.get("work_rate", parse_rate);
    group.read_batches = table.get("read_batches", parse_duration);
    group.read_pause = interval_of(table.find("read_pause"));
    const auto every = table.get("read_every", parse_duration);
    group.read_every = every.value_or(group.read_every);
    if (every && !group.read_rate && !group.read_portion)
        group.read_batches = every;
    if (const toml::node* portion = table.find("read_portion"); portion != nullptr && !every)
        reject(portion->source(), "'read_portion' needs 'read_every'");
}

SocketOptions read_options(const Table& table) {
    return {table.get("options_at", parse_duration), table.get("sndbuf", parse_bytes),
            table.get("rcvbuf", parse_bytes),        table.get("mss", parse_bytes),
            table.get("rcvlowat", parse_bytes),      table.get("user_timeout", parse_duration)};
}

// A size, or a rate and an RTT whose product it is.
std::optional<Bytes> read_window(const Table& group) {
    const toml::node* node = group.find("window");
    if (node == nullptr || !node->is_table())
        return group.get("window", parse_bytes);
    const Table product(*node, {"rate", "rtt"});
    return product.require("rate", parse_rate) * product.require("rtt", parse_duration);
}

bool is_loopback(std::string_view text) {
    return choose<bool>(text, {{"path", false}, {"loopback", true}});
}

} // namespace

void SocketOptions::apply(const Socket& socket) const {
    for (const auto& [level, name, size] :
         {std::tuple<int, int, std::optional<Bytes>>{SOL_SOCKET, SO_SNDBUF, sndbuf},
          {SOL_SOCKET, SO_RCVBUF, rcvbuf},
          {SOL_SOCKET, SO_RCVLOWAT, rcvlowat},
          {IPPROTO_TCP, TCP_MAXSEG, mss}})
        if (size)
            socket.set_option(level, name, static_cast<int>(size->count));
    if (user_timeout)
        socket.set_option(IPPROTO_TCP, TCP_USER_TIMEOUT,
                          static_cast<int>(*user_timeout / std::chrono::milliseconds(1)));
}

void Group::set_method(std::string_view text) {
    method = parse_method(text);
    if (method == Method::long_write && kind == Kind::group)
        phases[0].waiting = Waiting::block;
}

Group read_group(const toml::node& node, Kind kind) {
    const Table table(node,
                      {"name",       "path",         "count",       "start",        "close",
                       "lanes",      "spread",       "cc",          "cgroup",       "size",
                       "writes",     "method",       "refill",      "answer",       "send_timeout",
                       "encryption", "read_wait",    "read_size",   "read_rate",    "read_every",
                       "work_rate",  "read_portion", "read_pause",  "read_batches", "options_at",
                       "sndbuf",     "rcvbuf",       "rcvlowat",    "mss",          "user_timeout",
                       "window",     "send_policy",  "recv_policy", "via"});
    Group group;
    group.kind = kind;
    group.name = table.require("name", verbatim);
    group.path = table.number<std::uint32_t>("path", group.path);
    group.loopback = table.get("via", is_loopback).value_or(false);
    group.count = table.number<std::uint32_t>("count", group.count);
    group.start = table.get("start", parse_duration).value_or(group.start);
    group.close = table.get("close", parse_duration);
    group.lanes = table.number<std::uint32_t>("lanes", 0);
    group.spread = table.get("spread", parse_duration);
    group.congestion_control = table.get("cc", verbatim).value_or(group.congestion_control);
    group.cgroup = table.get("cgroup", verbatim).value_or("");
    group.options = read_options(table);
    group.window = read_window(table);
    group.send_policy = table.get("send_policy", parse_policy);
    group.recv_policy = table.get("recv_policy", parse_policy);
    read_writer(group, table);
    read_reader(group, table);
    return group;
}

void validate_flows(const Group& group) {
    const auto require = [](bool condition, const std::string& rule) {
        if (!condition)
            throw std::invalid_argument(rule);
    };
    const SocketOptions& options = group.options;
    require(group.count > 0 && group.count <= most_flows,
            fmt::format("the count must be from 1 to {}", most_flows));
    require(!group.close || *group.close > group.start, "it closes before it starts");
    require(group.phases[0].size > Bytes{}, "the size must be above zero");
    require(group.kind != Kind::program || !group.endless(), "a program needs 'writes'");
    require(!group.transient() || !group.endless(),
            "flows in lanes or spread over time need a size");
    require(group.answer == Answer::none || !(group.send_timeout || options.rcvlowat),
            "a writer that awaits answers takes no 'send_timeout' and no 'rcvlowat'");
    require(!group.refill || group.method != Method::long_write,
            "one long write cannot wait for refills");
    require(!group.refill || group.refill->size != Bytes{},
            "the size of a refill must be above zero");
    require(group.encryption == Encryption::none || group.method != Method::zerocopy,
            "the kernel's TLS refuses zero copy");
    require(group.read_rate != Rate{} && group.work_rate != Rate{} &&
                group.read_portion != Bytes{} && group.read_every > Duration{},
            "'read_rate', 'work_rate', 'read_portion' and 'read_every' must be above zero");
    require(group.read_waiting == Waiting::poll || group.read_waiting == Waiting::block,
            "a reader can only poll or block");
    require(group.read_size > Bytes{} && group.read_size <= largest_read,
            "'read_size' must be from 1 byte to 256 KiB");
    require(!group.read_pause || group.read_pause->from < group.read_pause->to,
            "its pause ends before it begins");
    require(std::max({options.sndbuf, options.rcvbuf, options.rcvlowat}) <= largest_buffer,
            "a fixed buffer may be 1 GiB at most");
    require(!group.window || (*group.window > Bytes{} && *group.window <= largest_buffer),
            "a window must be from 1 byte to 1 GiB");
    require(!options.mss || (*options.mss >= Bytes{88} && *options.mss <= Bytes{9000}),
            "an MSS must be from 88 to 9000 bytes");
}

} // namespace bench
