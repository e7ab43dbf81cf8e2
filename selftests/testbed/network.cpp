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
    Wiring wiring = Wiring::routed;

    std::string mac() const {
        return fmt::format("02:00:00:{:02x}:{:02x}:{:02x}", path, static_cast<int>(side), host);
    }
    std::string ip(Family family) const {
        return family == Family::ipv4
                   ? fmt::format("10.{}.{}.{}", path, static_cast<int>(side), host)
                   : fmt::format("fd00:{}:{}::{}", path, static_cast<int>(side), host);
    }
    Interface peer() const {
        if (wiring == Wiring::direct)
            return {path, side == End::sender ? End::receiver : End::sender, end_host, wiring};
        return {path, side, host == end_host ? router_host : end_host, wiring};
    }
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
    const auto hop = [&link](Family family) {
        return link.wiring == Wiring::direct ? "dev " + link.name()
                                             : "via " + link.peer().ip(family);
    };
    auto routes = fmt::format("route add 10.{}.0.0/16 {}\n", link.path, hop(Family::ipv4));
    if (has_ipv6())
        routes += fmt::format("route add fd00:{}::/32 {}\n", link.path, hop(Family::ipv6));
    return routes;
}

std::string add_veth(const Interface& link, const Netns& far_end, const Path& path) {
    return fmt::format("link add name {0} address {1} mtu {5} type veth "
                       "peer name {2} address {3} mtu {5} netns {4}\n",
                       link.name(), link.mac(), link.peer().name(), link.peer().mac(),
                       far_end.path(), path.mtu.count);
}

// netem loses a whole GSO batch at a time, so a lossy path carries single segments.
std::string limit_gso(const Interface& link, const Path& path) {
    const unsigned segments = path.loss_percent > 0 ? 1 : path.gso_segments;
    return segments == 0 ? "" : fmt::format("link set {} gso_max_segs {}\n", link.name(), segments);
}

void add_firewall(const Network& network, std::size_t index, Firewall firewall) {
    const auto add_chain = [index](const Netns& netns, std::string_view hook,
                                   std::string_view priority, std::string_view rules) {
        netns.shell(fmt::format("nft 'table inet path{} {{ chain {} {{ "
                                "type filter hook {} priority {}; iifname != "
                                "{{ path{}, back{}, forth{} }} accept; {}; }}; }}'",
                                index, hook, hook, priority, index, index, index, rules));
    };
    const char* loose = "net.netfilter.nf_conntrack_tcp_loose";
    switch (firewall) {
    case Firewall::none:
        break;
    case Firewall::synproxy:
        add_chain(network.receiver(), "prerouting", "raw", "tcp flags syn notrack");
        add_chain(network.receiver(), "input", "filter",
                  "meta l4proto tcp ct state invalid,untracked "
                  "synproxy mss 1460 wscale 7 timestamp sack-perm; ct state invalid drop");
        network.receiver().set_sysctl(loose, "0");
        break;
    case Firewall::strict:
        add_chain(network.router(), "forward", "filter", "ct state invalid drop");
        network.router().set_sysctl(loose, "0");
        break;
    case Firewall::mss_clamp:
        add_chain(network.router(), "forward", "filter",
                  "tcp flags syn tcp option maxseg size set 1200");
        break;
    }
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
    const bool lossy = path.loss_percent > 0 || path.corrupt_percent > 0;
    if (lossy)
        commands += fmt::format("qdisc replace dev forth{} root handle 1: netem corrupt {}%\n",
                                index, path.corrupt_percent);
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

Network::Network(const std::vector<Path>& paths, Netns sender, Netns router, Netns receiver)
    : sender_(std::move(sender)), router_(std::move(router)), receiver_(std::move(receiver)) {
    std::string links;
    std::string shaping;
    for (std::size_t index = 0; index < paths.size(); ++index) {
        const Path& path = paths[index];
        if (path.wiring == Wiring::direct) {
            run_batch(sender_, "ip",
                      add_veth({index, End::sender, end_host, path.wiring}, receiver_, path));
            continue;
        }
        const Interface back{index, End::sender, router_host};
        const Interface forth{index, End::receiver, router_host};
        links += add_veth(back, sender_, path);
        if (path.wiring == Wiring::cards)
            for (const auto& [home, link] :
                 {std::pair{&router_, forth}, {&receiver_, forth.peer()}})
                cards_.push_back(std::make_unique<Card>(cards_.size(), *home, link.name(),
                                                        link.mac(), path.mtu));
        else
            links += add_veth(forth, receiver_, path);
        links += bring_up(back) + bring_up(forth);
        shaping += shape(index, path);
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
        for (std::size_t index = 0; index < paths.size(); ++index) {
            const Interface link{index, end, end_host, paths[index].wiring};
            commands += limit_gso(link, paths[index]) + bring_up(link) + add_routes(link);
        }
        run_batch(at(end), "ip", commands);
    }
    for (std::size_t index = 0; index < paths.size(); ++index) {
        disturb(receiver_, index, paths[index]);
        add_firewall(*this, index, paths[index].firewall);
    }
    for (const auto& card : cards_)
        card->await_carrier();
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
