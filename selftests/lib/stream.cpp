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

// Holds a thread to a rate that may change.  Time spent blocked earns no credit.
class Pacer {
public:
    explicit Pacer(const std::atomic<Rate>& rate) : rate_(rate) {}

    // How much may move now.  It sleeps when that is nothing.
    Bytes allowance() {
        const Rate rate = rate_;
        if (rate == Stream::unlimited)
            return endless;
        if (credit_ <= 0) {
            std::this_thread::sleep_for(poll_interval);
            credit_ += static_cast<std::int64_t>((rate * poll_interval).count);
        }
        return {static_cast<std::uint64_t>(std::max<std::int64_t>(credit_, 0))};
    }

    void spend(Bytes moved) {
        if (credit_ > 0)
            credit_ -= static_cast<std::int64_t>(moved.count);
    }

private:
    const std::atomic<Rate>& rate_;
    std::int64_t credit_ = 0;
};

bool is_ready(const std::future<void>& future) {
    return future.wait_for(0s) == std::future_status::ready;
}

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
    : connection_(std::move(connection)), write_rate_(load.write_rate), read_rate_(load.read_rate) {
    static std::atomic<std::uint64_t> next_id;
    const std::uint64_t id = next_id++;
    writer_ =
        std::async(std::launch::async, &Stream::write, this, Source(id, load.method, load.size));
    reader_ = std::async(std::launch::async, &Stream::read, this, Sink(id, true));
}

Stream::~Stream() {
    try {
        if (testing::Test::HasFailure()) {
            print_state("sender", sender());
            print_state("receiver", receiver());
        }
        finish();
        // An orphan would outlive its network, and be charged to the next test's budgets.
        sender().reset_on_close();
        receiver().reset_on_close();
    } catch (const std::exception& error) {
        ADD_FAILURE() << error.what();
    }
}

void Stream::finish() {
    if (finishing_.exchange(true))
        return;
    read_rate_ = unlimited;

    bool stalled = false;
    while (!stalled && !is_ready(reader_)) {
        const Bytes before = received();
        stalled = !eventually(stall_time, [&] { return is_ready(reader_) || received() > before; });
    }
    // Frees either thread if it is still blocked.
    ::shutdown(sender().fd(), SHUT_RDWR);
    ::shutdown(receiver().fd(), SHUT_RDWR);
    if (stalled)
        throw std::runtime_error(fmt::format("stalled after {} bytes", received().count));
    reader_.get();
    writer_.get();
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

void Stream::write(Source source) {
    Pacer pacer(write_rate_);
    while (!source.finished() && !finishing_) {
        const Bytes most = pacer.allowance();
        if (most == Bytes{})
            continue;
        source.send(sender().fd(), most);
        pacer.spend(source.sent() - sent());
        sent_ = source.sent();
    }
    check(::shutdown(sender().fd(), SHUT_WR), "shutdown");
}

void Stream::read(Sink sink) {
    for (Pacer pacer(read_rate_);;) {
        const Bytes most = pacer.allowance();
        if (most == Bytes{})
            continue;
        const Bytes length = sink.receive(receiver().fd(), most).value();
        if (length == Bytes{})
            return;
        pacer.spend(length);
        received_ = sink.received();
    }
}

} // namespace selftest
