// SPDX-License-Identifier: GPL-2.0
// The module is loaded, enabled, disabled and unloaded, over and over, while other threads do all
// else that can be done to it and to its sockets.  CYCLES in the environment says how often.
#pragma once

#include <random>

#include <sched.h>

#include "selftests/lib/loop.h"
#include "selftests/safety/fixture.h"

namespace selftest {

template <typename Value>
Value any_of(std::initializer_list<Value> values) {
    thread_local std::mt19937 random;
    return std::data(values)[random() % values.size()];
}

// Counts the calls that found the module.  One that did not may fail, but in no other way.
class Attempts {
public:
    void make(const std::function<void()>& call) {
        try {
            call();
            ++successes_;
        } catch (const autosize::ModuleMissing&) {
        } catch (const autosize::SystemError& error) {
            if (error.code() != ENOPROTOOPT && error.code() != ENOENT)
                throw;
        }
    }

    int successes() const { return successes_; }

private:
    std::atomic<int> successes_ = 0;
};

inline Settings any_settings() {
    using autosize::AppBuffers;
    using autosize::Share;
    return {
        .policy = {any_of({"auto", "auto-lean", "psc", "los", "off"}),
                   any_of({"auto", "auto-lean", "drs", "sobas", "max"})},
        .share = any_of({Share::maxmin, Share::rr, Share::pq}),
        .budget = {any_of({0_B, 64_KiB}), any_of({0_B, 64_KiB})},
        .app_buffers = any_of({AppBuffers::respect, AppBuffers::ceiling, AppBuffers::override}),
        .observe = any_of({false, false, false, true}),
    };
}

struct Churn : Safety {
    // Pauses of all lengths, so that no thread keeps in step with the cycles.
    void repeat(Duration pause, const std::function<void()>& action) {
        loops.emplace_back([=] {
            action();
            std::this_thread::sleep_for(pause * any_of({1, 3, 7, 13, 29}) / 10);
        });
    }

    void connect_and_end() const {
        const auto choose = [](const Socket& socket) {
            error_of(
                [&] { socket.set_option(IPPROTO_TCP, TCP_RCVBUF_AUTOSIZE, TCP_AUTOSIZE_DRS); });
        };
        Opening opening{.family = any_of({Family::ipv4, Family::ipv6})};
        if (any_of({false, true}))
            opening.prepare_receiver = choose;
        const Connection connection = connect(network, opening);
        Source(0, Method::write, 8_KiB).send(connection.sender.fd());
        Sink(0, true).receive(connection.receiver.fd(), any_of({1_KiB, 8_KiB}));
        if (any_of({false, true}))
            connection.sender.reset_on_close();
    }

    void use_options() {
        options.make([this] {
            const Socket& socket = streams.back().sender();
            socket.set_option(IPPROTO_TCP, TCP_SNDBUF_AUTOSIZE,
                              any_of({TCP_AUTOSIZE_OFF, TCP_AUTOSIZE_PSC, TCP_AUTOSIZE_LOS}));
            socket.option(IPPROTO_TCP, TCP_AUTOSIZE_NEXT_READ);
            socket.option(SOL_SOCKET, SO_SNDBUF);
            streams.back().receiver().set_option(SOL_SOCKET, SO_RCVLOWAT, any_of({1, 2000}));
        });
    }

    // It goes with a rule of its own, and with a connection that has data queued.
    void remove_a_cgroup(autosize::Client& client) {
        Connection connection;
        const std::scoped_lock alone(spawning);
        const Cgroup doomed("lasting/doomed");
        removals.make([&] { client.set_rule(id_of(doomed), any_settings(), {}); });
        connection = connect_in(doomed);
        Source(0, Method::write, 8_KiB).send(connection.sender.fd());
    }

    // Its last socket is an orphan whose peer never reads.
    void remove_a_namespace() {
        const std::scoped_lock alone(spawning);
        const Network doomed({{.rate{}, .queue{}, .wiring = Wiring::direct}});
        const Socket server(doomed.receiver(), Family::ipv4);
        server.bind(Network::address(End::receiver, Family::ipv4));
        server.listen();
        const Socket client(doomed.sender(), Family::ipv4);
        client.connect(server.local_address());
        client.set_nonblocking();
        for (Source source(0, Method::write, 200_KiB);
             !source.finished() && source.send(client.fd());) {
        }
        client.reset_on_close();
        doomed.receiver().shell("ip link delete " + Network::device());
    }

    // A dump holds the module until it has been read.
    void unload() {
        int error = 0;
        ASSERT_TRUE(eventually(60s, [&] {
            error = error_of([this] { module.unload(); });
            return error != EWOULDBLOCK;
        }));
        ASSERT_EQ(error, 0);
    }

    void churn() {
        const int cycles = from_environment("CYCLES", 200);
        set_ceilings(network, 4_MiB);
        for (const Method method : {Method::write, Method::sendfile})
            streams.emplace_back(connect_in(lasting),
                                 Stream::Load{.method = method, .read_rate = Rate{400'000}});

        const CgroupId id = id_of(lasting);
        autosize::Client dumper, ruler, remover;
        repeat(150ms, [this] { connect_and_end(); });
        repeat(150ms, [this] { use_options(); });
        repeat(300ms, [&] {
            dumps.make([&] {
                EXPECT_GE(dumper.connections(std::nullopt).size(), 2 * streams.size());
                dumper.rules();
            });
        });
        repeat(200ms, [&] {
            rules.make([&] {
                ruler.set_rule(id, any_settings(), {});
                module.set("recv_policy", any_of({"auto", "drs", "sobas"}));
            });
        });
        repeat(500ms, [&] { remove_a_cgroup(remover); });
        repeat(8s, [this] { remove_a_namespace(); });

        std::uint64_t decisions = 0;
        const auto fewest_successes = [this] {
            return std::min(
                {options.successes(), dumps.successes(), rules.successes(), removals.successes()});
        };
        // A short run goes on until every kind of call has met the module.
        for (int cycle = 0; cycle < cycles || fewest_successes() <= cycles / 10; ++cycle) {
            ASSERT_LT(cycle, cycles + 100) << "one kind of call hardly ever succeeds";
            module.enable();
            std::this_thread::sleep_for(any_of({1ms, 50ms, 250ms}));
            module.disable();
            decisions += counter("decisions");
            ASSERT_NO_FATAL_FAILURE(unload());
            module.load();
        }
        for (const auto& loop : loops)
            EXPECT_GT(loop.rounds(), cycles / 20);
        loops.clear();
        noted("decisions", decisions);
        noted("options", options.successes());
        noted("dumps", dumps.successes());
        noted("rule changes", rules.successes());
        noted("cgroups", removals.successes());
    }

    const Cgroup lasting{"lasting"};
    std::mutex spawning; // a child that is born in the doomed cgroup would keep it
    std::list<Stream> streams;
    Attempts options, dumps, rules, removals;
    std::list<Loop> loops;
};

} // namespace selftest
