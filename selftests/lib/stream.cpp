// SPDX-License-Identifier: GPL-2.0
#include "stream.h"

#include <stdexcept>
#include <thread>

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "wait.h"

namespace selftest {

using namespace std::chrono_literals;
using namespace testbed;

namespace {

// Longer than the timer back-off of any connection that is only slow.
constexpr Duration stall_time = 30s;

void print_state(const char* end, const Socket& socket) {
    const tcp_info tcp = socket.info();
    const Memory memory = socket.memory();
    fmt::print(stderr,
               "{}: ca_state {} backoff {} cwnd {} ssthresh {} peer's window {} rtt {} us "
               "retransmitted {} rcv_ssthresh {} send queue {}/{} receive queue {}/{}\n",
               end, tcp.tcpi_ca_state, tcp.tcpi_backoff, tcp.tcpi_snd_cwnd, tcp.tcpi_snd_ssthresh,
               tcp.tcpi_snd_wnd, tcp.tcpi_rtt, tcp.tcpi_total_retrans, tcp.tcpi_rcv_ssthresh,
               memory.send_queued.count, memory.sndbuf.count, memory.recv_queued.count,
               memory.rcvbuf.count);
}

} // namespace

Stream::Stream(Connection connection, const Load& load)
    : flow_(std::move(connection.sender), std::move(connection.receiver),
            {.phases = {{.size = load.size, .waiting = load.waiting}},
             .method = load.method,
             .write_rate = load.write_rate,
             .read_waiting = Waiting::block},
            true) {
    set_read_rate(load.read_rate);
    flow_.start();
}

Stream::~Stream() {
    try {
        if (testing::Test::HasFailure()) {
            print_state("sender", sender());
            print_state("receiver", receiver());
        }
        finish();
    } catch (const std::exception& error) {
        ADD_FAILURE() << error.what();
    }
}

void Stream::finish() {
    if (std::exchange(finishing_, true))
        return;
    flow_.writer().stop();
    set_read_rate(unlimited);

    const auto finished = [this] { return flow_.poll() == Flow::State::finished; };
    while (!finished()) {
        const Bytes before = received();
        if (!eventually(stall_time, [&] { return finished() || received() > before; }))
            throw std::runtime_error(fmt::format("stalled after {} bytes", received().count));
    }
    if (received() != sent())
        throw std::runtime_error(
            fmt::format("{} bytes were sent but {} arrived", sent().count, received().count));
}

Rate Stream::goodput(Duration time) const {
    const auto start = Clock::now();
    const Bytes before = received();
    std::this_thread::sleep_for(time);
    return (received() - before) / (Clock::now() - start);
}

} // namespace selftest
