// SPDX-License-Identifier: GPL-2.0
#include "views/frame.h"

#include <algorithm>

#include <fmt/core.h>

#include "views/sockets.h"

namespace autosize::cli {
namespace {

using enum Table::Align;

std::uint64_t weight(const Activity& activity, Order order) {
    const auto& buffer = activity.socket.connection.buffer;
    if (order == Order::rate)
        return activity.rate.send.bits_per_second + activity.rate.recv.bits_per_second;
    const auto field = order == Order::queued ? &Buffer::queued : &Buffer::size;
    return (buffer.send.*field + buffer.recv.*field).count;
}

Bytes charged(const Rule& rule) {
    return rule.pool.send.charged + rule.pool.recv.charged;
}

// "shop/web-0/nginx: nginx[812]"
std::string owner_of(const Socket& socket) {
    return (socket.container ? socket.container->short_name() + ": " : "") + socket.owner();
}

} // namespace

Direction Activity::busier() const {
    const auto load = [this](Direction way) {
        const auto& buffer = socket.connection.buffer[way];
        return std::tuple(rate[way], buffer.queued, buffer.transferred);
    };
    return load(Direction::recv) > load(Direction::send) ? Direction::recv : Direction::send;
}

void Frame::arrange(const Arrangement& arrangement) {
    if (arrangement.managed_only)
        std::erase_if(activities,
                      [](const Activity& entry) { return !entry.socket.connection.managed(); });
    std::stable_sort(activities.begin(), activities.end(),
                     [order = arrangement.order](const Activity& one, const Activity& other) {
                         return std::pair(weight(one, order), weight(one, Order::queued)) >
                                std::pair(weight(other, order), weight(other, Order::queued));
                     });
    if (arrangement.limit != 0 && activities.size() > arrangement.limit)
        activities.resize(arrangement.limit);
}

Frame compare(const Survey& earlier, const Survey& later) {
    std::map<Socket::Key, const Connection*> known;
    for (const auto& socket : earlier.sockets)
        known.emplace(socket.key(), &socket.connection);
    const auto elapsed = std::chrono::duration_cast<Duration>(later.time - earlier.time);

    Frame frame{.rules = later.rules};
    for (const auto& socket : later.sockets) {
        const auto found = known.find(socket.key());
        Activity activity{socket};
        for (const auto way : directions) {
            const auto now = socket.connection.buffer[way].transferred;
            const auto then =
                found == known.end() ? Bytes{} : found->second->buffer[way].transferred;
            // A count that has fallen is that of a new connection between the same ports.
            activity.rate[way] = (now >= then ? now - then : now) / elapsed;
            frame.rate[way].bits_per_second += activity.rate[way].bits_per_second;
        }
        frame.census.add(socket.connection);
        frame.activities.push_back(std::move(activity));
    }
    return frame;
}

std::string render_summary(const Frame& frame, std::size_t most_rules, const Style& style) {
    auto text = style.line(fmt::format("{}  Out {}, in {}.", frame.census.headline(),
                                       to_string(frame.rate.send), to_string(frame.rate.recv)),
                           frame.census.managed > 0 ? Tone::good : Tone::warning);
    auto rules = frame.rules;
    std::erase_if(rules, [](const Rule& rule) { return !rule.enabled; });
    if (rules.empty() || most_rules == 0)
        return text + '\n';
    std::stable_sort(rules.begin(), rules.end(), [](const Rule& one, const Rule& other) {
        return charged(one) > charged(other);
    });

    const auto title = rules.size() <= most_rules
                           ? "RULE"
                           : fmt::format("RULE ({} of {})", most_rules, rules.size());
    rules.resize(std::min(rules.size(), most_rules));
    Table table({{title, left, 20}, {"SEND BUDGET", right}, {"RECV BUDGET", right}, {""}});
    for (const auto& rule : rules)
        table.add({rule.title(), use_of(rule.pool.send), use_of(rule.pool.recv),
                   rule.settings.observe ? "observing" : ""});
    return text + '\n' + table.render(style) + '\n';
}

std::string render_activities(std::span<const Activity> activities, const Style& style) {
    Table table({{"PROCESS", left, 10},
                 {"REMOTE", left, 14},
                 {"WAY"},
                 {"RATE", right},
                 {"BUFFER", right},
                 {.title = "QUEUED", .align = right, .optional = true},
                 {.title = "RTT", .align = right, .optional = true},
                 {"REASON"}});
    for (const auto& activity : activities) {
        const auto& connection = activity.socket.connection;
        const auto way = activity.busier();
        const auto& buffer = connection.buffer[way];
        table.add({owner_of(activity.socket), to_string(connection.remote), to_string(way),
                   to_string(activity.rate[way]), describe_size(connection, way),
                   rounded_size(buffer.queued),
                   buffer.rtt == Duration::zero() ? "-" : to_string(buffer.rtt),
                   reason_cell(buffer.reason)});
    }
    return table.render(style);
}

} // namespace autosize::cli
