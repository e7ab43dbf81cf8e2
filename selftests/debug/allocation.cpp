// SPDX-License-Identifier: GPL-2.0
//
// Each allocation that the module makes, or calls for, fails in turn.  A request then changes
// nothing and says why, traffic goes on, and the scan after the test finds no leak.
#include "kernel/monitor.h"
#include "selftests/safety/fixture.h"

namespace selftest {
namespace {

// Confines injected failures to callers in the address range of modules.
class Injection {
public:
    Injection() {
        for (const char* kind : {"failslab", "fail_page_alloc"}) {
            set(kind, "verbose", "0");
            set(kind, "times", "-1");
            set(kind, "require-start", "0xffffffffa0000000");
            set(kind, "require-end", "0xffffffffff000000");
            set(kind, "stacktrace-depth", depth);
        }
        set("failslab", "ignore-gfp-wait", "0");
    }
    Injection(const Injection&) = delete;
    Injection& operator=(const Injection&) = delete;
    ~Injection() {
        clean_up([] { fail_percent(0); });
    }

    // In any context, also that of a packet.
    static void fail_percent(int percent) {
        set("failslab", "probability", std::to_string(percent));
    }

    // Runs the request with its first allocation failing, then its second, and so on until all
    // succeed.  The verify is told each time whether it was refused.  Gives the number of refusals.
    static int fail_each(const std::function<void()>& request,
                         const std::function<void(bool refused)>& verify) {
        for (int nth = 1, refusals = 0;; ++nth) {
            write_file(nth_file, std::to_string(nth));
            const int error = code_of(request);
            const bool injected = read_text(nth_file) == "0";
            write_file(nth_file, "0");

            SCOPED_TRACE(fmt::format("allocation {}", nth));
            EXPECT_TRUE(error == 0 || (injected && error == ENOMEM)) << ::strerrorname_np(error);
            verify(error != 0);
            refusals += error != 0;
            if (!injected)
                return noted("refusals", refusals);
        }
    }

private:
    // Deep enough for the kernel's functions that the module calls, but not for all below them.
    static constexpr const char* depth = "8";
    static constexpr const char* nth_file = "/proc/thread-self/fail-nth";

    static void set(const char* kind, const char* name, const std::string& value) {
        write_file(fmt::format("/sys/kernel/debug/{}/{}", kind, name), value);
    }

    static int code_of(const std::function<void()>& request) {
        try {
            return error_of(request);
        } catch (const autosize::Rejection& rejection) {
            return rejection.code();
        }
    }
};

struct Allocation : Safety {
    void TearDown() override {
        EXPECT_TRUE(moves(*stream, 20_KiB));
        stream.reset();
        Safety::TearDown();
    }

    const Injection injection;
    const Cgroup cgroup{"starved"};
    std::optional<Stream> stream{std::in_place, connect_in(cgroup),
                                 Stream::Load{.write_rate = Rate{200'000}}};
};

TEST_F(Allocation, Loading) {
    // The kernel prints a stack when it cannot make a slab cache, which would fail the run.
    const ScopedSysctl errors_only("kernel.printk", "4");
    module.unload();
    const auto verify = [this](bool refused) {
        EXPECT_EQ(kernel.module_loaded(), !refused);
        if (!refused)
            module.unload();
        EXPECT_EQ(read_text("/sys/kernel/debug/kprobes/list"), "");
        EXPECT_EQ(read_text("/sys/kernel/tracing/enabled_functions"), "");
    };
    EXPECT_GE(Injection::fail_each([this] { module.load(); }, verify), 5);
    EXPECT_THAT(shell("dmesg"), testing::Not(testing::HasSubstr("WARNING:")));
    module.load();
}

TEST_F(Allocation, Enabling) {
    module.disable();
    const auto verify = [this](bool refused) {
        EXPECT_EQ(module.get("enable"), refused ? "0" : "1");
        module.disable();
    };
    EXPECT_GE(Injection::fail_each([this] { module.enable(); }, verify), 3);
}

TEST_F(Allocation, Unloading) {
    const auto verify = [this](bool /*refused*/) {
        EXPECT_EQ(stream->sender().option(SOL_SOCKET, SO_BUF_LOCK), 0);
        module.load();
        module.enable();
    };
    EXPECT_EQ(Injection::fail_each([this] { module.unload(); }, verify), 0);
}

TEST_F(Allocation, MakingAndListingARule) {
    const autosize::Monitor listener; // so that events are made
    const CgroupId id = id_of(cgroup);
    const auto verify = [this](bool refused) {
        EXPECT_EQ(kernel.rules().size(), refused ? 1U : 2U);
        if (!refused)
            disable(cgroup);
    };
    EXPECT_GE(Injection::fail_each([&] { kernel.set_rule(id, {}, {}); }, verify), 2);

    enable(cgroup);
    EXPECT_GE(Injection::fail_each([this] { EXPECT_EQ(kernel.rules().size(), 2U); }, [](bool) {}),
              1);
}

TEST_F(Allocation, SettingAnOption) {
    module.disable();
    Socket socket(network.sender(), Family::ipv4);
    const auto verify = [&](bool refused) {
        EXPECT_EQ(socket.option(IPPROTO_TCP, TCP_SNDBUF_AUTOSIZE),
                  refused ? TCP_AUTOSIZE_OFF : TCP_AUTOSIZE_LOS);
        socket = Socket(network.sender(), Family::ipv4);
    };
    const auto choose = [&] {
        socket.set_option(IPPROTO_TCP, TCP_SNDBUF_AUTOSIZE, TCP_AUTOSIZE_LOS);
    };
    EXPECT_GE(Injection::fail_each(choose, verify), 1);
}

TEST_F(Allocation, AConnectionWithoutStateIsTheKernelsUntilThereIsMemory) {
    const auto choose = [](const Socket& listener) {
        listener.set_option(IPPROTO_TCP, TCP_RCVBUF_AUTOSIZE, TCP_AUTOSIZE_AUTO);
        Injection::fail_percent(100);
    };
    const Stream late(connect(network, {.prepare_receiver = choose}));
    EXPECT_TRUE(moves(late));
    // Between two bursts a buffer is small, and needs no state.
    EXPECT_TRUE(eventually(
        10s, [&] { return reason(late.sender(), send) == TCP_AUTOSIZE_REASON_NO_MEMORY; }));
    EXPECT_TRUE(eventually(
        10s, [&] { return reason(late.receiver(), recv) == TCP_AUTOSIZE_REASON_NO_MEMORY; }));
    EXPECT_GE(counter("alloc_failures"), 3U);
    Injection::fail_percent(0);
    EXPECT_TRUE(eventually(10s, [&] {
        return reason(late.sender(), send) != TCP_AUTOSIZE_REASON_NO_MEMORY &&
               reason(late.receiver(), recv) != TCP_AUTOSIZE_REASON_NO_MEMORY;
    }));
    expect_sized(late);
}

TEST_F(Allocation, SocketsThatCannotJoinTheQueueStillMove) {
    module.set("share", "rr");
    module.set("send_policy", "auto-lean"); // which needs a state from the start
    module.set("send_budget", 128_KiB);
    std::array<Connection, 2> connections{connect(network), connect(network)};
    std::this_thread::sleep_for(1s);
    const auto before = counter("alloc_failures");
    Injection::fail_percent(100);
    const Stream first(std::move(connections[0]));
    const Stream second(std::move(connections[1]));
    EXPECT_TRUE(moves(first));
    EXPECT_TRUE(moves(second));
    EXPECT_GT(counter("alloc_failures"), before);
    Injection::fail_percent(0);
}

} // namespace
} // namespace selftest
