// SPDX-License-Identifier: GPL-2.0
// vm: none
//
// What people type: sizes, times, settings, and names and globs of cgroups.
#include "base/text.h"
#include "selftests/tools/lib/fakes.h"

namespace autosize {
namespace {

using namespace std::chrono_literals;

TEST(Size, EverySpellingMeansTheSame) {
    for (const char* text : {"64M", "64MiB", "64 mb", "64m", "64Mi", " 64 MB ", "64\u00a0MiB",
                             "65536k", "67108864", "67108864 bytes", "67108864B", "0.0625G"})
        EXPECT_EQ(parse_size(text), Bytes{64 << 20}) << text;
}

TEST(Size, MistakesAreNamed) {
    for (const char* text : {"", "M", "-1", "+1", "64X", "64 Mbit", "1e6", "0x10", "1.2.3M", ".",
                             "64M 1", "nan", "1 000"})
        EXPECT_THAT(complaint([&] { parse_size(text); }), HasSubstr("is not a size")) << text;
    EXPECT_THAT(complaint([] { parse_size("1,500M"); }), HasSubstr("comma"));
    EXPECT_THAT(complaint([] { parse_size("100.000"); }), HasSubstr("whole number"));
    EXPECT_THAT(complaint([] { parse_size("18446744073709551616"); }), HasSubstr("too large"));
    EXPECT_THAT(complaint([] { parse_size("16777216T"); }), HasSubstr("too large"));
}

TEST(Size, ExactFormReadsBack) {
    for (const std::uint64_t count : {0ULL, 1ULL, 1024ULL, 250000000ULL, 3ULL << 29, 1ULL << 46})
        EXPECT_EQ(parse_size(exact_size({count})), Bytes{count});
    EXPECT_EQ(exact_size({3ULL << 29}), "1536M");
}

TEST(Size, RoundedFormNeverHasAnExponent) {
    EXPECT_EQ(rounded_size({0}), "0");
    EXPECT_EQ(rounded_size({1000}), "1000");
    EXPECT_EQ(rounded_size({1536}), "1.5K");
    EXPECT_EQ(rounded_size({(1 << 20) - 1}), "1M");
    EXPECT_EQ(rounded_size({250000000}), "238M");
    EXPECT_EQ(rounded_size({~0ULL}), "16777216T");
}

TEST(Time, ReadsAndShows) {
    EXPECT_EQ(parse_duration("250MS"), 250ms);
    EXPECT_EQ(parse_duration("1.5"), 1500ms);
    EXPECT_EQ(parse_duration("5 m"), 5min);
    EXPECT_THAT(complaint([] { parse_duration("soon"); }), HasSubstr("is not a time"));
    EXPECT_EQ(to_string(Duration(100400)), "100 ms");
    EXPECT_EQ(to_string(Bytes{125'000'000} / 1s), "1 Gbit/s");
    EXPECT_EQ(Bytes{1} / 0s, Rate{});
}

Settings with(std::string_view key, std::string_view text) {
    Settings settings;
    for (const auto& setting : all_settings())
        if (setting.key == key)
            setting.parse(settings, text);
    return settings;
}

TEST(Settings, NamesTakeAnyCase) {
    EXPECT_EQ(with("send_policy", "PSC").policy.send, "psc");
    EXPECT_EQ(with("share", "Rr").share, Share::rr);
    EXPECT_EQ(with("app_buffers", "OVERRIDE").app_buffers, AppBuffers::override);
    EXPECT_EQ(with("recv_budget", "Auto").budget.recv, Bytes{});
    EXPECT_THAT(complaint([] { with("share", "fair"); }), HasSubstr("choose maxmin, rr or pq"));
}

TEST(Settings, RangesAreTheModules) {
    EXPECT_EQ(with("max_buf", "64K").max_buf, Bytes{TCP_AUTOSIZE_MAX_BUF_MIN});
    EXPECT_EQ(with("max_buf", "1G").max_buf, Bytes{TCP_AUTOSIZE_MAX_BUF_MAX});
    EXPECT_EQ(with("send_budget", "0").budget.send, Bytes{});
    EXPECT_THAT(complaint([] { with("max_buf", "0"); }), HasSubstr("from 64K to 1G"));
    EXPECT_THAT(complaint([] { with("max_buf", "1073741825"); }), HasSubstr("from 64K to 1G"));
    EXPECT_THAT(complaint([] { with("send_budget", "64"); }), HasSubstr("from 64K to 64T"));
}

TEST(Settings, ValuesOfANewerModuleAreTolerated) {
    EXPECT_EQ(to_string(Share{9}), "unknown-9");
    EXPECT_EQ(to_string(Reason{31}), "unknown-31");
    EXPECT_TRUE(is_managed(Reason{31}));
    EXPECT_FALSE(is_managed(Reason{99}));
}

TEST(Text, OnlyHarmlessCharactersArePrintable) {
    EXPECT_EQ(printable("caf\u00e9 \u65e5\u672c a\\x2db"), "caf\u00e9 \u65e5\u672c a\\x2db");
    EXPECT_EQ(printable("\x1b[2J\r\n\x7f"), R"(\x1b[2J\x0d\x0a\x7f)");
    EXPECT_EQ(printable("\xc2\x9b"), R"(\xc2\x9b)");
    EXPECT_EQ(printable(std::string{'\xe2', '\x80', '\xae'}), R"(\xe2\x80\xae)");
    EXPECT_EQ(printable("\xc0\xaf\xed\xa0\x80\xe6\x97"), R"(\xc0\xaf\xed\xa0\x80\xe6\x97)");
}

TEST(Text, WidthCountsCells) {
    EXPECT_EQ(display_width("a\u65e5e\u0301"), 4);
    EXPECT_EQ(clipped("a\u65e5\u672c", 4), "a\u65e5");
}

TEST(Text, SuggestedCommandsAreQuoted) {
    EXPECT_EQ(shell_word("/system.slice/a@b.service"), "/system.slice/a@b.service");
    EXPECT_EQ(shell_word("/a;b'$(c)"), R"('/a;b'\''$(c)')");
}

struct Cgroups : FakeHost {
    Cgroups() {
        scratch.make({"/system.slice/web.service/worker", "/system.slice/db.service", "/batch",
                      "/system.slice/system-x\\x2dy.slice/x@1.service", "/pods/a/one", "/pods/b",
                      "/user.slice/user@1.service/web.service",
                      "/user.slice/user@1.service/ui.scope", "/user.slice/user@2.service/ui.scope",
                      "/user.slice/user@2.service/own.service"});
        scratch.write("/pods/cgroup.procs", "");
    }

    std::vector<std::string> matches(const std::string& glob) const {
        std::vector<std::string> paths;
        for (const auto& match : cgroups.match(std::array{cgroups.compile(glob)}))
            paths.push_back(match.cgroup.path);
        return paths;
    }

    std::string refusal(const std::string& name) const {
        return complaint([&] { cgroups.resolve(name); });
    }
};

TEST_F(Cgroups, EveryNameOfOneResolvesToIt) {
    const std::string path = "/system.slice/web.service";
    for (const auto& name :
         std::vector<std::string>{path, path.substr(1), path + "//", scratch.root() + path,
                                  "/sys/fs/cgroup" + path, "web.service", "web"})
        EXPECT_EQ(cgroups.resolve(name).path, path) << name;
    EXPECT_EQ(cgroups.resolve("/sys/fs/cgroup").path, "/");
    EXPECT_EQ(cgroups.resolve("x@1").path, "/system.slice/system-x\\x2dy.slice/x@1.service");
    EXPECT_EQ(cgroups.resolve("own").path, "/user.slice/user@2.service/own.service");
}

TEST_F(Cgroups, WrongNamesAreExplained) {
    EXPECT_THAT(refusal("mail"), HasSubstr("systemctl start mail.service"));
    EXPECT_THAT(refusal("/pods/c"), HasSubstr("there is no cgroup /pods/c"));
    EXPECT_THAT(refusal("/pods/cgroup.procs"), HasSubstr("there is no cgroup"));
    EXPECT_THAT(refusal("ui.scope"), AllOf(HasSubstr("user@1"), HasSubstr("user@2")));
    EXPECT_THAT(refusal("pods/../.."), HasSubstr("'..'"));
    EXPECT_THAT(refusal(""), HasSubstr("empty"));
}

TEST_F(Cgroups, AStarStaysWithinItsLevel) {
    EXPECT_THAT(matches("pods/*"), ElementsAre("/pods/a", "/pods/b"));
    EXPECT_THAT(matches("/p?ds/[!b]/*"), ElementsAre("/pods/a/one"));
    EXPECT_THAT(matches("*"), ElementsAre("/batch", "/pods", "/system.slice", "/user.slice"));
    EXPECT_THAT(matches("/"), ElementsAre("/"));
}

TEST_F(Cgroups, TwoStarsTakeAnyNumberOfLevels) {
    EXPECT_THAT(matches("pods/**"), ElementsAre("/pods", "/pods/a", "/pods/a/one", "/pods/b"));
    EXPECT_THAT(matches("**/**/one"), ElementsAre("/pods/a/one"));
    EXPECT_THAT(complaint([&] { matches("pods/a**"); }), HasSubstr("must stand alone"));
}

TEST_F(Cgroups, AUnitsNameMatchesOnlyTheSystemsUnit) {
    EXPECT_THAT(matches("web"), ElementsAre("/system.slice/web.service"));
    EXPECT_THAT(matches("[dw]*.service"),
                ElementsAre("/system.slice/db.service", "/system.slice/web.service"));
    EXPECT_THAT(matches("own.service"), IsEmpty());
}

TEST_F(Cgroups, ABackslashIsLiteral) {
    EXPECT_THAT(matches("system-x\\x2d*.slice"), ElementsAre("/system.slice/system-x\\x2dy.slice"));
}

TEST_F(Cgroups, OnlyDirectoriesThatCouldGainAMatchAreVisited) {
    std::vector<std::string> visited;
    cgroups.match(std::array{cgroups.compile("pods/*/new")},
                  [&](const std::string& path) { visited.push_back(path); });
    EXPECT_THAT(visited, ElementsAre("", "/pods", "/pods/a", "/pods/b"));
}

TEST_F(Cgroups, TheMountIsFoundOnAHybridHost) {
    const std::string v1 = "cgroup /sys/fs/cgroup/memory cgroup rw 0 0\n";
    EXPECT_EQ(CgroupTree::find_mount(scratch.write("/mounts", v1)), std::nullopt);
    EXPECT_EQ(CgroupTree::find_mount(
                  scratch.write("/mounts", v1 + "none /sys/fs/cgroup/unified cgroup2 rw 0 0\n")),
              "/sys/fs/cgroup/unified");
}

} // namespace
} // namespace autosize
