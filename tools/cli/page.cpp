// SPDX-License-Identifier: GPL-2.0
#include "cli/page.h"

#include <fmt/core.h>

#include "cli/plot.h"
#include "lib/file.h"
#include "lib/text.h"

namespace autosize::cli {
namespace {

constexpr std::string_view head = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
:root { color-scheme: light dark; --paper: #fff; --ink: #1c2128; --faint: #5f6873; --line: #dde1e6 }
@media (prefers-color-scheme: dark) {
  :root { --paper: #15181d; --ink: #e3e7ec; --faint: #9aa4b0; --line: #333a44 }
}
body { font: 15px/1.45 system-ui, sans-serif; color: var(--ink); background: var(--paper);
  max-width: 1150px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em; margin: 0 }
h2 { font-size: 1.1em; margin: 0 }
p { color: var(--faint); margin: .3em 0 }
section { border-top: 1px solid var(--line); margin-top: 1.5em; padding-top: 1em }
.index { overflow-x: auto; margin-top: 1em }
table { border-collapse: collapse; white-space: nowrap }
th, td { text-align: left; padding: .15em 1.5em .15em 0 }
.number { text-align: right; font-variant-numeric: tabular-nums }
.plots { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(420px, 100%), 1fr));
  gap: 0 2em }
figure { margin: .6em 0 0 }
svg text { font-size: 11px; fill: var(--faint) }
svg .reason { fill: var(--ink); pointer-events: none }
polyline { fill: none; stroke: currentColor; stroke-width: 1.8; stroke-linejoin: round;
  stroke-linecap: round }
polyline.window { stroke-dasharray: 5 4 }
polygon { fill: currentColor }
rect { stroke: var(--paper) }
.grid { stroke: var(--line) }
.queued { color: #56b4e966 } .window { color: #009e73 }
.buffer { color: #2b7bd6 } .cwnd { color: #d55e00 }
.free { fill: #009e7333 } .held { fill: #e69f0088 } .out { fill: #8883 }
.legend { font-size: .8em; color: var(--ink) }
.legend span { display: inline-block; margin-right: 1em }
.legend small { color: var(--faint) }
.legend i { display: inline-block; width: 1.1em; margin-right: .3em; vertical-align: middle;
  border-top: 3px solid }
.legend i.window { border-top-style: dashed } .legend i.queued { border-top-width: 10px }
)";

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

std::string host_name() {
    return try_read("/proc/sys/kernel/hostname").value_or("this host");
}

std::string open_page(std::string_view title, std::string_view more_style) {
    return fmt::format("{0}{1}</style>\n<title>{2}</title>\n<h1>{2}</h1>\n", head, more_style,
                       html_escaped(title));
}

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
