// SPDX-License-Identifier: GPL-2.0
// vm: none
//
// What the daemon keeps on disk: the history, and the guard's suspensions.
#include "store/history.h"

#include "selftests/tools/lib/fakes.h"
#include "store/suspensions.h"
#include "views/history.h"

namespace autosize {
namespace {

using namespace std::chrono_literals;

struct Store : testing::Test {
    HistoryEntry entry(const std::string& peer, std::uint16_t port, Duration age = {}) const {
        return {now - age, "cut",         "send",       "path", {4096},
                {8192},    {"::1", port}, {peer, 5000}, "/web", "host"};
    }

    History read(const EndsFilter& filter = {}, WallTime since = {}) const {
        return read_history(since, filter, scratch.root());
    }

    std::vector<std::uint16_t> ports(const EndsFilter& filter, WallTime since = {}) const {
        std::vector<std::uint16_t> found;
        for (const auto& kept : read(filter, since).entries)
            found.push_back(kept.local.port);
        return found;
    }

    Scratch scratch;
    WallTime now = std::chrono::system_clock::now();
};

TEST_F(Store, FormatOneIsRead) {
    scratch.write("/history", "tcp-autosize history 1\n1000\tbegins\n"
                              "2000\theld-back\trecv\tbudget\t65536\t131072\t192.0.2.1\t443\t"
                              "2001:db8::1\t50000\t/a b\t/a\thost\n3000\tleft-out\t4\n");
    const auto history = read();
    ASSERT_EQ(history.entries.size(), 1);
    EXPECT_EQ(history.begins, WallTime(1s));
    EXPECT_EQ(history.left_out, 4);
    EXPECT_THAT(cli::render_history(history, {}, true, {}),
                AllOf(HasSubstr("192.0.2.1:443 to [2001:db8::1]:50000  /a b\n"),
                      HasSubstr("held-back recv 64K (kernel 128K): the budget of host"),
                      HasSubstr("4 actions")));
}

TEST_F(Store, EntriesAreChosenByTimePeerAndPort) {
    HistoryWriter writer(mebibyte, scratch.root());
    writer.add(entry("203.0.113.9", 1, 2h));
    writer.add(entry("203.0.114.9", 2));
    writer.add(entry("2001:db8::9", 3));
    EXPECT_THAT(ports({}, now - 1h), ElementsAre(2, 3));
    EXPECT_THAT(ports({.peers = parse_prefixes("203.0.113.0/24")}), ElementsAre(1));
    EXPECT_THAT(ports({.peers = parse_prefixes("::/0")}), ElementsAre(3));
    EXPECT_THAT(ports({.ports = parse_ports("5000")}), ElementsAre(1, 2, 3));
    EXPECT_THAT(ports({parse_ports("2-3"), parse_prefixes("0.0.0.0/0")}), ElementsAre(2));
}

TEST_F(Store, TheNewestStayWithinTheSizeAndOnlyForTheOwner) {
    HistoryWriter writer({65536}, scratch.root());
    for (std::uint16_t port = 1; port <= 5000; ++port)
        writer.add(entry("192.0.2.1", port));
    std::uintmax_t size = 0;
    for (const auto& file : std::filesystem::directory_iterator(scratch.root())) {
        size += file.file_size();
        EXPECT_EQ(static_cast<int>(file.status().permissions()), 0600);
    }
    EXPECT_LE(size, 65536);
    const auto kept = ports({});
    ASSERT_GT(kept.size(), 400);
    EXPECT_EQ(kept.back(), 5000);
    EXPECT_EQ(kept.front() + kept.size(), 5001);
}

TEST_F(Store, ALineCutShortOrAnOddNameCostsNoOtherEntry) {
    scratch.write("/history", "tcp-autosize history 1\n1000\tcut\tse");
    auto odd = entry("192.0.2.1", 1);
    odd.cgroup = "/a\tb\n\xff";
    HistoryWriter(mebibyte, scratch.root()).add(odd);
    const auto history = read();
    ASSERT_EQ(history.entries.size(), 1);
    EXPECT_EQ(history.entries[0].rule, "host");
    EXPECT_EQ(history.damaged_lines, 1);
}

TEST_F(Store, ALaterFormatIsRefusedAndKept) {
    EXPECT_THAT(complaint([&] { read(); }), HasSubstr("there is no history"));
    const auto path = scratch.write("/history", "tcp-autosize history 2\nnews");
    EXPECT_THAT(complaint([&] { read(); }), HasSubstr("format 1"));
    EXPECT_THAT(complaint([&] { HistoryWriter(mebibyte, scratch.root()); }), HasSubstr("format 1"));
    EXPECT_EQ(read_text(path), "tcp-autosize history 2\nnews");
}

TEST_F(Store, ASuspensionOfFormatOneHoldsUntilItIsRemoved) {
    scratch.write("/suspended/07d66707b49cd92d", "tcp-autosize suspension 1\n/a\nthen\nwhy\n");
    const Suspensions suspensions(scratch.root());
    suspensions.add({'/' + std::string(1000, 'b'), "now", "because"});
    ASSERT_EQ(suspensions.list().size(), 2);
    EXPECT_EQ(suspensions.list()[0].evidence, "why");
    EXPECT_TRUE(suspensions.contains("/a"));
    EXPECT_TRUE(suspensions.remove("/a"));
    EXPECT_FALSE(suspensions.contains("/a"));
    EXPECT_FALSE(suspensions.remove("/a"));
}

} // namespace
} // namespace autosize
