// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// Random netlink messages and socket options, under traffic.  SEED in the environment chooses
// other ones.
#include <random>

#include <linux/genetlink.h>

#include "fixture.h"

namespace selftest {
namespace {

template <typename Value>
std::string bytes_of(const Value& value) {
    return {reinterpret_cast<const char*>(&value), sizeof value};
}

// Speaks netlink without a library, which would refuse to make most of these messages.
class RawNetlink {
public:
    struct Verdict {
        int error;
        bool explained;
    };

    RawNetlink() : family_(autosize::netlink::Socket().find_family(TCP_AUTOSIZE_GENL_NAME)->id) {
        const int on = 1;
        for (const int option : {NETLINK_EXT_ACK, NETLINK_CAP_ACK})
            check(::setsockopt(fd_.get(), SOL_NETLINK, option, &on, sizeof on), "setsockopt");
    }

    Verdict ask(std::uint16_t flags, const std::string& payload) {
        const nlmsghdr header{static_cast<std::uint32_t>(NLMSG_LENGTH(payload.size())), family_,
                              static_cast<std::uint16_t>(flags | NLM_F_REQUEST | NLM_F_ACK), 0, 0};
        const std::string message = bytes_of(header) + payload;
        check(::send(fd_.get(), message.data(), message.size(), 0), "send");
        for (;;) {
            auto left = check(::recv(fd_.get(), page_.data(), page_.size(), 0), "receive");
            for (auto* reply = reinterpret_cast<nlmsghdr*>(page_.data()); NLMSG_OK(reply, left);
                 reply = NLMSG_NEXT(reply, left))
                if (reply->nlmsg_type == NLMSG_ERROR || reply->nlmsg_type == NLMSG_DONE)
                    return {-*static_cast<int*>(NLMSG_DATA(reply)),
                            (reply->nlmsg_flags & NLM_F_ACK_TLVS) != 0};
        }
    }

private:
    Descriptor fd_{::socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_GENERIC),
                   "make a netlink socket"};
    std::uint16_t family_;
    std::vector<char> page_ = std::vector<char>(65536);
};

struct Random : Safety {
    bool one_in(unsigned count) { return random() % count == 0; }

    template <typename Value>
    Value any_of(std::initializer_list<Value> values) {
        return std::data(values)[random() % values.size()];
    }

    // Small, or next to a power of two, or anything.
    std::uint64_t number() {
        if (one_in(2))
            return random() % 6;
        return one_in(4) ? random() : (std::uint64_t{1} << random() % 64) + random() % 3 - 1;
    }

    std::string noise() {
        std::string bytes(random() % 40, '\0');
        for (char& byte : bytes)
            byte = static_cast<char>(random());
        return bytes;
    }

    std::string fitting_value(int type) {
        switch (type) {
        case TCP_AUTOSIZE_A_RULE_SEND_POLICY:
        case TCP_AUTOSIZE_A_RULE_RECV_POLICY:
        case TCP_AUTOSIZE_A_RULE_OWNER:
            return any_of<std::string>({"auto", "psc", "los", "drs", "sobas", "max", "off", ""}) +
                   '\0';
        case TCP_AUTOSIZE_A_RULE_SHARE:
        case TCP_AUTOSIZE_A_RULE_APP_BUFFERS:
        case TCP_AUTOSIZE_A_RULE_SEND_HOOK:
            return bytes_of(static_cast<std::uint32_t>(number()));
        case TCP_AUTOSIZE_A_RULE_OBSERVE:
        case TCP_AUTOSIZE_A_RULE_IF_OWNER:
            return "";
        default:
            return bytes_of(number());
        }
    }

    static std::string attribute(int type, const std::string& value) {
        const nlattr header{static_cast<std::uint16_t>(NLA_HDRLEN + value.size()),
                            static_cast<std::uint16_t>(type)};
        std::string bytes = bytes_of(header) + value;
        bytes.resize(NLA_ALIGN(bytes.size()));
        return bytes;
    }

    // Mostly well formed, or nothing would get past the kernel's parser.
    std::string attributes(CgroupId cgroup) {
        std::string bytes;
        if (!one_in(4))
            bytes += attribute(TCP_AUTOSIZE_A_RULE_CGROUP_ID, bytes_of(cgroup));
        for (auto count = random() % 4; count > 0; --count) {
            const auto type = static_cast<int>(random() % (TCP_AUTOSIZE_A_RULE_MAX + 2));
            bytes += attribute(type, one_in(8) ? noise() : fitting_value(type));
        }
        if (!bytes.empty() && one_in(8))
            bytes[random() % bytes.size()] = static_cast<char>(random());
        return one_in(16) ? bytes.substr(0, random() % (bytes.size() + 1)) : bytes;
    }

    // Gives the call's errno.  Only values and lengths are wild; none of these ends a stream.
    int call_option(const Socket& socket) {
        static const std::vector<std::pair<int, int>> options{
            {IPPROTO_TCP, TCP_RCVBUF_AUTOSIZE - 1},
            {IPPROTO_TCP, TCP_RCVBUF_AUTOSIZE},
            {IPPROTO_TCP, TCP_SNDBUF_AUTOSIZE},
            {IPPROTO_TCP, TCP_CUR_RCVBUF},
            {IPPROTO_TCP, TCP_CUR_SNDBUF},
            {IPPROTO_TCP, TCP_AUTOSIZE_READ_TIME},
            {IPPROTO_TCP, TCP_AUTOSIZE_NEXT_READ},
            {IPPROTO_TCP, TCP_AUTOSIZE_NEXT_READ + 1},
            {IPPROTO_TCP, TCP_NOTSENT_LOWAT},
            {IPPROTO_TCP, TCP_WINDOW_CLAMP},
            {SOL_SOCKET, SO_SNDBUF},
            {SOL_SOCKET, SO_RCVBUF},
            {SOL_SOCKET, SO_RCVLOWAT},
            {SOL_SOCKET, SO_BUF_LOCK},
        };
        const auto [level, name] = options[random() % options.size()];
        std::array<std::uint64_t, 2> value{number(), number()};
        void* pointer = one_in(16) ? nullptr : value.data();
        socklen_t length = one_in(8) ? any_of({0U, 1U, 3U, 8U, 16U, ~0U}) : sizeof(int);
        const int result = one_in(3) ? ::getsockopt(socket.fd(), level, name, pointer, &length)
                                     : ::setsockopt(socket.fd(), level, name, pointer, length);
        return result < 0 ? errno : 0;
    }

    std::mt19937_64 random{static_cast<unsigned>(from_environment("SEED", 1))};
};

TEST_F(Random, NetlinkMessages) {
    const Cgroup cgroup("random");
    const CgroupId id = id_of(cgroup);
    const Stream stream(connect_in(cgroup), {.write_rate = 2_Mbit});
    RawNetlink netlink;
    std::map<int, int> errors;
    for (int round = 0; round < 3000; ++round) {
        const auto command = static_cast<std::uint8_t>(
            one_in(2) ? std::uint64_t{TCP_AUTOSIZE_CMD_RULE_SET} : random() % 12);
        const bool dump = (command > TCP_AUTOSIZE_CMD_RULE_DEL) != one_in(16);
        const auto verdict = netlink.ask(dump ? NLM_F_DUMP : 0,
                                         bytes_of(genlmsghdr{command, 1, 0}) + attributes(id));
        // The kernel refuses a command that the family lacks without asking the module.
        ASSERT_TRUE(verdict.error == 0 || verdict.error == EOPNOTSUPP || verdict.explained)
            << "round " << round << " got " << ::strerrorname_np(verdict.error) << " and no cause";
        ++errors[verdict.error];
        std::this_thread::sleep_for(1ms);
    }
    errors.erase(EBUSY); // only some seeds meet another owner's rule
    EXPECT_THAT(noted("errors", errors),
                testing::ElementsAre(testing::Key(0), testing::Key(ENOENT), testing::Key(EINVAL),
                                     testing::Key(ERANGE), testing::Key(EOPNOTSUPP)));
    enable(cgroup);
    EXPECT_TRUE(moves(stream));
    expect_managed(stream);
}

TEST_F(Random, SocketOptions) {
    const Stream stream(connect(network), {.write_rate = 2_Mbit});
    const Stream local(connect_locally(network.sender(), Address("127.0.0.1")), {.size = 1_KiB});
    const Stream multipath(connect(network, {.protocol = IPPROTO_MPTCP}), {.size = 1_KiB});
    const Socket server = listener();
    const Socket unconnected(network.sender(), Family::ipv6);
    std::map<int, int> errors;
    for (int round = 0; round < 5000; ++round) {
        if (round % 500 == 0)
            module.set("app_buffers", any_of({"respect", "ceiling", "override"}));
        ++errors[call_option(*any_of({&stream.sender(), &stream.receiver(), &local.sender(),
                                      &multipath.sender(), &server, &unconnected}))];
        std::this_thread::sleep_for(1ms);
    }
    EXPECT_THAT(noted("errors", errors),
                testing::ElementsAre(testing::Key(0), testing::Key(EFAULT), testing::Key(EINVAL),
                                     testing::Key(ENOPROTOOPT), testing::Key(EOPNOTSUPP)));
    EXPECT_TRUE(moves(stream, 10_KiB));
}

} // namespace
} // namespace selftest
