// SPDX-License-Identifier: GPL-2.0
// vm: none
//
// Reading the daemon's config: what it means, how editors save it, and how it can be wrong.
#include "daemon/config.h"

#include "base/file.h"
#include "base/text.h"
#include "daemon/address.h"
#include "selftests/tools/lib/fakes.h"

namespace autosize::daemon {
namespace {

const std::string rule = "[[rule]]\ncgroup = 'a'\n";

struct ConfigFile : FakeHost {
    Config load(const std::string& content) {
        return load_config(scratch.write("/config.toml", content), cgroups, kernel.policies());
    }

    std::string refusal(const std::string& content) {
        return complaint([&] { load(content); });
    }

    std::vector<std::string> globs(const std::string& content) {
        std::vector<std::string> result;
        for (const auto& entry : load(content).rules)
            result.push_back(entry.glob);
        return result;
    }
};

template <typename Unit>
std::string encoded(const std::basic_string<Unit>& text, bool big_endian) {
    std::string bytes;
    for (const Unit unit : text)
        for (std::size_t index = 0; index < sizeof(Unit); ++index)
            bytes += static_cast<char>(unit >> 8 * (big_endian ? sizeof(Unit) - 1 - index : index));
    return bytes;
}

TEST_F(ConfigFile, EverySettingIsRead) {
    const auto config = load(rule + "send_policy = 'PSC'\nRecv-Policy = 'drs'\nshare = 'pq'\n"
                                    "send_budget = '64 mb'\nrecv_budget = 1_048_576\n"
                                    "max_buf = '8MiB'\napp_buffers = 'Ceiling'\nobserve = true\n"
                                    "window_scale = 'Kernel'\n");
    const Settings expected{{"psc", "drs"},   Share::pq,           {{64 << 20}, {1 << 20}},
                            {8 << 20},        AppBuffers::ceiling, true,
                            SendHook::packet, WindowScale::kernel};
    ASSERT_EQ(config.rules.size(), 1);
    EXPECT_THAT(differences(config.rules[0].settings, expected), IsEmpty());
    EXPECT_EQ(config.rules[0].origin, scratch.root() + "/config.toml:2");
}

TEST_F(ConfigFile, TheGuardTheSampleAndTheSkipsAreRead) {
    const auto config = load(rule + "guard = true\nsample = '80 %'\nskip_ports = [22, '80-90']\n"
                                    "skip-peers = '2001:DB8::/32'\n[history]\nsize = '1M'\n");
    EXPECT_TRUE(config.rules.at(0).guard);
    EXPECT_THAT(non_defaults(config.rules.at(0).settings),
                ElementsAre("sample 80", "skip_ports 22,80-90", "skip_peers 2001:db8::/32"));
    EXPECT_EQ(config.history_size, mebibyte);
    EXPECT_EQ(load("[history]\nenable = false").history_size, std::nullopt);
}

TEST_F(ConfigFile, ABadPercentagePortOrPrefixIsNamed) {
    for (const auto& [line, cause] :
         {std::pair{"sample = 101", "sample: '101' is not a percentage"},
          {"sample = 0.5", "sample: '0.5' is not a percentage"},
          {"sample = -1", "'-1' is not a percentage"},
          {"skip_ports = [22, 0]", "skip_ports: '0' is not a port"},
          {"skip_ports = 65536", "'65536' is not a port"},
          {"skip_ports = '90-80'", "'90-80' is not a port"},
          {"skip_ports = ['']", "an empty item"},
          {"skip_peers = ''", "'' is not an address"},
          {"skip_peers = 'example.org'", "'example.org' is not an"},
          {"skip_peers = '10.0.0.0/33'", "length from 0 to 32"},
          {"skip_peers = '10.0.0.1/8'", "write 10.0.0.0/8"},
          {"[history]\nsize = '1K'", "'1K' is too small"}})
        EXPECT_THAT(refusal(rule + line), HasSubstr(cause)) << line;
}

TEST_F(ConfigFile, WhatIsSeldomMeantGetsAWarning) {
    EXPECT_THAT(load(rule + "send_budget = '1M'\n" + rule + "recv_budget = '1M'\n").warnings,
                ElementsAre(HasSubstr("replaces the one at")));
    EXPECT_THAT(load("[containers]\nsend_budget = '2G'\ntotal_send_budget = '1G'\n").warnings,
                ElementsAre(HasSubstr("above total_send_budget 1G")));
    EXPECT_THAT(load(rule + "[[rule]]\ncgroup = 'b'\nshare = 'rr'\n").warnings, IsEmpty());
}

TEST_F(ConfigFile, AStringOfSeveralLinesHidesNoDeepKey) {
    std::string deep;
    for (int part = 0; part < 200'000; ++part)
        deep += "k.";
    for (const char* string : {"'''\n\"'''", "\"\"\"\n#\\\"\"\"\"\"", "'''\n'''''"})
        EXPECT_THAT(refusal(fmt::format("a = {{b = {}, {}k = 1}}", string, deep)),
                    HasSubstr(":2: a key has more than 100 parts"))
            << string;
}

TEST_F(ConfigFile, TheShippedOneDoesNothingAndShowsTheTrueDefaults) {
    const auto shipped = read_file("tools/daemon/config.toml", mebibyte);
    EXPECT_THAT(load(shipped).rules, IsEmpty());
    EXPECT_EQ(load(shipped).metrics_address, std::nullopt);

    auto lines = split(shipped, '\n');
    for (auto& line : lines)
        if (!line.starts_with("# "))
            line.erase(0, 1);
    const auto config = load(join(lines, "\n"));
    ASSERT_EQ(config.rules.size(), 1);
    EXPECT_EQ(config.rules[0].settings, Settings{});
    EXPECT_EQ(config.metrics_address, default_listen_address);
}

TEST_F(ConfigFile, RulesKeepTheirOrderAcrossListsCasesAndDropIns) {
    scratch.write("/config.d/20-late.toml", "[[rule]]\ncgroup = 'f'");
    scratch.write("/config.d/10-early.TOML", "[[rule]]\ncgroup = 'e'");
    EXPECT_THAT(globs(rule + "[[Rule]]\nCGROUP = ['b', 'c']\n[[rule]]\ncgroup = 'd'"),
                ElementsAre("a", "b", "c", "d", "e", "f"));
}

TEST_F(ConfigFile, OtherFilesInTheFolderAreNotRead) {
    for (const char* name : {".hidden.toml", "a.toml~", "a.toml.dpkg-old", "web.conf"})
        scratch.write(std::string("/config.d/") + name, "not TOML");
    EXPECT_THAT(load("").warnings, ElementsAre(HasSubstr("web.conf is ignored")));
}

TEST_F(ConfigFile, WhatCannotBeReadIsNeverTakenForEmpty) {
    EXPECT_THAT(complaint([&] { load_config(scratch.root() + "/none.toml", cgroups, {}); }),
                HasSubstr("none.toml does not exist"));
    scratch.write("/config.d", "");
    EXPECT_THAT(refusal(""), HasSubstr("config.d: Not a directory"));
    scratch.remove("/config.d");
    scratch.make({"/config.d"});
    std::filesystem::create_symlink("gone", scratch.root() + "/config.d/link.toml");
    EXPECT_THAT(refusal(""), HasSubstr("link.toml: No such file"));
}

TEST_F(ConfigFile, EveryEncodingReadsLikeTheCleanFile) {
    const std::u16string utf16 = u"[[rule]]\r\ncgroup = 'caf\u00e9\U0001f600'\r\n";
    const std::u32string utf32 = U"[[rule]]\r\ncgroup = 'caf\u00e9\U0001f600'\r\n";
    std::vector<std::string> files{"\ufeff[[rule]]\ncgroup = 'caf\u00e9\U0001f600'",
                                   "[[rule]]\r\ncgroup = 'caf\u00e9\U0001f600'\r\n",
                                   "[[rule]]\rcgroup = 'caf\u00e9\U0001f600'\r"};
    for (const bool big_endian : {false, true})
        files.insert(files.end(),
                     {encoded(utf16, big_endian), encoded(u"\ufeff" + utf16, big_endian),
                      encoded(utf32, big_endian), encoded(U"\ufeff" + utf32, big_endian)});
    for (const auto& file : files) {
        const auto config = load(file);
        ASSERT_EQ(config.rules.size(), 1) << printable(file);
        EXPECT_EQ(config.rules[0].glob, "caf\u00e9\U0001f600");
        EXPECT_THAT(config.rules[0].origin, testing::EndsWith(":2"));
    }
}

TEST_F(ConfigFile, BadEncodingsAreNamed) {
    EXPECT_THAT(refusal(rule + "# caf\xe9\n"), HasSubstr(":3: byte 0xe9 is not UTF-8"));
    EXPECT_THAT(refusal(encoded<char16_t>(u"\ufeff#\n#", false) + "x"),
                HasSubstr(":2: the file starts as UTF-16LE"));
    EXPECT_THAT(refusal(std::string(100, '\0')), HasSubstr(":1: this is not text"));
}

TEST_F(ConfigFile, MistakesGetTheirLineAndCause) {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"send_budget = 64M", "needs \"quotes\""},
        {"share = \u201crr\u201d", "curly quotes"},
        {R"(share = "a\x2db")", "single quotes"},
        {"```toml", "Markdown fence"},
        {"share =\u00a0'rr'", "no-break spaces"},
        {"send_budget = 'lots'", "send_budget: 'lots' is not a size"},
        {"send_budget = -1", "is not a size"},
        {"send_budget = 100.000", "whole number"},
        {"max_buf = '2G'", "out of range"},
        {"share = ['rr']", "one value"},
        {"observe = 'maybe'", "neither true nor false"},
        {"send_policy = 'drs'", "choose auto, auto-lean, psc, los, off or custom"},
        {"recv_policy = 'custom'", "not a receive policy"},
        {"budget = 1", "budget: a rule has no such key"},
        {"Cgroup = 'b'", "twice"},
        {"[[rule]]", "names no cgroup"},
        {"[[rules]]", "'rules' does not belong here"},
        {"[host]", "sysctl"},
    };
    for (const auto& [line, cause] : cases)
        EXPECT_THAT(refusal(rule + line), AllOf(HasSubstr("/config.toml:3: "), HasSubstr(cause)));

    EXPECT_THAT(refusal("[rule]\ncgroup = 'a'"), HasSubstr(":1: start each rule with [[rule]]"));
    EXPECT_THAT(refusal("[[rule]]\ncgroup = []"), HasSubstr("names no cgroup"));
    EXPECT_THAT(refusal("[[rule]]\ncgroup = ['a',\n7]"), HasSubstr(":3: cgroup: it takes a name"));
    EXPECT_THAT(refusal("[[rule]]\ncgroup = ''"),
                HasSubstr(":2: cgroup: the cgroup's name is empty"));
    scratch.write("/config.d/x.toml", "\n[[rule]\n");
    EXPECT_THAT(refusal(rule), HasSubstr("/config.d/x.toml:2: "));
}

TEST_F(ConfigFile, AFileMayHaveOneMebibyte) {
    auto content = rule + "#";
    content.resize(mebibyte.count, 'x');
    EXPECT_THAT(globs(content), ElementsAre("a"));
    EXPECT_THAT(refusal(content + "x"), HasSubstr("larger than the limit of 1MiB"));
}

TEST_F(ConfigFile, AllFilesTogetherMayHave4096Rules) {
    const auto content = join(std::vector<std::string>(4096, rule), "");
    EXPECT_EQ(load(content).rules.size(), 4096);
    scratch.write("/config.d/more.toml", rule);
    EXPECT_THAT(refusal(content), HasSubstr("more.toml:2: there are more than 4096 rules"));
}

TEST_F(ConfigFile, DeepNestingIsRefusedButLongListsAreNot) {
    EXPECT_THAT(refusal(join(std::vector<std::string>(400000, "a"), ".") + " = 1"),
                HasSubstr(":1: a key has more than"));
    EXPECT_THAT(refusal("a = " + std::string(400000, '[')), HasSubstr(":1: "));
    const auto list = join(std::vector<std::string>(500, "'a.service'"));
    EXPECT_EQ(globs("[[rule]]\ncgroup = [" + list + "]").size(), 500);
}

TEST_F(ConfigFile, MetricsAreOnLoopbackUnlessAnAddressIsGiven) {
    EXPECT_EQ(load("[metrics]").metrics_address, "127.0.0.1:9941");
    EXPECT_EQ(load("[metrics]\nlisten = 80").metrics_address, "127.0.0.1:80");
    EXPECT_EQ(load("[metrics]\nlisten = 'LocalHost:81'").metrics_address, "127.0.0.1:81");
    EXPECT_EQ(load("[metrics]\nlisten = '[::]:82'").metrics_address, "[::]:82");
    for (const std::string bad : {":80", "example:80", "127.0.0.1", "0", "65536", "80s", "80,81"})
        EXPECT_THAT(load("[metrics]\nlisten = '" + bad + "'").metrics_error.value_or(bad),
                    HasSubstr(":2: listen: "));
    scratch.write("/config.d/off.toml", "metrics.enable = false");
    EXPECT_EQ(load("[metrics]").metrics_address, std::nullopt);
}

} // namespace
} // namespace autosize::daemon
