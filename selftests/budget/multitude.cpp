// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time --memory 2G
// kernels: any
//
// What promises.cpp shows for a few connections, for 10,000.
#include "fixture.h"

namespace selftest {
namespace {

constexpr std::size_t pool_size = 10'000;
constexpr Bytes reply = 256_KiB;

struct Multitude : Budgets {
    // The pool has a path of its own, so that its messages take none of the newcomer's.
    Multitude() : Budgets({roomy_path, {10'000_Mbit, 1ms, 16_MiB, 0, 70_KiB}}) {}

    void TearDown() override {
        pool.clear();
        Budgets::TearDown();
    }

    void fill_pool() {
        while (pool.size() < pool_size) {
            const Connection& connection = pool.emplace_back(connect(network, {.path = 1}));
            connection.sender.reset_on_close();
            const auto reader = std::async(std::launch::async, [&] {
                EXPECT_EQ(
                    ::recv(connection.receiver.fd(), nullptr, reply.count, MSG_WAITALL | MSG_TRUNC),
                    reply.count);
            });
            for (Source source(0, Method::sendfile, reply); !source.finished();)
                source.send(connection.sender.fd());
        }
    }

    // Each connection carries one small message, in about a second.
    void chat() const {
        for (const auto& connection : pool) {
            ::recv(connection.receiver.fd(), nullptr, 1000, MSG_DONTWAIT | MSG_TRUNC);
            EXPECT_EQ(::send(connection.sender.fd(), "hello", 5, 0), 5);
            std::this_thread::sleep_for(50us);
        }
    }

    std::vector<Connection> pool;
};

TEST_F(Multitude, HoldsNoNewcomerBack) {
    module.set("recv_budget", 8_MiB);
    module.enable();
    const Bytes alone = noted("alone", newcomer());
    fill_pool();
    ASSERT_GT(noted("withdrawals", counter("window_withdrawals")), pool_size / 10);
    // The pool's windows are withdrawn until half of the budget is free, so a newcomer finds it
    // just over or just under that.  Over it, there is no spare room, and a window that grows by
    // need alone fills the path three round trips later.
    const Bytes least = alone - roomy_path.rate * (4 * roomy_path.rtt);
    EXPECT_GE(noted("beside the silent", newcomer()), least);

    const std::jthread chatter([this](const std::stop_token& stop) {
        while (!stop.stop_requested())
            chat();
    });
    std::this_thread::sleep_for(2s);
    EXPECT_GE(noted("beside the chatty", newcomer()), least);
}

} // namespace
} // namespace selftest
