// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/traffic.h"

#include <algorithm>

#include <poll.h>

#include "selftests/testbed/cgroup.h"
#include "tcp_autosize.h"

namespace bench {
namespace {

using namespace testbed;
using State = Flow::State;

void choose_policy(const Socket& socket, int option, std::optional<int> policy) {
    if (policy)
        check(::setsockopt(socket.fd(), IPPROTO_TCP, option, &*policy, sizeof *policy),
              "choose a group's policy, which needs the module and the right direction");
}

// Linux rewrites a receiver's clamp when it learns what the segments cost.
void keep_window(const Socket& receiver, Bytes size) {
    const auto window = static_cast<int>(size.count);
    if (receiver.option(SOL_SOCKET, SO_ACCEPTCONN) == 0 &&
        receiver.option(IPPROTO_TCP, TCP_WINDOW_CLAMP) != window)
        receiver.set_option(IPPROTO_TCP, TCP_WINDOW_CLAMP, window);
}

// The kernel loads its modules for TLS at their first use, and the clock runs on meanwhile.
void load_tls(const Netns& netns) {
    const Socket listener(netns, Family::ipv4);
    listener.bind(Address("127.0.0.1"));
    listener.listen();
    const Socket client(netns, Family::ipv4);
    client.connect(listener.local_address());
    client.start_tls();
    client.reset_on_close();
}

// A SYN proxy keeps no state, so nothing makes up for the loss of a handshake's last ACK.
Socket join(const Socket& sender, const Socket& listener) {
    constexpr int patience_ms = 10'000;
    for (;;) {
        sender.connect(listener.local_address());
        pollfd arrival{listener.fd(), POLLIN, 0};
        if (check(::poll(&arrival, 1, patience_ms), "wait for a connection") > 0)
            return listener.accept();
        const sockaddr nowhere{AF_UNSPEC, {}};
        check(::connect(sender.fd(), &nowhere, sizeof nowhere), "disconnect");
    }
}

void close(Member& member) {
    member.retransmissions = member.flow.sender().info().tcpi_total_retrans;
    member.flow.close();
}

// A connection that breaks is a result.  Any other failure ends the run.
void watch(Member& member) try {
    const Flow& flow = member.flow;
    if (member.flow.poll() == State::finished)
        member.finished_at = std::max(flow.writer().last_write(), flow.reader().done_at());
} catch (const autosize::SystemError& error) {
    constexpr std::array broken{ECONNRESET, ETIMEDOUT, EPIPE, ECONNREFUSED, ECONNABORTED, ENOTCONN};
    if (std::ranges::find(broken, error.code()) == broken.end())
        throw;
    member.resets = 1;
    close(member);
}

} // namespace

bool Member::open() const {
    return flow.state() == State::running || flow.state() == State::finished;
}

Traffic::Traffic(const Scenario& scenario, const Network& network, bool verify) {
    for (const auto& group : scenario.groups) {
        if (group.encryption == Encryption::kernel_tls)
            load_tls(network.sender());
        std::optional<Cgroup> cgroup;
        std::optional<Cgroup::Visit> visit;
        if (!group.cgroup.empty())
            visit.emplace(cgroup.emplace(group.cgroup));
        std::uniform_int_distribution<Duration::rep> delay(
            0, group.spread.value_or(Duration{}).count());
        for (std::size_t made = 0; made < group.count; ++made) {
            add(group, group.path + (group.lanes > 0 ? made % group.lanes : 0), scenario.family,
                network, verify);
            members_.back().start = group.start + Duration(delay(random_));
            if (group.lanes > 0 && made >= group.lanes)
                members_.back().follows = &members_[members_.size() - 1 - group.lanes];
        }
    }
    for (const auto& noise : scenario.noises)
        noises_.emplace_back(noise, network, random_());
}

void Traffic::add(const Group& group, std::size_t path, Family family, const Network& network,
                  bool verify) {
    Socket sender(network.sender(), family);
    Socket receiver(group.loopback ? network.sender() : network.receiver(), family);
    for (const Socket* socket : {&sender, &receiver}) {
        if (!group.options.at)
            group.options.apply(*socket);
        if (group.kind == Kind::program)
            socket->set_option(IPPROTO_TCP, TCP_NODELAY, 1);
    }
    choose_policy(sender, TCP_SNDBUF_AUTOSIZE, group.send_policy);
    choose_policy(receiver, TCP_RCVBUF_AUTOSIZE, group.recv_policy);
    sender.set_congestion_control(group.congestion_control);
    receiver.bind(Network::address(group.loopback ? End::sender : End::receiver, family, path));
    receiver.listen();
    if (group.kind == Kind::program)
        receiver = join(sender, receiver);
    members_.emplace_back(group, std::move(sender), std::move(receiver), verify);
}

void Traffic::run_until(Duration time) {
    if (!origin_)
        origin_ = Clock::now();
    std::this_thread::sleep_until(*origin_ + time);
    for (Member& member : members_)
        advance(member, time);
    for (auto& noise : noises_)
        noise.send_until(time);
}

void Traffic::advance(Member& member, Duration time) const {
    const Group& group = member.group;
    Flow& flow = member.flow;
    if (flow.state() == State::waiting && time >= member.start &&
        (member.follows == nullptr || member.follows->flow.state() == State::closed)) {
        const auto origin = origin_.value_or(Clock::now());
        member.start = Clock::now() - origin;
        flow.start(origin);
    } else if (flow.state() == State::running) {
        watch(member);
    }
    if (!member.open())
        return;
    if (group.window)
        keep_window(flow.receiver(), *group.window);
    if (const auto at = group.options.at; at && *at <= time && time - tick < *at)
        for (const Socket* socket : {&flow.sender(), &flow.receiver()})
            group.options.apply(*socket);
    if ((group.close && time >= *group.close) || (group.transient() && member.finished_at))
        close(member);
}

// Beside programs, other flows are only their rivals, and do not keep a run going.
bool Traffic::over() const {
    const auto is_program = [](const Member& member) { return member.group.kind == Kind::program; };
    const bool has_programs = std::ranges::any_of(members_, is_program);
    return std::ranges::all_of(members_, [&](const Member& member) {
        const bool closed = member.flow.state() == State::closed;
        return has_programs ? !is_program(member) || member.finished_at || closed
                            : member.group.transient() && closed;
    });
}

void Traffic::mark_last_bytes() {
    for (Member& member : members_) {
        if (member.group.kind != Kind::program || !member.open())
            continue;
        // A writer that is blocked does not know how much of its call has been taken.
        const tcp_info info = member.flow.sender().info();
        const Bytes taken{info.tcpi_bytes_sent - info.tcpi_bytes_retrans + info.tcpi_notsent_bytes};
        if (taken > member.flow.reader().received())
            member.flow.reader().mark(taken);
    }
}

} // namespace bench
