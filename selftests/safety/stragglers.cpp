// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// Sockets that a sweep cannot reach, and ways for an application to slip out from under a rule.
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "fixture.h"
#include "selftests/bpf/kernel.h"
#include "selftests/testbed/bpf.h"

namespace selftest {
namespace {

// Makes a system call with a buffer whose page fault is not answered while the object lives.
class StuckCall {
public:
    explicit StuckCall(const std::function<void(void* buffer)>& call) {
        uffdio_api api{.api = UFFD_API, .features = 0, .ioctls = 0};
        check(::ioctl(faults_.get(), UFFDIO_API, &api), "call UFFDIO_API");
        uffdio_register range{.range = {reinterpret_cast<std::uintptr_t>(page_), page_size},
                              .mode = UFFDIO_REGISTER_MODE_MISSING,
                              .ioctls = 0};
        check(::ioctl(faults_.get(), UFFDIO_REGISTER, &range), "call UFFDIO_REGISTER");
        thread_ = std::thread(call, page_);
        uffd_msg fault{};
        check(::read(faults_.get(), &fault, sizeof fault), "wait for the fault");
    }
    ~StuckCall() {
        faults_ = {};
        thread_.join();
        ::munmap(page_, page_size);
    }

private:
    static constexpr std::size_t page_size = 4096;

    Descriptor faults_{static_cast<int>(::syscall(SYS_userfaultfd, O_CLOEXEC)), "userfaultfd"};
    void* page_ =
        ::mmap(nullptr, page_size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    std::thread thread_;
};

struct Stragglers : Safety {
    // The receiver has earned a window above the kernel's ceiling, and then left this much unread.
    Connection with_unread(Bytes unread) {
        Connection connection = connect_in(cgroup);
        connection.sender.set_nonblocking();
        connection.receiver.set_nonblocking();
        Source source(0, Method::write, 3_MiB + unread);
        Sink sink(0, true);
        EXPECT_TRUE(eventually(30s, [&] {
            while (!source.finished() && source.send(connection.sender.fd())) {
            }
            while (sink.received() < 3_MiB &&
                   sink.receive(connection.receiver.fd(), 3_MiB - sink.received())) {
            }
            return source.finished() && connection.sender.memory().send_queued == 0_B;
        }));
        EXPECT_GT(connection.receiver.memory().rcvbuf, thin_ceiling);
        return connection;
    }

    Socket reset_with_unread_data() {
        Connection connection = with_unread(200_KiB);
        connection.sender.reset_on_close();
        connection.sender = {};
        std::this_thread::sleep_for(1s);
        EXPECT_GT(kernel.rules().front().pool.recv.charged, 200_KiB);
        return std::move(connection.receiver);
    }

    // Only the module writes one.  Asking takes no lock.
    static bool has_odd_size(const Socket& socket) { return socket.memory().sndbuf.count % 2 == 1; }

    const Cgroup cgroup{"stragglers"};
};

TEST_F(Stragglers, AnOptionDoesNotCancelTheChargeForUnreadData) {
    const Socket socket = reset_with_unread_data();
    socket.set_option(IPPROTO_TCP, TCP_AUTOSIZE_READ_TIME, 1000);
    EXPECT_GT(kernel.rules().front().pool.recv.charged, 200_KiB);
}

TEST_F(Stragglers, OptingOutDoesNotKeepALargeWindow) {
    Connection connection = with_unread(0_B);
    connection.receiver.set_option(IPPROTO_TCP, TCP_RCVBUF_AUTOSIZE, TCP_AUTOSIZE_OFF);
    EXPECT_GT(kernel.rules().front().pool.recv.charged, thin_ceiling);

    set_blocking(connection.sender);
    set_blocking(connection.receiver);
    const Stream stream(std::move(connection));
    EXPECT_TRUE(
        eventually(20s, [&] { return report(stream.receiver()).buffer.recv.size.count % 2 == 0; }));
    EXPECT_EQ(reason(stream.receiver(), recv), TCP_AUTOSIZE_REASON_OPTED_OUT);
    EXPECT_LE(stream.receiver().memory().rcvbuf, thin_ceiling);
}

TEST_F(Stragglers, ADeletedRuleDoesNotComeBackWithTheNextConnection) {
    const Cgroup other("other");
    enable(other); // which keeps the hooks armed
    enable(cgroup);
    module.disable();
    Socket socket = reset_with_unread_data();
    disable(cgroup);

    // Too near for a tick to come between.
    network.reshape(0, {thin_path.rate, 1ms, thin_path.queue});
    const Socket server = listener(End::sender);
    set_blocking(socket);
    disconnect(socket);
    socket.connect(server.local_address());
    const Stream stream({server.accept(), std::move(socket)});
    ASSERT_TRUE(moves(stream));
    EXPECT_EQ(charged(), 0U);
    // The state is freed by the next tick, and an RCU grace period after that.
    EXPECT_TRUE(eventually(10s, [this] { return tracked() == 0; }));
    EXPECT_TRUE(moves(stream));
}

TEST_F(Stragglers, ASocketWhoseOwnerIsStuckIsHandedBackLater) {
    // Under auto, these buffers would stay the kernel's.
    module.set("send_policy", "psc");
    module.set("recv_policy", "auto-lean");
    const Connection connection = with_unread(1_KiB);
    Source(1, Method::write, 1_KiB).send(connection.receiver.fd());
    {
        const StuckCall reader([&](void* buffer) { ::read(connection.receiver.fd(), buffer, 1); });
        module.disable();
        std::this_thread::sleep_for(5s);
        EXPECT_FALSE(has_odd_size(connection.sender));
        EXPECT_TRUE(has_odd_size(connection.receiver));
    }
    EXPECT_TRUE(eventually(5s, [&] { return !has_odd_size(connection.receiver); }));
}

// The socket still holds the deleted rule when it next decides, and the policy has been freed.
TEST_F(Stragglers, ASocketWhoseOwnerIsStuckOutlivesItsRuleAndItsPolicy) {
    if (!kernel_takes_bpf_policies())
        GTEST_SKIP() << no_bpf_policies;
    std::optional<LoadedBpf> bpf(std::in_place, "maximum", "selftests/bpf");
    enable(cgroup, {.policy = {"maximum", "maximum"}, .max_buf = 2_MiB});
    const Connection connection = with_unread(1_KiB);
    const auto policy = [&] {
        const auto decision = report(connection.receiver).buffer[recv].decision;
        return decision ? decision->policy : "";
    };
    ASSERT_EQ(policy(), "maximum");
    {
        const StuckCall reader([&](void* buffer) { ::read(connection.receiver.fd(), buffer, 1); });
        disable(cgroup);
        bpf.reset();
        std::this_thread::sleep_for(5s);
    }
    EXPECT_TRUE(eventually(5s, [&] { return policy() == "auto"; }));
}

TEST_F(Stragglers, ATaskThatIsStuckInAnOptionHoldsUpOnlyTheEndOfUnloading) {
    // Under auto, a sender at rest goes back to the kernel by itself, at the next tick.
    module.set("send_policy", "psc");
    const Connection connection = with_unread(0_B);
    std::this_thread::sleep_for(5s);
    ASSERT_TRUE(has_odd_size(connection.sender));
    std::future<void> unloading;
    {
        const StuckCall caller([&](void* buffer) {
            socklen_t length = sizeof(int);
            ::getsockopt(connection.receiver.fd(), IPPROTO_TCP, TCP_CUR_RCVBUF, buffer, &length);
        });
        unloading = std::async(std::launch::async, [this] { module.unload(); });
        EXPECT_EQ(unloading.wait_for(5s), std::future_status::timeout);
        EXPECT_FALSE(has_odd_size(connection.sender));
    }
    unloading.get();
    module.load();
}

} // namespace
} // namespace selftest
