// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/cost/workload.h"

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <thread>

#include <sys/epoll.h>

#include <fmt/core.h>

#include "selftests/testbed/busy.h"
#include "selftests/testbed/system.h"

namespace cost {
namespace {

using namespace testbed;
using namespace testbed::literals;
using namespace std::chrono_literals;

// A listener's ports are shared by its clients, so each takes only so many.
constexpr std::size_t pairs_per_listener = 10'000;
// Either takes 0.4 s or more, and so several ticks of the module.
constexpr std::size_t measured_exchanges = 18'000;
constexpr std::size_t measured_connections = 4'000;
// The most that one call moves, as in iperf3.
constexpr Bytes block = 128_KiB;
// The module steps in once a backlog has stood for a second.
constexpr Duration settling_time = 3s;
constexpr Duration time_wait = 65s;

std::array<char, block.count> buffer;
bool profiling = false;

// On virtual time, the CPU does one instruction in each nanosecond that it is not idle.
double instructions_so_far() {
    return static_cast<double>(busy_time().count());
}

// The work returns how many units it has done.
template <typename Work>
Cost cost_per_unit(Work work) {
    const double before = instructions_so_far();
    std::optional<Sampler> sampler;
    if (profiling)
        sampler.emplace();
    const auto units = static_cast<double>(work());
    const double instructions = (instructions_so_far() - before) / units;
    return {instructions, sampler ? sampler->finish(units) : Profile{}};
}

void pass(int from, int to, Bytes message) {
    for (std::size_t left = message.count; left > 0;) {
        const auto size = std::min(left, buffer.size());
        const auto sent = check(::send(from, buffer.data(), size, MSG_DONTWAIT), "send");
        check(::recv(to, buffer.data(), static_cast<std::size_t>(sent), MSG_WAITALL), "receive");
        left -= static_cast<std::size_t>(sent);
    }
}

// Servers write whenever they may, and clients read whatever has come.
class Streams {
public:
    explicit Streams(const Pairs& pairs) {
        for (const Pair& pair : pairs) {
            watch(pair.server, EPOLLOUT);
            watch(pair.client, EPOLLIN);
        }
    }

    // Returns the kilobytes that were read.
    double run_for(Duration time) const {
        std::array<epoll_event, 64> events{};
        double bytes = 0;
        for (const auto end = Clock::now() + time; Clock::now() < end;) {
            const auto count =
                check(::epoll_wait(epoll_.get(), events.data(), events.size(), 100), "wait");
            for (const epoll_event& event : std::span(events).first(count))
                bytes += serve(event);
        }
        return bytes / 1000;
    }

private:
    void watch(const Socket& socket, std::uint32_t events) const {
        epoll_event event{.events = events, .data = {.fd = socket.fd()}};
        socket.set_nonblocking();
        check(::epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, socket.fd(), &event), "watch a socket");
    }

    static double serve(const epoll_event& event) {
        const bool reads = (event.events & EPOLLIN) != 0;
        const auto moved = reads ? ::read(event.data.fd, buffer.data(), buffer.size())
                                 : ::write(event.data.fd, buffer.data(), buffer.size());
        if (moved < 0 && errno == EAGAIN)
            return 0;
        check(moved, "move a stream's data");
        return reads ? static_cast<double>(moved) : 0;
    }

    Descriptor epoll_{::epoll_create1(EPOLL_CLOEXEC), "make an epoll set"};
};

Cost per_kb_of_streams(const Pairs& pairs, Duration warm_up, Duration time) {
    const Streams streams(pairs);
    streams.run_for(warm_up);
    return cost_per_unit([&] { return streams.run_for(time); });
}

} // namespace

void start_profiling() {
    profiling = true;
}

Link::Link() : network_({{.rate = {}, .queue = {}, .wiring = Wiring::direct}}) {}

Socket Link::listen() const {
    return listen_at(End::receiver);
}

Pairs Link::connect(std::size_t count) const {
    return connect_to(End::receiver, count);
}

Pairs Link::connect_on_loopback(std::size_t count) const {
    return connect_to(End::sender, count);
}

Socket Link::listen_at(End end) const {
    Socket listener(network_.at(end), Family::ipv4);
    listener.set_option(IPPROTO_TCP, TCP_NODELAY, 1);
    listener.bind(Network::address(end, Family::ipv4));
    listener.listen();
    return listener;
}

Pairs Link::connect_to(End end, std::size_t count) const {
    Pairs pairs;
    Socket listener;
    while (pairs.size() < count) {
        if (pairs.size() % pairs_per_listener == 0)
            listener = listen_at(end);
        Socket client(near(), Family::ipv4);
        client.set_option(IPPROTO_TCP, TCP_NODELAY, 1);
        client.connect(listener.local_address());
        client.reset_on_close();
        pairs.push_back({std::move(client), listener.accept()});
        pairs.back().server.reset_on_close();
    }
    return pairs;
}

Pairs Link::connect_with_send_buffer(std::size_t count, Bytes size) const {
    const Netns::Visit visit(network_.receiver());
    const ScopedSysctl wmem("net.ipv4.tcp_wmem", fmt::format("4096 {} 4194304", size.count));
    return connect(count);
}

void take_turns(const Pairs& pairs, Bytes message, std::size_t turns) {
    while (turns-- > 0) {
        for (const Pair& pair : pairs) {
            pass(pair.client.fd(), pair.server.fd(), message);
            pass(pair.server.fd(), pair.client.fd(), message);
        }
    }
}

void grow_and_calm_down(const Pairs& pairs) {
    for (const Pair& pair : pairs)
        pass(pair.server.fd(), pair.client.fd(), 1_MiB);
    for (const auto end = Clock::now() + settling_time; Clock::now() < end;) {
        take_turns(pairs, 1_B, 1);
        std::this_thread::sleep_for(100ms);
    }
}

Cost per_exchange(const Pairs& pairs, Bytes message, std::size_t stretch) {
    const std::size_t turns = std::max<std::size_t>(measured_exchanges / pairs.size(), 1);
    take_turns(pairs, message, turns / 4);
    return cost_per_unit([&] {
        take_turns(pairs, message, stretch * turns);
        return stretch * turns * pairs.size();
    });
}

Cost per_waiting_connection(const Pairs& pairs, Duration time) {
    return cost_per_unit([&] {
        std::this_thread::sleep_for(time);
        return pairs.size();
    });
}

Cost per_short_connection(const Link& link, Bytes message, std::size_t stretch) {
    const Socket listener = link.listen();
    Address address = listener.local_address();
    const Netns::Visit visit(link.near());
    const auto run = [&](std::size_t count) {
        for (std::size_t i = 0; i < count; i++) {
            Descriptor client(::socket(AF_INET, SOCK_STREAM, 0), "make a socket");
            check(::connect(client.get(), address.raw(), sizeof(sockaddr_in)), "connect");
            const Socket server = listener.accept();
            pass(client.get(), server.fd(), message);
            pass(server.fd(), client.get(), message);
        }
        return count;
    };
    run(measured_connections / 8);
    Cost result = cost_per_unit([&] { return run(stretch * measured_connections); });
    // Or their timers would be counted in the next measurement.
    std::this_thread::sleep_for(time_wait);
    return result;
}

Cost per_kb_of_bulk(const Pairs& pairs) {
    return per_kb_of_streams(pairs, 200ms, 500ms);
}

Cost per_kb_paced_by_tcp(const Pairs& pairs, Rate each, Duration warm_up) {
    for (const Pair& pair : pairs)
        pair.server.set_option(SOL_SOCKET, SO_MAX_PACING_RATE, static_cast<int>((each * 1s).count));
    return per_kb_of_streams(pairs, warm_up, 2s);
}

Cost per_kb_paced_by_writer(const Pairs& pairs, Rate each) {
    const auto blocks_a_second = (each * 1s).count * pairs.size() / block.count;
    const auto run_for = [&](std::chrono::seconds time) {
        const auto blocks = blocks_a_second * static_cast<std::size_t>(time.count());
        auto due = Clock::now();
        for (std::size_t i = 0; i < blocks; i++) {
            const Pair& pair = pairs[i % pairs.size()];
            pass(pair.server.fd(), pair.client.fd(), block);
            due += Duration(1s) / blocks_a_second;
            std::this_thread::sleep_until(due);
        }
        return blocks * block.count / 1000;
    };
    run_for(std::chrono::duration_cast<std::chrono::seconds>(settling_time));
    return cost_per_unit([&] { return run_for(2s); });
}

} // namespace cost
