// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// What a connection holds, or has promised, when it ends or leaves its rule.
#include "fixture.h"

namespace selftest {
namespace {

class Closing : public ModuleTest {
protected:
    Closing() {
        module.set("recv_budget", budget);
        module.enable();
    }

    // A connection whose receiver has earned most of the budget, and holds nothing.
    Connection after_a_transfer() const {
        Connection connection = connect(network);
        Source source(0, Method::write, 12_MiB);
        auto writer = std::async(std::launch::async, [&] {
            while (!source.finished())
                source.send(connection.sender.fd());
        });
        for (Sink sink(0, true); sink.received() < 12_MiB;)
            sink.receive(connection.receiver.fd());
        EXPECT_GT(rcvbuf(connection.receiver), budget / 2);
        return connection;
    }

    Rate newcomer() const { return noted("newcomer", settled_goodput(Stream(connect(network)))); }

    static constexpr Bytes budget = 1_MiB;
    // Seven eighths of a budget are shared out, and at least half of a buffer is window.
    static constexpr Rate with_the_whole_budget = budget * 3 / 8 / long_path.rtt;
};

TEST_F(Closing, NothingIsPromisedToAPeerThatHasEndedItsStream) {
    const Connection ended = after_a_transfer();
    check(::shutdown(ended.sender.fd(), SHUT_WR), "shutdown");
    EXPECT_GT(newcomer(), with_the_whole_budget);
}

TEST_F(Closing, UnreadDataStaysChargedAfterAReset) {
    Connection reset = after_a_transfer();
    reset.sender.set_nonblocking();
    Source source(0, Method::write, endless);
    ASSERT_TRUE(eventually(5s, [&] {
        source.send(reset.sender.fd());
        return reset.receiver.memory().recv_queued > budget * 2 / 3;
    }));
    reset.sender.reset_on_close();
    reset.sender = {};
    EXPECT_LT(newcomer(), with_the_whole_budget);

    reset.receiver = {};
    EXPECT_GT(newcomer(), with_the_whole_budget);
}

TEST_F(Closing, LockingAGrantKeepsNoMoreThanCouldBeSet) {
    const ScopedSysctl usual("net.core.rmem_max", "212992"); // newer kernels have 4 MiB
    const Connection connection = after_a_transfer();
    const Bytes settable{2 * std::stoull(read_sysctl("net.core.rmem_max"))};
    ASSERT_GT(rcvbuf(connection.receiver), settable);
    connection.receiver.set_option(SOL_SOCKET, SO_BUF_LOCK, 2); // SOCK_RCVBUF_LOCK
    EXPECT_EQ(rcvbuf(connection.receiver), settable);
}

} // namespace
} // namespace selftest
