// SPDX-License-Identifier: GPL-2.0
#include "views/page.h"

#include <fmt/core.h>

#include "base/text.h"
#include "views/plot.h"

namespace autosize::cli {
namespace {

constexpr std::string_view guide =
    "<p><b>buffer</b> is the limit and <b>queued</b> what fills it; both count the kernel's "
    "overhead. <b>window</b> is the peer's when sending and ours when receiving; it and "
    "<b>cwnd</b> count payload. The band under a plot gives the reason for the buffer's size: "
    "point at it for more.</p>\n";

std::string index_row(const Track& track, std::size_t number) {
    const auto& socket = track.socket;
    return fmt::format(
        R"(<tr><td><a href="#c{}">{}</a><td>{}<td>{})"
        R"(<td class="number">{}<td class="number">{}<td>{})"
        "\n",
        number, html_escaped(socket.owner()), html_escaped(to_string(socket.connection.local)),
        html_escaped(to_string(socket.connection.remote)),
        rounded_size(track.moved(Direction::send)), rounded_size(track.moved(Direction::recv)),
        html_escaped(socket.rule.value_or("none")));
}

std::string figure(const Track& track, Direction way, Duration span) {
    const auto& buffer = track.socket.connection.buffer[way];
    const auto lifetime = track.samples.back().time - track.samples.front().time;
    std::vector<std::string> facts{to_string(track.moved(way) / lifetime)};
    if (buffer.rtt != Duration::zero())
        facts.push_back("RTT " + to_string(buffer.rtt));
    if (buffer.decision)
        facts.push_back("policy " + buffer.decision->policy);
    return fmt::format("<figure><figcaption><b>{}</b> {}</figcaption>\n{}</figure>\n",
                       way == Direction::send ? "Sending" : "Receiving", html_escaped(join(facts)),
                       render_plot(track, way, span));
}

std::string section(const Track& track, std::size_t number, Duration span) {
    const auto& socket = track.socket;
    return fmt::format(
        "<section id=\"c{}\"><h2><bdi>{}</bdi>: {} to {}</h2>\n"
        "<p>cgroup <bdi>{}</bdi>, rule <bdi>{}</bdi>{}</p>\n"
        "<div class=\"plots\">{}{}</div></section>\n",
        number, html_escaped(socket.owner()), html_escaped(to_string(socket.connection.local)),
        html_escaped(to_string(socket.connection.remote)),
        html_escaped(socket.cgroup.value_or("unknown")), html_escaped(socket.rule.value_or("none")),
        socket.connection.observed ? " (observing only)" : "", figure(track, Direction::send, span),
        figure(track, Direction::recv, span));
}

std::string scope(const Recording& recording) {
    if (recording.tracks.empty())
        return "No connection was seen.";
    const auto all = counted(recording.connections, "connection");
    if (recording.tracks.size() == recording.connections)
        return all + ", the busiest first.";
    return fmt::format("The busiest {} of {}.", recording.tracks.size(), all);
}

} // namespace

std::string render_page(const Recording& recording, std::string_view host) {
    auto page =
        open_page(fmt::format("TCP buffers on {}", host)) +
        fmt::format("<p>{}, for {}, every {}. {}</p>\n",
                    html_escaped(local_time(recording.started, "%F %T %Z")),
                    to_string(recording.duration), to_string(recording.interval), scope(recording));
    if (recording.tracks.empty())
        return page + "</html>\n";

    std::string rows;
    std::string sections;
    std::size_t number = 0;
    for (const auto& track : recording.tracks) {
        rows += index_row(track, ++number);
        sections += section(track, number, recording.duration);
    }
    return fmt::format(R"({}{}<div class="index"><table><tr><th>Process<th>Local<th>Remote)"
                       R"(<th class="number">Sent<th class="number">Received<th>Rule)"
                       "\n{}</table></div>\n{}</html>\n",
                       page, guide, rows, sections);
}

} // namespace autosize::cli
