// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// Invariant 2: the advertised right edge never moves left, as seen on the receiver's wire.
#include <array>

#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <netinet/ip.h>

#include "fixture.h"

namespace selftest {
namespace {

struct Edges {
    int acks = 0;
    int retreats = 0;
    Bytes deepest_retreat;
    Bytes largest_window;
    Bytes last_window;
};

// Follows the ACKs that leave the receiver, for one IPv4 connection that is already established.
class EdgeWatch {
public:
    EdgeWatch(const Network& network, const Socket& receiver)
        : scale_(receiver.info().tcpi_rcv_wscale), capture_(open_capture(network)),
          thread_(std::async(std::launch::async, &EdgeWatch::follow, this)) {}
    ~EdgeWatch() { stopping_ = true; }

    Edges stop() {
        stopping_ = true;
        return thread_.get();
    }

private:
    static constexpr std::uint32_t header_bytes = sizeof(iphdr) + sizeof(tcphdr);

    static Descriptor open_capture(const Network& network) {
        const Netns::Visit visit(network.receiver());
        Descriptor capture(::socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0),
                           "make a packet socket");

        constexpr auto packet_type = static_cast<std::uint32_t>(SKF_AD_OFF + SKF_AD_PKTTYPE);
        std::array<sock_filter, 4> only_outgoing{{
            BPF_STMT(BPF_LD | BPF_W | BPF_ABS, packet_type),
            BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OUTGOING, 0, 1),
            BPF_STMT(BPF_RET | BPF_K, header_bytes),
            BPF_STMT(BPF_RET | BPF_K, 0),
        }};
        const sock_fprog program{only_outgoing.size(), only_outgoing.data()};
        check(::setsockopt(capture.get(), SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program),
              "SO_ATTACH_FILTER");
        const timeval patience{.tv_sec = 0, .tv_usec = 100'000};
        check(::setsockopt(capture.get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience),
              "SO_RCVTIMEO");

        sockaddr_ll device{};
        device.sll_family = AF_PACKET;
        device.sll_protocol = htons(ETH_P_ALL);
        device.sll_ifindex = static_cast<int>(::if_nametoindex(Network::device().c_str()));
        check(::bind(capture.get(), reinterpret_cast<sockaddr*>(&device), sizeof device), "bind");
        return capture;
    }

    Edges follow() const {
        Edges edges;
        std::uint32_t furthest = 0;
        while (!stopping_) {
            struct {
                iphdr ip;
                tcphdr tcp;
            } packet{};
            if (::recv(capture_.get(), &packet, sizeof packet, 0) != header_bytes ||
                packet.ip.version != 4 || packet.ip.protocol != IPPROTO_TCP)
                continue;
            const std::uint32_t window = std::uint32_t{ntohs(packet.tcp.window)} << scale_;
            const std::uint32_t edge = ntohl(packet.tcp.ack_seq) + window;
            if (edges.acks++ > 0 && static_cast<std::int32_t>(edge - furthest) < 0) {
                ++edges.retreats;
                edges.deepest_retreat = std::max(edges.deepest_retreat, Bytes{furthest - edge});
            } else {
                furthest = edge;
            }
            edges.last_window = {window};
            edges.largest_window = std::max(edges.largest_window, edges.last_window);
        }
        return edges;
    }

    int scale_;
    Descriptor capture_;
    std::atomic<bool> stopping_ = false;
    std::future<Edges> thread_;
};

class RightEdge : public ModuleTest {
protected:
    // Opens the window wide, and then watches what the change does to it.
    Edges watch(const std::function<void(Stream&)>& change) {
        Connection connection = connect(network);
        EdgeWatch watch(network, connection.receiver);
        Stream stream(std::move(connection));
        std::this_thread::sleep_for(settling_time);
        change(stream);
        std::this_thread::sleep_for(15s);
        return watch.stop();
    }

    void expect_shrinks_without_retreat(const std::function<void(Stream&)>& change) {
        module.enable();
        const Edges edges = watch(change);
        EXPECT_GT(edges.acks, 1000);
        EXPECT_GT(edges.largest_window, path_capacity);
        EXPECT_LT(edges.last_window, path_capacity / 2);
        EXPECT_EQ(edges.retreats, 0);
        expect_no_receive_drops();
    }
};

// The kernel can be told to retract, which shows that the capture would see it.
TEST_F(RightEdge, RetreatIsVisible) {
    network.receiver().set_sysctl("net.ipv4.tcp_shrink_window", "1");
    set_kernel_ceilings(8_MiB);
    const Edges edges = watch([](Stream& stream) {
        stream.receiver().set_option(SOL_SOCKET, SO_RCVBUF, 65536);
        stream.set_read_rate(5_Mbit);
    });
    EXPECT_GT(edges.retreats, 0);
}

TEST_F(RightEdge, HoldsWhenTheReaderSlows) {
    expect_shrinks_without_retreat([](Stream& stream) { stream.set_read_rate(5_Mbit); });
}

TEST_F(RightEdge, HoldsWhenTheReaderStops) {
    expect_shrinks_without_retreat([](Stream& stream) { stream.set_read_rate(Stream::paused); });
}

TEST_F(RightEdge, HoldsWhenMaxBufFalls) {
    expect_shrinks_without_retreat([this](Stream&) { module.set("max_buf", 128_KiB); });
}

TEST_F(RightEdge, HoldsWhenTheBudgetFalls) {
    expect_shrinks_without_retreat([this](Stream&) { module.set("recv_budget", 256_KiB); });
}

TEST_F(RightEdge, HoldsWhenTheBudgetFallsAndTheReaderStops) {
    expect_shrinks_without_retreat([this](Stream& stream) {
        stream.set_read_rate(Stream::paused);
        module.set("recv_budget", 256_KiB);
    });
}

// Under this sysctl the kernel takes small steps back by itself.  A lowered limit must not show.
TEST_F(RightEdge, DrainsEvenWhenTheKernelIsAllowedToRetract) {
    network.receiver().set_sysctl("net.ipv4.tcp_shrink_window", "1");
    module.enable();
    const Edges edges = watch([this](Stream&) { module.set("max_buf", 128_KiB); });
    EXPECT_GT(edges.largest_window, path_capacity);
    EXPECT_LT(edges.last_window, path_capacity / 2);
    EXPECT_LT(noted("deepest retreat", edges.deepest_retreat), gso_batch); // of a window of 1 MB
    expect_no_receive_drops();
}

TEST_F(RightEdge, HoldsThroughDisable) {
    expect_shrinks_without_retreat([this](Stream&) { module.disable(); });
}

TEST_F(RightEdge, HoldsThroughUnload) {
    expect_shrinks_without_retreat([this](Stream&) { module.unload(); });
}

} // namespace
} // namespace selftest
