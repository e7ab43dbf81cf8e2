// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/network.h"

#include <algorithm>
#include <thread>

#include <sched.h>

#include <fmt/core.h>

#include "selftests/testbed/loss.h"
#include "selftests/testbed/system.h"

namespace testbed {
namespace {

using namespace std::chrono_literals;

// The last part of an address.
constexpr int end_host = 1;
constexpr int router_host = 2;

// Enough that the delay line never drops an ACK.
constexpr int netem_limit_packets = 1'000'000;

// tbf wakes by timer and keeps its rate only if the bucket outlasts the timer's lateness.
constexpr Duration burst_time = 1ms;
constexpr Bytes ethernet_header{14};

struct Interface {
    std::size_t path;
    End side;
    int host;

    std::string mac() const {
        return fmt::format("02:00:00:{:02x}:{:02x}:{:02x}", path, static_cast<int>(side), host);
    }
    std::string ip(Family family) const {
        return family == Family::ipv4
                   ? fmt::format("10.{}.{}.{}", path, static_cast<int>(side), host)
                   : fmt::format("fd00:{}:{}::{}", path, static_cast<int>(side), host);
    }
    Interface peer() const { return {path, side, host == end_host ? router_host : end_host}; }
    std::string name() const {
        if (host == end_host)
            return Network::device(path);
        return fmt::format("{}{}", side == End::sender ? "back" : "forth", path);
    }
};

// A kernel that was started with ipv6.disable=1 has none.
bool has_ipv6() {
    return ::access("/proc/sys/net/ipv6", F_OK) == 0;
}

// Neighbours are static, so that the first round trip is no longer than the others.
std::string bring_up(const Interface& link) {
    const auto address = [&link](Family family, std::string_view length_and_flags) {
        return fmt::format("address add {1}/{2} dev {0}\nneighbour add {3} lladdr {4} dev {0}\n",
                           link.name(), link.ip(family), length_and_flags, link.peer().ip(family),
                           link.peer().mac());
    };
    auto ipv4 = fmt::format("link set {} up\n", link.name()) + address(Family::ipv4, "24");
    if (!has_ipv6())
        return ipv4;
    return fmt::format("link set {} addrgenmode none\n", link.name()) + ipv4 +
           address(Family::ipv6, "64 nodad");
}

std::string add_routes(const Interface& link) {
    auto routes =
        fmt::format("route add 10.{}.0.0/16 via {}\n", link.path, link.peer().ip(Family::ipv4));
    if (has_ipv6())
        routes +=
            fmt::format("route add fd00:{}::/32 via {}\n", link.path, link.peer().ip(Family::ipv6));
    return routes;
}

// netem loses a whole GSO batch at a time, so a lossy path carries single segments.
std::string add_veth(const Interface& link, const Netns& far_end, const Path& path) {
    return fmt::format("link add name {0} address {1} mtu {5} type veth "
                       "peer name {2} address {3} mtu {5} netns {4}{6}\n",
                       link.name(), link.mac(), link.peer().name(), link.peer().mac(),
                       far_end.path(), path.mtu.count,
                       path.loss_percent > 0 ? " gso_max_segs 1" : "");
}

std::string slot_option(const Slots& slots) {
    if (slots.most == Duration{})
        return "";
    return fmt::format(" slot {}us {}us", slots.least / 1us, slots.most / 1us);
}

std::string disturbance(const Path& path) {
    auto options = slot_option(path.data_slots);
    if (path.reorder_percent > 0)
        options += fmt::format(" delay 1ms reorder {}%", path.reorder_percent);
    return options;
}

// A device has one queue, so what befalls data after the bottleneck needs a device of its own.
void disturb(const Netns& receiver, std::size_t index, const Path& path) {
    if (disturbance(path).empty())
        return;
    receiver.shell(fmt::format(
        "ip link add air{0} up type ifb && tc qdisc add dev air{0} root netem limit {1}{2} && "
        "tc qdisc add dev {3} ingress && "
        "tc filter add dev {3} ingress matchall action mirred egress redirect dev air{0}",
        index, netem_limit_packets, disturbance(path), Network::device(index)));
}

std::string shape(std::size_t index, const Path& path) {
    if (path.rate == Rate{})
        return "";
    auto commands =
        fmt::format("qdisc replace dev back{} root netem delay {}us limit {}{}\n", index,
                    path.rtt / 1us, netem_limit_packets, slot_option(path.ack_slots));
    const bool lossy = path.loss_percent > 0;
    if (lossy)
        commands += fmt::format("qdisc replace dev forth{} root handle 1: netem\n", index);
    const Bytes smallest_burst = (path.mtu + ethernet_header) * 2;
    return commands +
           fmt::format("qdisc replace dev forth{} {} handle 2: tbf rate {}bit burst {} limit {}\n",
                       index, lossy ? "parent 1:1" : "root", path.rate.bits_per_second,
                       std::max({path.rate * burst_time, path.least_burst, smallest_burst}).count,
                       path.queue.count);
}

void start_losing(const Netns& router, std::size_t index, const Path& path) {
    if (path.loss_percent == 0)
        return;
    const double again = path.burst_percent > 0 ? path.burst_percent : path.loss_percent;
    const std::uint64_t seed =
        path.loss_seed == 0 ? 0 : path.loss_seed * Network::max_paths + index;
    set_loss(router, Interface{index, End::receiver, router_host}.name(),
             {path.loss_percent / 100, again / 100, seed});
}

void run_batch(const Netns& netns, std::string_view program, const std::string& commands) {
    netns.shell(fmt::format("printf %s {} | {} -batch -", shell_word(commands), program));
}

} // namespace

Network::Network(const std::vector<Path>& paths) {
    std::string links;
    std::string shaping;
    for (std::size_t index = 0; index < paths.size(); ++index) {
        for (const End end : {End::sender, End::receiver}) {
            const Interface link{index, end, router_host};
            links += add_veth(link, at(end), paths[index]) + bring_up(link);
        }
        shaping += shape(index, paths[index]);
    }
    router_.set_sysctl("net.ipv4.ip_forward", "1");
    if (has_ipv6())
        router_.set_sysctl("net.ipv6.conf.all.forwarding", "1");
    run_batch(router_, "ip", links);
    run_batch(router_, "tc", shaping);
    for (std::size_t index = 0; index < paths.size(); ++index)
        start_losing(router_, index, paths[index]);

    for (const End end : {End::sender, End::receiver}) {
        std::string commands = "link set lo up\n";
        for (std::size_t index = 0; index < paths.size(); ++index)
            commands += bring_up({index, end, end_host}) + add_routes({index, end, end_host});
        run_batch(at(end), "ip", commands);
    }
    for (std::size_t index = 0; index < paths.size(); ++index)
        disturb(receiver_, index, paths[index]);
}

void Network::reshape(std::size_t index, const Path& path) const {
    // An idle guest skips ahead in virtual time while it waits for the host to supply tc.
    const std::jthread keep_busy([](const std::stop_token& stop) {
        const sched_param lowest{};
        ::sched_setscheduler(0, SCHED_IDLE, &lowest);
        while (!stop.stop_requested())
            std::this_thread::yield();
    });
    run_batch(router_, "tc", shape(index, path));
    start_losing(router_, index, path);
}

Address Network::address(End end, Family family, std::size_t path) {
    return Address(Interface{path, end, end_host}.ip(family));
}

std::string Network::device(std::size_t path) {
    return fmt::format("path{}", path);
}

} // namespace testbed
