// SPDX-License-Identifier: GPL-2.0
#include "output/page.h"

#include <fmt/core.h>

#include "base/file.h"
#include "base/text.h"

namespace autosize {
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

} // namespace

std::string host_name() {
    return try_read("/proc/sys/kernel/hostname").value_or("this host");
}

std::string open_page(std::string_view title, std::string_view more_style) {
    return fmt::format("{0}{1}</style>\n<title>{2}</title>\n<h1>{2}</h1>\n", head, more_style,
                       html_escaped(title));
}

} // namespace autosize
