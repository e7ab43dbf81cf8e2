// SPDX-License-Identifier: GPL-2.0
// vm: --cpus 2 --memory 2G
// kernels: any
//
// Dumps of many pages: 10,000 connections, connections that come and go, and 4,096 rules.
#include <deque>
#include <iterator>
#include <set>
#include <sstream>

#include <sys/resource.h>

#include "selftests/tools/lib/guest.h"

namespace selftest {
namespace {

struct Scale : Guest {
    Scale() : Guest({{10'000_Mbit, 0ms, 16_MiB}}) {
        const rlimit descriptors{65536, 65536};
        check(::setrlimit(RLIMIT_NOFILE, &descriptors), "setrlimit");
        listener.bind(Network::address(End::receiver, Family::ipv4));
        listener.listen();
    }

    // Only the sender is in the caller's cgroup; the receiver is in the listener's.
    Connection open() const {
        Socket sender(network.sender(), Family::ipv4);
        sender.reset_on_close();
        sender.connect(listener.local_address());
        return {std::move(sender), listener.accept()};
    }

    // Gives the senders' inodes, sorted.
    std::vector<std::uint64_t> open_in(const Cgroup& cgroup, std::size_t count) {
        const Cgroup::Visit visit(cgroup);
        std::vector<std::uint64_t> inodes(count);
        for (auto& inode : inodes)
            inode = inode_of(kept.emplace_back(open()).sender);
        std::sort(inodes.begin(), inodes.end());
        return inodes;
    }

    Cgroup busy{"busy"};
    Socket listener{network.receiver(), Family::ipv4};
    std::vector<Connection> kept;
};

TEST_F(Scale, TheCommandListsTenThousandConnectionsCompletely) {
    enable(busy);
    const auto opened = open_in(busy, 10'000);
    std::istringstream lines(shell(fmt::format(
        "tcp-autosize sockets --json --cgroup busy | jq '.sockets[] | select(.pid == {} and "
        ".send.managed and .rule == \"/busy\" and .cgroup == \"/busy\").inode'",
        ::getpid())));
    std::vector<std::uint64_t> listed(std::istream_iterator<std::uint64_t>(lines), {});
    std::sort(listed.begin(), listed.end());
    EXPECT_EQ(listed.size(), 10'000);
    EXPECT_TRUE(listed == opened);
    EXPECT_EQ(kernel.connections(std::nullopt).size(), 20'000);
}

TEST_F(Scale, ALastingConnectionIsDumpedOnceWhileOthersComeAndGo) {
    module.enable();
    const auto lasting = open_in(busy, 2000);
    std::atomic<bool> done = false;
    std::atomic<int> churned = 0;
    auto churn = std::async(std::launch::async, [&] {
        for (std::deque<Connection> brief; !done; ++churned) {
            brief.push_back(open());
            if (brief.size() > 200)
                brief.pop_front();
        }
    });

    int disturbed = 0;
    for (int dump = 0; dump < 500 && (disturbed < 20 || churned < 1000) && !HasFailure(); ++dump) {
        const int before = churned;
        std::vector<std::uint64_t> seen;
        for (const auto& connection : kernel.connections(std::nullopt))
            if (std::binary_search(lasting.begin(), lasting.end(), connection.inode))
                seen.push_back(connection.inode);
        disturbed += churned > before + 1 ? 1 : 0;
        std::sort(seen.begin(), seen.end());
        EXPECT_TRUE(seen == lasting) << "dump " << dump << " has " << seen.size();
    }
    done = true;
    churn.get();
    EXPECT_GE(disturbed, 20);
}

TEST_F(Scale, AllRulesAreDumpedAndOneMoreIsRefused) {
    std::deque<Cgroup> cgroups;
    const auto tree = autosize::CgroupTree::mounted();
    for (int index = 0; index < TCP_AUTOSIZE_RULES_MAX; ++index)
        kernel.set_rule(tree.resolve(cgroups.emplace_back(fmt::format("busy/{}", index)).path()).id,
                        {}, {});
    const auto rules = kernel.rules();
    std::set<std::string> names;
    for (const auto& rule : rules)
        names.insert(rule.name());
    EXPECT_EQ(rules.size(), TCP_AUTOSIZE_RULES_MAX + 1);
    EXPECT_EQ(names.size(), rules.size());
    EXPECT_THAT(shell("! tcp-autosize enable busy 2>&1"), testing::HasSubstr("4096 rules"));

    enable(cgroups.front(), {.observe = true});
    disable(cgroups.back());
    enable(busy);
    EXPECT_EQ(kernel.rules().size(), rules.size());
}

} // namespace
} // namespace selftest
