// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/traffic.h"

#include <algorithm>
#include <array>
#include <span>

#include <sys/epoll.h>
#include <sys/timerfd.h>

#include "selftests/testbed/cgroup.h"
#include "tcp_autosize.h"

namespace bench {
namespace {

using namespace testbed;

// An event's tag is an index above a role.
constexpr int role_bits = 8;
constexpr std::uint64_t timer_tag = ~std::uint64_t{0};

void add_to_epoll(const Descriptor& epoll, int fd, std::uint32_t events, std::uint64_t tag) {
    epoll_event event{.events = events, .data = {.u64 = tag}};
    check(::epoll_ctl(epoll.get(), EPOLL_CTL_ADD, fd, &event), "epoll_ctl");
}

// As an ordinary program would, so wmem_max and rmem_max cap what it asks for.
void set_options(const Socket& socket, const Group& group) {
    if (group.sndbuf)
        socket.set_option(SOL_SOCKET, SO_SNDBUF, static_cast<int>(group.sndbuf->count));
    if (group.rcvbuf)
        socket.set_option(SOL_SOCKET, SO_RCVBUF, static_cast<int>(group.rcvbuf->count));
    if (group.mss)
        socket.set_option(IPPROTO_TCP, TCP_MAXSEG, static_cast<int>(group.mss->count));
}

void choose_policy(const Socket& socket, int option, std::optional<int> policy) {
    if (policy)
        check(::setsockopt(socket.fd(), IPPROTO_TCP, option, &*policy, sizeof *policy),
              "choose a group's policy, which needs the module and the right direction");
}

} // namespace

Traffic::Traffic(const Scenario& scenario, const Network& network, bool verify)
    : epoll_(::epoll_create1(EPOLL_CLOEXEC), "epoll_create1"),
      timer_(::timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC), "timerfd_create") {
    add_to_epoll(epoll_, timer_.get(), EPOLLIN, timer_tag);
    for (const auto& group : scenario.groups) {
        std::optional<Cgroup> cgroup;
        std::optional<Cgroup::Visit> visit;
        if (!group.cgroup.empty())
            visit.emplace(cgroup.emplace(group.cgroup));
        for (std::size_t lane = 0; lane < std::max<std::size_t>(group.lanes, 1); ++lane)
            add_lane(group, lane, scenario.family, network, verify);
    }
    for (const auto& noise : scenario.noises)
        noises_.emplace_back(noise, network, random_());
}

void Traffic::add_lane(const Group& group, std::size_t lane, Family family, const Network& network,
                       bool verify) {
    const std::size_t path = group.path + lane;
    listeners_.push_back({group, Socket(network.receiver(), family), {}, {}, {}});
    Listener& listener = listeners_.back();
    set_options(listener.socket, group);
    choose_policy(listener.socket, TCP_RCVBUF_AUTOSIZE, group.recv_policy);
    listener.socket.bind(Network::address(End::receiver, family, path));
    listener.socket.listen();
    watch(listener.socket, Role::listener, listeners_.size() - 1);

    std::uniform_int_distribution<Duration::rep> delay(0,
                                                       group.spread.value_or(Duration{}).count());
    for (auto made = lane; made < group.count; made += std::max<std::size_t>(group.lanes, 1)) {
        Socket sender(network.sender(), family);
        set_options(sender, group);
        choose_policy(sender, TCP_SNDBUF_AUTOSIZE, group.send_policy);
        sender.set_congestion_control(group.congestion_control);
        sender.bind(Network::address(End::sender, family, path));
        listener.flow_by_port[sender.local_address().port()] = flows_.size();
        listener.waiting.emplace(group.start + Duration(delay(random_)), flows_.size());
        flows_.emplace_back(group, flows_.size(), std::move(sender), verify);
    }
}

void Traffic::watch(const Socket& socket, Role role, std::size_t index) {
    std::uint32_t events = role == Role::sender ? EPOLLOUT : EPOLLIN;
    if (role != Role::listener)
        events |= EPOLLET;
    add_to_epoll(epoll_, socket.fd(), events, index << role_bits | static_cast<std::size_t>(role));
}

void Traffic::run_until(Duration deadline) {
    if (!origin_) {
        origin_ = Clock::now();
        const timespec interval{.tv_sec = 0, .tv_nsec = read_interval.count()};
        const itimerspec periodic{.it_interval = interval, .it_value = interval};
        check(::timerfd_settime(timer_.get(), 0, &periodic, nullptr), "timerfd_settime");
        tick();
    }
    while (now() < deadline) {
        wait_for_events();
        const Duration time = now();
        std::erase_if(busy_, [time](Flow* flow) { return !flow->advance(time); });
    }
}

bool Traffic::over() const {
    return std::all_of(listeners_.begin(), listeners_.end(), [](const Listener& listener) {
        return listener.group.transient() && listener.waiting.empty() && listener.running.empty();
    });
}

void Traffic::start_due_flows(Listener& listener, Duration time) {
    auto& waiting = listener.waiting;
    while (!waiting.empty() && waiting.begin()->first <= time &&
           (listener.group.lanes == 0 || listener.running.empty())) {
        const std::size_t index = waiting.extract(waiting.begin()).mapped();
        flows_[index].connect(listener.socket.local_address(), time);
        watch(flows_[index].sender(), Role::sender, index);
        listener.running.push_back(index);
    }
}

// Everything that happens by the clock: starts, closes, paced reads, refills, noise and the ends
// of pauses.
void Traffic::tick() {
    const Duration time = now();
    for (auto& listener : listeners_) {
        const Group& group = listener.group;
        std::erase_if(listener.running, [this](auto index) { return !flows_[index].running(); });
        start_due_flows(listener, time);
        for (const std::size_t index : listener.running) {
            Flow& flow = flows_[index];
            flow.check_writer();
            flow.keep_window();
            if (group.eager)
                flow.mark_writable();
            if (group.close && time >= *group.close)
                flow.close();
            else if (group.eager || group.read_rate || group.read_pause || group.read_batches ||
                     group.refill)
                busy_.insert(&flow);
        }
    }
    for (auto& noise : noises_)
        noise.send_until(time);
}

void Traffic::wait_for_events() {
    std::array<epoll_event, 256> events; // left uninitialised, for this is the hot loop
    const int count =
        check(::epoll_wait(epoll_.get(), events.data(), events.size(), busy_.empty() ? -1 : 0),
              "epoll_wait");
    for (const auto& event : std::span(events.data(), count)) {
        const std::uint64_t tag = event.data.u64;
        const auto role = static_cast<Role>(tag);
        const std::size_t index = tag >> role_bits;
        if (tag == timer_tag) {
            std::uint64_t expirations = 0;
            check(::read(timer_.get(), &expirations, sizeof expirations), "read the timer");
            tick();
        } else if (role == Role::listener) {
            accept(listeners_[index]);
        } else {
            Flow& flow = flows_[index];
            role == Role::sender ? flow.mark_writable() : flow.mark_readable();
            busy_.insert(&flow);
        }
    }
}

void Traffic::accept(const Listener& listener) {
    Socket receiver = listener.socket.accept();
    if (listener.group.close && now() >= *listener.group.close)
        return;
    const std::size_t index = listener.flow_by_port.at(receiver.peer_address().port());
    watch(receiver, Role::receiver, index);
    flows_[index].attach_receiver(std::move(receiver), now());
}

Duration Traffic::now() const {
    return Clock::now() - *origin_;
}

} // namespace bench
