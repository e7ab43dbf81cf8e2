// SPDX-License-Identifier: GPL-2.0
// vm: --cpus 4
// kernels: any
//
// The module comes, goes and changes its settings while several CPUs are in its hooks.  A kernel
// warning fails the run.  Nothing here is timed, since this guest runs on the host's clock.
#include "fixture.h"
#include "selftests/lib/loop.h"

namespace selftest {
namespace {

constexpr int cycles = 10;

class Races : public ModuleTest {
protected:
    Races() {
        network.reshape(0, {20_Mbit, 5ms, 128_KiB});
        for (const Method method : {Method::write, Method::sendfile})
            streams.emplace_back(connect(network), Stream::Load{method});
        loops.emplace_back([this] { short_connection(); });
        loops.emplace_back([this] { use_options(); });
    }

    void short_connection() const {
        const Stream stream(connect(network, {.family = Family::ipv6}), {.size = 50_KiB});
        EXPECT_TRUE(eventually(120s, [&] { return stream.received() == 50_KiB; }));
    }

    void use_options() const {
        const Socket unconnected(network.sender(), Family::ipv4);
        for (const Socket* socket : {&unconnected, &streams.front().sender()}) {
            for (const int choice : {TCP_AUTOSIZE_OFF, TCP_AUTOSIZE_AUTO}) {
                const int error = error_of([&] {
                    socket->set_option(IPPROTO_TCP, TCP_SNDBUF_AUTOSIZE, choice);
                    socket->option(IPPROTO_TCP, TCP_CUR_SNDBUF);
                });
                EXPECT_TRUE(error == 0 || error == ENOPROTOOPT) << error;
            }
        }
    }

    void await_progress() const {
        for (const auto& stream : streams) {
            const Bytes target = stream.received() + 100_KiB;
            ASSERT_TRUE(eventually(120s, [&] { return stream.received() > target; }));
        }
        for (const auto& loop : loops) {
            const int before = loop.rounds();
            ASSERT_TRUE(eventually(120s, [&] { return loop.rounds() > before; }));
        }
    }

    std::list<Stream> streams;
    std::list<Loop> loops;
};

TEST_F(Races, UnloadAndReload) {
    for (int cycle = 0; cycle < cycles; ++cycle) {
        module.enable();
        ASSERT_NO_FATAL_FAILURE(await_progress());
        module.unload();
        ASSERT_NO_FATAL_FAILURE(await_progress());
        for (const auto& stream : streams)
            EXPECT_EQ(stream.sender().option(SOL_SOCKET, SO_BUF_LOCK), 0);
        module.load();
    }
}

TEST_F(Races, SettingsChangeFromTwoThreads) {
    const Loop limits([this] {
        for (const Bytes size : {64_KiB, 4_MiB})
            for (const char* name : {"max_buf", "send_budget", "recv_budget"})
                module.set(name, size);
    });
    for (int cycle = 0; cycle < cycles; ++cycle) {
        module.set("observe", cycle % 3 == 0 ? "1" : "0");
        module.enable();
        ASSERT_NO_FATAL_FAILURE(await_progress());
        module.disable();
    }
    EXPECT_GT(limits.rounds(), 0);
}

TEST_F(Races, NamespacesVanishWithDataQueued) {
    module.enable();
    for (int cycle = 0; cycle < 3; ++cycle) {
        const Network doomed({{1_Mbit, 5ms, 64_KiB}});
        const Connection connection = connect(doomed);
        connection.sender.set_nonblocking();
        Source source(0, Method::write, endless);
        while (source.send(connection.sender.fd())) {
        }
        ASSERT_GT(connection.sender.memory().send_queued, 0_B);
    }
    module.unload();
    ASSERT_NO_FATAL_FAILURE(await_progress());
}

} // namespace
} // namespace selftest
