// SPDX-License-Identifier: GPL-2.0
#include "assess/reading.h"

#include <algorithm>
#include <cstring>

#include <arpa/inet.h>
#include <linux/inet_diag.h>
#include <linux/netlink.h>
#include <linux/sock_diag.h>
#include <linux/tcp.h>

#include "base/error.h"
#include "kernel/netlink.h"

namespace autosize::assess {
namespace {

// The kernel's numbers.  <netinet/tcp.h> has them, but also an old struct tcp_info.
enum State { established = 1, fin_wait1 = 4, fin_wait2, close_wait = 8, last_ack, closing = 11 };

constexpr std::uint32_t wanted_states = 1 << established | 1 << fin_wait1 | 1 << fin_wait2 |
                                        1 << close_wait | 1 << last_ack | 1 << closing;

// These structures grow from kernel to kernel.  What an older one lacks reads as zero.
template <typename Struct>
Struct unpack(std::string_view bytes) {
    Struct value{};
    std::memcpy(&value, bytes.data(), std::min(bytes.size(), sizeof(value)));
    return value;
}

bool stays_on_host(const inet_diag_msg& header) {
    const auto* far = header.id.idiag_dst;
    const bool ipv4 = header.idiag_family == AF_INET;
    if (std::equal(far, far + (ipv4 ? 1 : 4), header.id.idiag_src))
        return true;
    const bool short_form = far[0] == 0 && far[1] == 0;
    if (ipv4 || (short_form && ntohl(far[2]) == 0xffff))
        return ntohl(far[ipv4 ? 0 : 3]) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return short_form && far[2] == 0 && ntohl(far[3]) == 1;
}

void add_info(Reading& reading, const tcp_info& info) {
    reading.scaled = (info.tcpi_options & TCPI_OPT_WSCALE) != 0;
    reading.timestamps = (info.tcpi_options & TCPI_OPT_TIMESTAMPS) != 0;
    reading.sack = (info.tcpi_options & TCPI_OPT_SACK) != 0;
    reading.recv_scale = info.tcpi_rcv_wscale;
    reading.side.send.waiting = {info.tcpi_notsent_bytes};
    reading.side.send.moved = {info.tcpi_bytes_acked};
    reading.side.send.window = {info.tcpi_snd_wnd};
    reading.side.recv.moved = {info.tcpi_bytes_received};
    reading.side.recv.window = {std::min(info.tcpi_rcv_ssthresh, 0xffffU << reading.recv_scale)};
    reading.rtt = {Duration(info.tcpi_rtt), Duration(info.tcpi_rcv_rtt)};
    reading.least_rtt = Duration(info.tcpi_min_rtt == ~0U ? 0 : info.tcpi_min_rtt);
    reading.since_data = std::chrono::milliseconds(info.tcpi_last_data_recv);
    reading.delivery_rate = {info.tcpi_delivery_rate * 8};
    reading.totals = {.buffer_limited = Duration(info.tcpi_sndbuf_limited),
                      .window_limited = Duration(info.tcpi_rwnd_limited),
                      .segments = info.tcpi_data_segs_out,
                      .retransmitted = info.tcpi_total_retrans};
}

// Nothing for a connection that has ended, and lingers only as a timer.
std::optional<Reading> decode_reading(std::string_view message) {
    const auto header = unpack<inet_diag_msg>(message);
    const netlink::Attributes attributes(message.substr(std::min(message.size(), sizeof(header))));
    const auto info = attributes.find(INET_DIAG_INFO);
    const auto memory_info = attributes.find(INET_DIAG_SKMEMINFO);
    if (!info || !memory_info)
        return std::nullopt;

    const auto& id = header.id;
    Reading reading{.cookie = std::uint64_t{id.idiag_cookie[1]} << 32 | id.idiag_cookie[0],
                    .inode = header.idiag_inode,
                    .cgroup = attributes.number<CgroupId>(INET_DIAG_CGROUP_ID),
                    .peer = {std::to_array(id.idiag_dst), ntohs(id.idiag_dport),
                             header.idiag_family == AF_INET6},
                    .local_port = ntohs(id.idiag_sport)};
    if (attributes.nest(INET_DIAG_ULP_INFO).string(INET_ULP_INFO_NAME) == "mptcp")
        reading.route = Reading::Route::mptcp;
    else if (stays_on_host(header))
        reading.route = Reading::Route::loopback;
    add_info(reading, unpack<tcp_info>(*info));

    const auto memory = unpack<std::array<std::uint32_t, SK_MEMINFO_VARS>>(*memory_info);
    reading.side.send.buffer = {memory[SK_MEMINFO_SNDBUF]};
    reading.side.send.memory = {memory[SK_MEMINFO_WMEM_QUEUED]};
    reading.side.recv.buffer = {memory[SK_MEMINFO_RCVBUF]};
    reading.side.recv.memory = {memory[SK_MEMINFO_RMEM_ALLOC]};
    reading.side.recv.waiting = {header.idiag_rqueue};
    reading.totals.dropped = memory[SK_MEMINFO_DROPS];
    return reading;
}

} // namespace

Endpoint Peer::endpoint() const {
    const std::array<std::uint32_t, 4> mapped{0, 0, htonl(0xffff), address[0]};
    return endpoint_of((ipv6 ? address : mapped).data(), port);
}

void read_sockets(const std::function<void(const Reading&)>& visit) {
    for (const std::uint8_t family : {AF_INET, AF_INET6}) {
        inet_diag_req_v2 request{};
        request.sdiag_family = family;
        request.sdiag_protocol = IPPROTO_TCP;
        request.idiag_ext = 1 << (INET_DIAG_INFO - 1) | 1 << (INET_DIAG_SKMEMINFO - 1);
        request.idiag_states = wanted_states;
        try {
            netlink::dump_each(NETLINK_SOCK_DIAG, SOCK_DIAG_BY_FAMILY,
                               std::as_bytes(std::span(&request, 1)),
                               [&visit](std::string_view message) {
                                   if (const auto reading = decode_reading(message))
                                       visit(*reading);
                               });
        } catch (const Rejection& rejection) {
            throw Error("the kernel does not list its TCP sockets: {}; it needs "
                        "CONFIG_INET_TCP_DIAG, so try 'sudo modprobe tcp_diag'",
                        rejection.what());
        }
    }
}

} // namespace autosize::assess
