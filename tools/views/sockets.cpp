// SPDX-License-Identifier: GPL-2.0
#include "views/sockets.h"

#include <algorithm>
#include <tuple>

#include <fmt/core.h>

#include "base/text.h"
#include "cgroups/container_layout.h"
#include "host/syn_proxy.h"
#include "views/status.h"

namespace autosize::cli {
namespace {

constexpr const char* stalled_mark = "stalled";
constexpr const char* proxy_mark = "syn-proxy?";

Inflow inflow_of(const Connection& connection) {
    const auto& [send, recv] = connection.buffer;
    // Until this end sends data, its own RTT is that of the handshake.  A SYN counts as one byte.
    const bool has_sent = send.transferred > Bytes{1};
    return {.local_port = connection.local.port,
            .remote_port = connection.remote.port,
            .scale = recv.window_scale,
            .kernel_scale = connection.kernel_window_scale.value_or(recv.window_scale),
            .received = recv.transferred,
            .sent = send.transferred,
            .unread = recv.queued,
            .window = recv.window,
            .rtt = recv.rtt,
            .least_rtt = has_sent ? Duration{} : send.rtt};
}

// "budget of /web", where the module says whose it is.
Cell explained_reason(const Socket& socket, const Buffer& buffer) {
    auto cell = reason_cell(buffer.reason);
    if (!buffer.limited_by)
        return cell;
    if (socket.container && socket.rule && buffer.limited_by->name == socket.rule &&
        container_cgroup(*socket.rule))
        return {fmt::format("{} of its {}", cell.text,
                            socket.container->pod.empty() ? "container" : "pod"),
                cell.tone};
    return {fmt::format("{} of {}", cell.text, buffer.limited_by->name.value_or("an outer rule")),
            cell.tone};
}

// The reason, after what is more urgent to know.
Cell marked_reason(const Socket& socket, Direction way) {
    auto cell = explained_reason(socket, socket.connection.buffer[way]);
    if (way == Direction::send && socket.connection.stalled)
        return {fmt::format("{}, {}", stalled_mark, cell.text), Tone::bad};
    if (way == Direction::recv && socket.proxy_scale)
        return {proxy_mark, Tone::warning};
    return cell;
}

std::string render_marks(const std::vector<Socket>& sockets, const Style& style) {
    std::string text;
    const auto stalled = std::ranges::count_if(
        sockets, [](const Socket& socket) { return socket.connection.stalled; });
    if (stalled > 0)
        text +=
            '\n' +
            style.line(fmt::format("{}: A budget has stalled {}: both ends wait for room to write.",
                                   stalled_mark, counted(stalled, "connection")),
                       Tone::bad) +
            style.line("To end the stall, raise the send and recv budgets.");
    if (std::ranges::any_of(sockets,
                            [](const Socket& socket) { return socket.proxy_scale.has_value(); }))
        text +=
            '\n' +
            style.line(fmt::format("{} The peer seems to see only a small part of each window.",
                                   proxy_mark),
                       Tone::warning) +
            style.line("A SYN proxy on another machine may have told it a smaller window scale "
                       "than ours.") +
            style.line(
                "If you have one, give the rule window_scale=kernel: by 'enable --window-scale") +
            style.line("kernel', in the daemon's config, or for the host by the sysctl") +
            style.line("net.tcp_autosize.window_scale.  That helps only new connections.");
    return text;
}

std::string render_legend(const std::set<Reason>& reasons, bool observed, bool outer_rule,
                          const Style& style) {
    Table legend({{""}, {""}});
    for (const auto reason : reasons)
        legend.add({reason_cell(reason), {explain(reason), Tone::faint}});
    if (outer_rule)
        legend.add({"an outer rule",
                    {"a rule outside this cgroup namespace; run this on the host to see which",
                     Tone::faint}});
    if (observed)
        legend.add({"(SIZE)", {"what an observing rule would have set", Tone::faint}});
    return legend.render(style);
}

std::string place_of(const Socket& socket) {
    return socket.container ? socket.container->title() : socket.cgroup.value_or("-");
}

// The policy, the size and what is queued.
std::vector<Cell> buffer_cells(const Connection& connection, Direction way) {
    const auto& buffer = connection.buffer[way];
    return {buffer.decision ? buffer.decision->policy : "-", describe_size(connection, way),
            rounded_size(buffer.queued)};
}

Table wide_table(const std::vector<Socket>& sockets) {
    using enum Table::Align;
    Table table({{"PROCESS"},
                 {"LOCAL"},
                 {"REMOTE"},
                 {"SEND"},
                 {"BUFFER", right},
                 {"QUEUED", right},
                 {"REASON"},
                 {"RECV"},
                 {"BUFFER", right},
                 {"QUEUED", right},
                 {"WINDOW", right},
                 {"REASON"},
                 {"CGROUP"}});
    for (const auto& socket : sockets) {
        const auto& connection = socket.connection;
        std::vector<Cell> row{socket.owner(), to_string(connection.local),
                              to_string(connection.remote)};
        for (const auto way : directions) {
            std::ranges::copy(buffer_cells(connection, way), std::back_inserter(row));
            if (way == Direction::recv)
                row.emplace_back(rounded_size(connection.buffer.recv.window));
            row.push_back(marked_reason(socket, way));
        }
        row.emplace_back(place_of(socket));
        table.add(std::move(row));
    }
    return table;
}

// Each connection has a heading, and a line for each direction.
std::string render_narrow(const std::vector<Socket>& sockets, const Style& style) {
    using enum Table::Align;
    Table table(
        {{""}, {"POLICY"}, {"BUFFER", right}, {"QUEUED", right}, {"WINDOW", right}, {"REASON"}});
    for (const auto& socket : sockets) {
        for (const auto way : directions) {
            auto row = buffer_cells(socket.connection, way);
            row.insert(row.begin(), to_string(way));
            row.emplace_back(rounded_size(socket.connection.buffer[way].window));
            row.push_back(marked_reason(socket, way));
            table.add(std::move(row));
        }
    }
    const auto lines = split(table.render(style, 2), '\n');
    auto line = lines.begin();
    auto text = *line++ + '\n';
    for (const auto& socket : sockets) {
        text += style.paragraph("",
                                fmt::format("{} {} in {}", socket.owner(),
                                            ends_of(socket.connection), place_of(socket)),
                                Tone::heading);
        for (std::size_t count = 0; count < directions.size(); ++count)
            text += *line++ + '\n';
    }
    return text;
}

} // namespace

void sort_sockets(std::vector<Socket>& sockets) {
    const auto rank = [](const Socket& socket) {
        const auto& connection = socket.connection;
        return std::make_tuple(!connection.managed(), std::cref(socket.cgroup),
                               std::cref(connection.local), std::cref(connection.remote));
    };
    std::sort(sockets.begin(), sockets.end(),
              [rank](const Socket& one, const Socket& other) { return rank(one) < rank(other); });
}

void look_for_proxies(Survey& survey, const std::function<Survey(Duration)>& look_again) {
    struct Suspect {
        Socket* socket;
        Inflow last;
        std::optional<unsigned> scale{};
    };
    std::map<Socket::Key, Suspect> suspects;
    for (auto& socket : survey.sockets)
        if (const auto inflow = inflow_of(socket.connection);
            may_be_proxied(inflow) &&
            socket.connection.buffer.recv.reason != Reason{TCP_AUTOSIZE_REASON_IDLE})
            suspects.emplace(socket.key(), Suspect{&socket, inflow});

    auto time = survey.time;
    for (int stretch = 0; stretch < stretches_to_suspect && !suspects.empty(); ++stretch) {
        Duration pause{};
        for (const auto& entry : suspects)
            pause = std::max(pause, stretch_for(entry.second.last));
        const auto later = look_again(pause);
        std::map<Socket::Key, Suspect> remaining;
        for (const auto& socket : later.sockets) {
            const auto found = suspects.find(socket.key());
            if (found == suspects.end())
                continue;
            const auto inflow = inflow_of(socket.connection);
            if (const auto scale =
                    matching_proxy_scale(found->second.last, inflow, later.time - time))
                remaining.emplace(found->first, Suspect{found->second.socket, inflow, scale});
        }
        suspects = std::move(remaining);
        time = later.time;
    }
    for (const auto& entry : suspects)
        entry.second.socket->proxy_scale = entry.second.scale;
}

std::string describe_size(const Connection& connection, Direction direction) {
    const auto& buffer = connection.buffer[direction];
    if (connection.observed && buffer.decision)
        return fmt::format("{}({})", rounded_size(buffer.size),
                           rounded_size(buffer.decision->granted));
    return rounded_size(buffer.size);
}

std::string render_sockets(const std::vector<Socket>& sockets, const Style& style) {
    if (sockets.empty())
        return "There are no connections to list.\n";

    std::set<Reason> reasons;
    bool observed = false;
    bool outer_rule = false;
    for (const auto& socket : sockets) {
        observed = observed || socket.connection.observed;
        for (const auto way : directions) {
            const auto& buffer = socket.connection.buffer[way];
            outer_rule = outer_rule || (buffer.limited_by && !buffer.limited_by->name);
            reasons.insert(buffer.reason);
        }
    }
    const auto table = wide_table(sockets);
    return (table.full_width() <= style.width ? table.render(style)
                                              : render_narrow(sockets, style)) +
           '\n' + render_legend(reasons, observed, outer_rule, style) +
           render_marks(sockets, style);
}

} // namespace autosize::cli
