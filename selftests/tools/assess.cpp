// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// 'tcp-autosize assess' on real traffic: each cause is named, and the commands that it prints help.
#include <nlohmann/json.hpp>

#include "selftests/budget/fixture.h"

namespace selftest {
namespace {

using nlohmann::json;
using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

// Few packets to emulate, and far more in flight than a low ceiling or a small window allows.
constexpr Path long_path{200_Mbit, 100ms, 2_MiB, 0, 70_KiB};
constexpr Path short_path{20_Mbit, 20ms, 64_KiB};

struct Assess : Guest {
    Assess() : Guest({long_path}) { module.unload(); }

    void set(End end, const std::string& name, const std::string& value) const {
        network.at(end).set_sysctl("net.ipv4." + name, value);
    }

    // Or Linux would let the writer append to its last packet, far past its buffer.
    static void no_delay(const Socket& socket) { socket.set_option(IPPROTO_TCP, TCP_NODELAY, 1); }

    // After the flows have settled.
    static json assess(const std::string& options = "") {
        std::this_thread::sleep_for(4s);
        return json::parse(shell("tcp-autosize assess --json --duration 4s " + options));
    }

    // Those of services.  A test's low ceilings are a conflict, which belongs to the host.
    static std::set<std::string> kinds(const json& result) {
        std::set<std::string> found;
        for (const auto& finding : result.at("findings"))
            if (!finding.at("service").is_null())
                found.insert(finding.at("kind").get<std::string>());
        return found;
    }

    static json finding(const json& result, const std::string& kind) {
        for (const auto& found : result.at("findings"))
            if (found.at("kind") == kind)
                return found;
        throw std::runtime_error(fmt::format("no {} in {}", kind, result.at("findings").dump()));
    }

    void follow(const json& remedy) {
        ASSERT_THAT(remedy.at("commands"), Not(IsEmpty()));
        for (const std::string command : remedy.at("commands")) {
            if (command == "sudo modprobe tcp_autosize")
                module.load();
            else
                shell("sudo() { \"$@\"; }; " + command);
        }
    }

    static Rate settled(const Stream& stream) {
        std::this_thread::sleep_for(3s);
        return stream.goodput(1s);
    }

    Cgroup web{"web"};
};

TEST_F(Assess, AHealthyHostGetsOneSentence) {
    network.reshape(0, short_path);
    const Stream bulk(connect_in(web));
    const Stream paced(connect_in(web), {.write_rate = 1_Mbit});
    const auto idle = connect_in(web);
    const auto result = assess();
    EXPECT_EQ(result.at("findings"), json::array());
    EXPECT_EQ(result.at("unseen"), json::array());
    EXPECT_EQ(result.at("connections"), 6);
    EXPECT_NEAR(result.at("services").at(0).at("send_bits_per_second"), 19e6, 1e6);
    EXPECT_THAT(shell("tcp-autosize assess -d 2s"),
                testing::MatchesRegex("Nothing to gain: [^\n]* 6 connections [^\n]*"));
}

TEST_F(Assess, ASendCeilingIsNamedAndTheComparisonShowsItLifted) {
    set(End::sender, "tcp_wmem", "4096 16384 524288");
    const Stream stream(connect_in(web, {.prepare_sender = no_delay}));
    const auto before = assess("--save /run/before.json");
    EXPECT_THAT(kinds(before), ElementsAre("send-ceiling"));
    const auto found = finding(before, "send-ceiling");
    EXPECT_EQ(found.at("service"), "/web");
    EXPECT_EQ(found.at("sysctl_suffices"), true);
    EXPECT_THAT(found.at("gain"), HasSubstr("at least"));
    EXPECT_LE(found.at("path_at_least_bits_per_second"), long_path.rate.bits_per_second);
    EXPECT_THAT(finding(before, "conflict").at("evidence"), HasSubstr("tcp_wmem ends at 512K"));

    follow(found.at("remedies").at(1));
    const auto after = assess("--compare /run/before.json");
    EXPECT_THAT(kinds(after), IsEmpty());
    const auto change = after.at("comparison").at("services").at(0);
    EXPECT_GT(change.at("after").at("send_bits_per_second").get<double>(),
              2 * change.at("before").at("send_bits_per_second").get<double>());
    EXPECT_GT(change.at("before").at("send_buffer_limited"), 0.5);
    EXPECT_LT(change.at("after").at("send_buffer_limited"), 0.1);
}

TEST_F(Assess, AReceiveCeilingIsNamedAndItsSysctlDoesAsWell) {
    set(End::receiver, "tcp_rmem", "4096 131072 262144");
    const Stream stream(connect_in(web));
    const auto result = assess();
    EXPECT_THAT(kinds(result), ElementsAre("recv-ceiling"));
    const Rate before = stream.goodput(1s);
    follow(finding(result, "recv-ceiling").at("remedies").at(1));
    EXPECT_GT(settled(Stream(connect_in(web))).mbit(), 3 * before.mbit());
}

TEST_F(Assess, AProgramsOwnSizeIsNamedAndOverridden) {
    const auto pin = [](const Socket& socket) {
        no_delay(socket);
        socket.set_option(SOL_SOCKET, SO_SNDBUF, 100'000);
    };
    const Stream stream(connect_in(web, {.prepare_sender = pin}));
    const auto result = assess();
    EXPECT_THAT(kinds(result), ElementsAre("app-buffer"));
    const Rate before = stream.goodput(1s);
    follow(finding(result, "app-buffer").at("remedies").at(0));
    EXPECT_TRUE(eventually(30s, [&] { return stream.goodput(1s).mbit() > 3 * before.mbit(); }));
}

TEST_F(Assess, EnablingFreesAboutWhatWasEstimated) {
    network.reshape(0, {200_Mbit, 40ms, 2_MiB, 0, 70_KiB});
    Streams streams;
    while (streams.size() < 4)
        streams.emplace_back(connect_in(web), Stream::Load{.read_rate = 12_Mbit});
    const auto result = assess("--save /run/before.json");
    EXPECT_THAT(kinds(result), ElementsAre("standing-memory"));
    const auto found = finding(result, "standing-memory");
    follow(found.at("remedies").at(0));
    std::this_thread::sleep_for(30s); // a twelfth of what is read comes off a receive queue

    const auto after = assess("--compare /run/before.json");
    EXPECT_THAT(kinds(after), IsEmpty());
    const auto change = after.at("comparison").at("services").at(0);
    const double freed = change.at("before").at("queued").get<double>() -
                         change.at("after").at("queued").get<double>();
    EXPECT_THAT(noted("estimate", found.at("freed").get<double>()) / noted("freed", freed),
                AllOf(testing::Gt(0.5), testing::Lt(2)));
}

TEST_F(Assess, AQueueInThePathIsNamedAtBothEnds) {
    network.reshape(0, {10_Mbit, 20ms, 512_KiB});
    const Stream stream(connect_in(web));
    const auto result = assess();
    EXPECT_THAT(kinds(result), ElementsAre("path-queue"));
    ASSERT_EQ(result.at("findings").size(), 2);
    EXPECT_EQ(result.at("findings").at(0).at("expected_rtt_us"), nullptr);
    EXPECT_NEAR(result.at("findings").at(1).at("expected_rtt_us"), 70'000, 5'000);
}

TEST_F(Assess, PressureFromTcpMemIsTheHosts) {
    const ScopedSysctl tcp_mem("net.ipv4.tcp_mem", "128 192 4096");
    // Each queues 50 pages or more, and the CPU may hold back 255 from the kernel's count.
    Streams streams;
    while (streams.size() < 16)
        streams.emplace_back(connect_in(web), Stream::Load{.read_rate = Stream::paused});
    const auto result = assess();
    const auto found = finding(result, "memory-pressure");
    EXPECT_EQ(found.at("service"), nullptr);
    EXPECT_THAT(found.at("evidence"), HasSubstr("/web"));
    EXPECT_THAT(kinds(result), Not(Contains("app-buffer")));
}

TEST_F(Assess, PressureFromMemoryMaxIsTheCgroups) {
    write_file("/sys/fs/cgroup/cgroup.subtree_control", "+memory");
    const Cgroup other("other");
    write_file(other.path() + "/memory.max", "64M");
    const auto unharmed = connect_in(other);
    write_file(web.path() + "/memory.max", "2M");
    // Only the receivers are in the cgroup: a writer at the limit would call the OOM killer.
    const auto listener = [&] {
        const Cgroup::Visit visit(web);
        return Socket(network.receiver(), Family::ipv4);
    }();
    listener.bind(Network::address(End::receiver, Family::ipv4));
    listener.set_option(SOL_SOCKET, SO_RCVBUF, 200'000);
    listener.listen();
    std::vector<Connection> connections(8);
    for (auto& [sender, receiver] : connections) {
        sender = Socket(network.sender(), Family::ipv4);
        sender.connect(listener.local_address());
        sender.reset_on_close();
        const Cgroup::Visit visit(web);
        receiver = listener.accept();
    }
    const std::string data(1 << 20, 'x');
    for (const auto& connection : connections) {
        connection.sender.set_option(SOL_SOCKET, SO_SNDBUFFORCE, 200'000);
        check(::send(connection.sender.fd(), data.data(), data.size(), MSG_DONTWAIT), "send");
    }
    const auto result = assess();
    write_file(web.path() + "/memory.max", "max");
    EXPECT_EQ(finding(result, "memory-pressure").at("service"), "/web");
    EXPECT_EQ(result.at("findings").size(), 1);
}

TEST_F(Assess, ASynCookieWithoutTimestampsIsBlamedForTheWindowScale) {
    set(End::sender, "tcp_syncookies", "2");
    set(End::sender, "tcp_timestamps", "0");
    const auto serve = [&] { return connect_in(web, {.listener = End::sender}); };
    const Stream stream(serve());
    const auto result = assess();
    EXPECT_THAT(kinds(result), ElementsAre("no-window-scale"));
    // One is the client's, which cannot know why.
    ASSERT_EQ(result.at("findings").size(), 2);
    EXPECT_THAT(result.at("findings").at(1).at("evidence"), HasSubstr("refused window scaling"));
    const auto found = result.at("findings").at(0);
    EXPECT_THAT(found.at("evidence"),
                HasSubstr("This host has accepted connections by SYN cookie"));
    follow(found.at("remedies").at(0));
    EXPECT_NE(serve().sender.info().tcpi_options & TCPI_OPT_WSCALE, 0);
}

// The router changes the scale in each SYN-ACK, which is all that the ends notice of a SYN proxy.
// nftables cannot set that option by name.  It ends a header of 40 bytes, and veth checks no sum.
TEST_F(Assess, ASynProxyElsewhereIsSuspectedAndTheKernelsScaleCuresIt) {
    network.reshape(0, {50_Mbit, 30ms, 750'000_B, 0, 70_KiB});
    set(End::receiver, "tcp_rmem", "4096 131072 6291456");
    module.load();
    enable(web);
    const auto listing = [] { return shell("tcp-autosize sockets"); };
    {
        const Stream paced(connect_in(web), {.write_rate = 2_Mbit});
        EXPECT_THAT(kinds(assess()), IsEmpty());
        EXPECT_THAT(listing(), Not(HasSubstr("proxy")));
    }

    network.router().shell(
        "nft 'table ip proxy { chain forward { type filter hook forward priority 0; "
        "tcp flags == syn | ack @th,288,24 0x010303 @th,304,16 set 0x0307; }; }'");
    {
        const Stream upload(connect_in(web));
        const auto result = assess();
        noted("behind the proxy", upload.goodput(1s));
        noted("window", report(upload.receiver()).buffer.recv.window);
        EXPECT_THAT(kinds(result), ElementsAre("syn-proxy"));
        EXPECT_THAT(listing(), AllOf(HasSubstr("syn-proxy?"), HasSubstr("window_scale=kernel")));
        follow(finding(result, "syn-proxy").at("remedies").at(0));
    }
    const Stream cured(connect_in(web));
    EXPECT_GT(settled(cured), 40_Mbit);
    EXPECT_THAT(listing(), Not(HasSubstr("proxy")));
}

TEST_F(Assess, TheBpfEngineComesFirstWhereOnlySendersAreHeldBack) {
    const ScopedSysctl usual("net.core.wmem_max", "212992");
    set(End::sender, "tcp_wmem", "4096 16384 524288");
    std::optional<Stream> stream(std::in_place, connect_in(web, {.prepare_sender = no_delay}));
    const auto remedy = finding(assess(), "send-ceiling").at("remedies").at(0);
    EXPECT_EQ(remedy.at("commands"), json({"sudo sysctl net.core.wmem_max=67108864",
                                           "sudo tcp-autosize enable /web --engine bpf"}));
    follow(remedy);
    stream.emplace(connect_in(web, {.prepare_sender = no_delay}));
    EXPECT_THAT(kinds(assess()), IsEmpty());
    EXPECT_GT(stream->goodput(1s), 120_Mbit);
    shell("tcp-autosize reset");
}

TEST_F(Assess, OnlyRootSeesANamespaceThatHasNothingButAName) {
    shell("ip netns add blue && ip netns exec blue sysctl net.ipv4.tcp_notsent_lowat=16384");
    const auto found = finding(assess(), "conflict");
    const auto unprivileged =
        json::parse(shell("setpriv --bounding-set -all tcp-autosize assess --json -d 1s"));
    follow(found.at("remedies").at(0));
    const auto mended = assess();
    shell("ip netns delete blue");

    EXPECT_EQ(found.at("namespaces"), json({"blue"}));
    EXPECT_EQ(unprivileged.at("findings"), json::array());
    EXPECT_THAT(unprivileged.at("unseen").at(0), HasSubstr("as root"));
    EXPECT_EQ(mended.at("findings"), json::array());
}

TEST_F(Assess, ACgroupNarrowsItAndLoopbackDoesNotCount) {
    const Cgroup other("other");
    set(End::receiver, "tcp_rmem", "4096 131072 262144");
    const Stream held(connect_in(other, {.family = Family::ipv6}));
    const auto idle = connect_in(web);
    const auto local = [&] {
        const Cgroup::Visit visit(web);
        return connect_locally(network.sender(), Address("127.0.0.1"));
    }();
    const auto result = assess("--cgroup web");
    EXPECT_THAT(kinds(result), IsEmpty());
    EXPECT_EQ(result.at("connections"), 2);
    EXPECT_THAT(finding(assess("--cgroup other"), "recv-ceiling").at("evidence"),
                HasSubstr("from [fd00:"));
}

TEST_F(Assess, ABacklogOnLoopbackIsNamedByItsHopAndTheCommandFreesIt) {
    Streams streams;
    for (int count = 0; count < 6; ++count) {
        const Cgroup::Visit visit(web);
        streams.emplace_back(connect_locally(network.sender(), Address("127.0.0.1")),
                             Stream::Load{.read_rate = 4_Mbit});
    }
    const auto found = finding(assess(), "loopback-backlog");
    EXPECT_THAT(found.at("evidence"), AllOf(HasSubstr("through 127.0.0.1:"), HasSubstr("assess")));
    const Bytes before = queued(streams, Direction::send);
    const Bytes promised{found.at("freed").get<std::uint64_t>()};

    follow(found.at("remedies").at(0));
    std::this_thread::sleep_for(15s);
    EXPECT_GT(before, queued(streams, Direction::send) + promised / 2);
    EXPECT_THAT(kinds(assess()), IsEmpty());
}

TEST_F(Assess, ASignalEndsItEarlyWithAResult) {
    const auto idle = connect_in(web);
    // The draft of the file appears once signals are held back.
    const auto result = json::parse(
        shell("tcp-autosize assess --json -d 100h --save /run/early & "
              "until ls /run/early.* >/dev/null 2>&1; do sleep 0.1; done; kill $! && wait $!"));
    EXPECT_EQ(result.at("connections"), 2);
    EXPECT_EQ(json::parse(read_text("/run/early")).at("version"), 1);
}

} // namespace
} // namespace selftest
