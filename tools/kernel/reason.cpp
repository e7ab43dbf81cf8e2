// SPDX-License-Identifier: GPL-2.0
#include "kernel/reason.h"

#include <algorithm>
#include <array>

#include <fmt/core.h>

namespace autosize {
namespace {

struct Wording {
    tcp_autosize_reason number;
    std::string_view word;
    std::string_view state; // follows "it is" or "they are"
    std::string_view advice{};
};

constexpr auto wordings = std::to_array<Wording>({
    {TCP_AUTOSIZE_REASON_PATH, "path", "limited by the network or the peer"},
    {TCP_AUTOSIZE_REASON_READER, "reader", "waiting for the program to read"},
    {TCP_AUTOSIZE_REASON_WRITER, "writer", "waiting for the program to write"},
    {TCP_AUTOSIZE_REASON_IDLE, "idle", "idle", "no data moves"},
    {TCP_AUTOSIZE_REASON_BUDGET, "budget", "limited by a budget",
     "raise --send-budget or --recv-budget to give it more"},
    {TCP_AUTOSIZE_REASON_CEILING, "ceiling", "limited by --max-buf or the program's own size"},
    {TCP_AUTOSIZE_REASON_WSCALE, "window-scale", "limited by the window scale of the handshake",
     "reconnect to get a larger one, if --window-scale and --max-buf allow it"},
    {TCP_AUTOSIZE_REASON_PRESSURE, "pressure", "limited by memory pressure",
     "see net.ipv4.tcp_mem and the cgroup's memory.max"},
    {TCP_AUTOSIZE_REASON_KERNEL_CEILING, "kernel-ceiling", "limited by tcp_wmem or tcp_rmem",
     "without --observe, the rule would lift that limit"},
    {TCP_AUTOSIZE_REASON_WMEM_MAX, "wmem-max", "limited by net.core.wmem_max",
     "'tcp-autosize doctor' shows how to raise it"},
    {TCP_AUTOSIZE_REASON_NO_RULE, "no-rule", "not covered by any rule",
     "see 'tcp-autosize enable --help'"},
    {TCP_AUTOSIZE_REASON_OFF, "off", "under a rule whose policy is off"},
    {TCP_AUTOSIZE_REASON_OPTED_OUT, "opted-out", "left alone at the program's request"},
    {TCP_AUTOSIZE_REASON_APP_BUFFER, "app-buffer", "left at the size that the program set",
     "--app-buffers changes that"},
    {TCP_AUTOSIZE_REASON_LOOPBACK, "loopback", "on loopback, which is left alone",
     "--loopback cuts a program's standing backlogs there"},
    {TCP_AUTOSIZE_REASON_NO_WSCALE, "no-window-scale", "left alone for lack of window scaling"},
    {TCP_AUTOSIZE_REASON_MPTCP, "mptcp", "sized by MPTCP"},
    {TCP_AUTOSIZE_REASON_KERNEL, "kernel", "owned by the kernel, and left alone",
     "only the host's rule raises such buffers, and never those of a sockmap or of SMC"},
    {TCP_AUTOSIZE_REASON_REPAIR, "repair", "left alone while TCP_REPAIR is on"},
    {TCP_AUTOSIZE_REASON_CONNECTING, "connecting", "still connecting"},
    {TCP_AUTOSIZE_REASON_NO_MEMORY, "no-memory", "left alone until the module can get memory"},
    {TCP_AUTOSIZE_REASON_NO_HOOK, "no-hook", "not on CUBIC, which the congestion hook needs",
     "--send-hook packet sizes every sender"},
    {TCP_AUTOSIZE_REASON_CONTROL, "control", "in the control group", "see --sample"},
    {TCP_AUTOSIZE_REASON_SKIPPED, "skipped", "left alone by --skip-port or --skip-peer"},
    {TCP_AUTOSIZE_REASON_OPENED_BEFORE, "opened-before", "older than the rule",
     "the BPF engine takes open connections over only from Linux 6.12 on"},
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

std::string explain(Reason reason) {
    const auto* wording = wording_of(reason);
    if (!wording)
        return "the module is newer than this program; upgrade the tools";
    return fmt::format("{}{}{}", wording->state, wording->advice.empty() ? "" : "; ",
                       wording->advice);
}

std::string so_many_are(std::size_t count, Reason reason) {
    const auto* wording = wording_of(reason);
    return fmt::format("{} {} {}", count, count == 1 ? "is" : "are",
                       wording ? std::string(wording->state) : "marked " + to_string(reason));
}

} // namespace autosize
