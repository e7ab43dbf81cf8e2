// SPDX-License-Identifier: GPL-2.0
#include "lib/reason.h"

#include <algorithm>
#include <array>

#include <fmt/core.h>

namespace autosize {
namespace {

struct Wording {
    tcp_autosize_reason number;
    std::string_view word;
    std::string_view phrase;
};

constexpr auto wordings = std::to_array<Wording>({
    {TCP_AUTOSIZE_REASON_PATH, "path", "limited by the network or the peer's window"},
    {TCP_AUTOSIZE_REASON_READER, "reader", "limited by the application, which reads slowly"},
    {TCP_AUTOSIZE_REASON_WRITER, "writer", "limited by the application, which writes slowly"},
    {TCP_AUTOSIZE_REASON_IDLE, "idle", "no data moves"},
    {TCP_AUTOSIZE_REASON_BUDGET, "budget",
     "limited by its share of a budget; raise --send-budget or --recv-budget"},
    {TCP_AUTOSIZE_REASON_CEILING, "ceiling",
     "limited by --max-buf, or by the size that the application set"},
    {TCP_AUTOSIZE_REASON_WSCALE, "window-scale",
     "limited by the scale agreed in the handshake; reconnect for a larger one"},
    {TCP_AUTOSIZE_REASON_PRESSURE, "pressure",
     "limited by memory pressure from net.ipv4.tcp_mem or memory.max"},
    {TCP_AUTOSIZE_REASON_NO_RULE, "no-rule",
     "not managed: no rule covers it; see 'tcp-autosize enable --help'"},
    {TCP_AUTOSIZE_REASON_OFF, "off", "not managed: its rule's policy is off"},
    {TCP_AUTOSIZE_REASON_OPTED_OUT, "opted-out",
     "not managed: the application chose TCP_AUTOSIZE_OFF"},
    {TCP_AUTOSIZE_REASON_APP_BUFFER, "app-buffer",
     "not managed: the application set the size; see --app-buffers"},
    {TCP_AUTOSIZE_REASON_LOOPBACK, "loopback", "not managed: it never leaves this host"},
    {TCP_AUTOSIZE_REASON_NO_WSCALE, "no-window-scale",
     "not managed: the peer refused window scaling"},
    {TCP_AUTOSIZE_REASON_MPTCP, "mptcp", "not managed: MPTCP sizes its own subflows"},
    {TCP_AUTOSIZE_REASON_KERNEL, "kernel", "not managed: the kernel owns the socket"},
    {TCP_AUTOSIZE_REASON_REPAIR, "repair", "not managed: TCP_REPAIR is on"},
    {TCP_AUTOSIZE_REASON_CONNECTING, "connecting", "not managed yet: the handshake is not over"},
    {TCP_AUTOSIZE_REASON_NO_MEMORY, "no-memory", "not managed yet: no memory for its state"},
    {TCP_AUTOSIZE_REASON_NO_HOOK, "no-hook",
     "not managed: the congestion hook sizes only CUBIC; see --send-hook"},
});

const Wording* wording_of(Reason reason) {
    const auto* found = std::find_if(wordings.begin(), wordings.end(), [reason](const auto& entry) {
        return Reason{entry.number} == reason;
    });
    return found == wordings.end() ? nullptr : found;
}

} // namespace

std::string to_string(Reason reason) {
    const auto* wording = wording_of(reason);
    return wording ? std::string(wording->word)
                   : fmt::format("unknown-{}", static_cast<std::uint32_t>(reason));
}

std::string_view explain(Reason reason) {
    const auto* wording = wording_of(reason);
    return wording ? wording->phrase : "the module is newer than this program; upgrade the tools";
}

} // namespace autosize
