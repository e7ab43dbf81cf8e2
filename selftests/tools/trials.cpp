// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// Trials, the guard and the history as an administrator meets them, with harm that is planted.
#include <csignal>
#include <filesystem>
#include <fstream>
#include <list>

#include <nlohmann/json.hpp>

#include "selftests/lib/process.h"
#include "selftests/tools/lib/guest.h"

namespace selftest {
namespace {

using autosize::Group;
using nlohmann::json;
using testing::HasSubstr;

constexpr Rate pace{400'000};

struct Trials : Guest {
    Trials() : Guest({{50_Mbit, 20ms, 1_MiB, 0, 70_KiB}}) {
        std::filesystem::remove_all("/var/lib/tcp-autosize");
        std::filesystem::remove("/run/log");
        network.sender().set_sysctl("net.ipv4.tcp_wmem", "4096 16384 524288");
    }
    ~Trials() override {
        for (auto& stream : streams)
            stream.set_read_rate(Stream::unlimited);
    }

    void add_streams(int count, const Stream::Load& load) {
        for (int index = 0; index < count; ++index)
            streams.emplace_back(connect_in(cgroup), load);
    }

    static json ask(const std::string& arguments) {
        return json::parse(shell("tcp-autosize " + arguments + " --json 2>/dev/null"));
    }

    void start_daemon(const std::string& lines) {
        std::ofstream("/run/config.toml") << "[[rule]]\ncgroup = '/a'\n" << lines;
        daemon.reset();
        daemon.emplace("tcp-autosized --config /run/config.toml 2>>/run/log");
        ASSERT_TRUE(eventually(
            60s, [] { return shell("tcp-autosized --ready 2>&1 || true").starts_with("1 rule"); }));
    }

    bool has_owner(const std::string& owner) {
        return kernel.rules().back().owner == owner && kernel.rules().size() == 2;
    }
    bool is_suspended() { return rule_of(cgroup).settings.sample == 0; }

    // Gives the streams of the sized group half the pace, until the condition holds.
    bool with_half_the_goodput(Duration limit, const std::function<bool()>& condition) {
        return eventually(limit, [&] {
            std::map<std::uint16_t, bool> sized;
            for (const auto& connection : kernel.connections(id_of(cgroup)))
                sized[connection.local.port] = connection.group == Group::sized;
            for (auto& stream : streams)
                stream.set_read_rate({pace.bits_per_second /
                                      (sized[stream.sender().local_address().port()] ? 2 : 1)});
            std::this_thread::sleep_for(500ms);
            return condition();
        });
    }

    Cgroup cgroup{"a"};
    std::list<Stream> streams;
    std::optional<Process> daemon;
};

TEST_F(Trials, SlowReadersComeOutBetterAndTheRuleCanBeKept) {
    // Behind writers that block in large writes, the queues would come down only after the trial.
    add_streams(12, {.read_rate = 2_Mbit, .waiting = Waiting::poll});
    std::this_thread::sleep_for(3s);
    const auto result = ask("trial a --duration 12s --output /run/page.html");
    EXPECT_EQ(result["verdict"], "better") << result;
    EXPECT_EQ(result["measures"]["queued"]["judgement"], "better");
    EXPECT_EQ(result["sized"]["busy"].get<int>() + result["control"]["busy"].get<int>(), 12);
    EXPECT_THAT(read_text("/run/page.html"), HasSubstr("<polyline"));
    EXPECT_EQ(kernel.rules().size(), 1);

    std::ofstream("/run/kept.toml") << result["config"].get<std::string>();
    EXPECT_THAT(shell("tcp-autosized --check --config /run/kept.toml"),
                HasSubstr("/a: guard true"));
}

TEST_F(Trials, ACeilingThatSlowsComesOutWorseAndTwoConnectionsAreTooFew) {
    network.reshape(0, {200_Mbit, 300ms, 4_MiB, 0, 70_KiB});
    add_streams(2, {.write_rate = 4_Mbit});
    EXPECT_EQ(ask("trial a --duration 2s")["verdict"], "too-few");
    add_streams(8, {.write_rate = 4_Mbit});
    std::this_thread::sleep_for(3s);
    const auto result = ask("trial a --duration 8s --max-buf 64K");
    EXPECT_EQ(result["verdict"], "worse") << result;
}

TEST_F(Trials, TheDaemonsRuleIsBackAfterCtrlCAndAfterKill) {
    ASSERT_NO_FATAL_FAILURE(start_daemon("share = 'rr'\n"));
    const auto before = rule_of(cgroup).settings;
    for (const int signal : {SIGINT, SIGKILL}) {
        Process trial("tcp-autosize trial a --duration 1h --send psc >/run/report 2>&1");
        ASSERT_TRUE(eventually(60s, [&] { return has_owner("trial"); }));
        EXPECT_THAT(shell("tcp-autosize trial a 2>&1 || true"), HasSubstr("another program"));
        EXPECT_EQ(trial.end(signal), signal == SIGINT ? 0 : SIGKILL);
        EXPECT_TRUE(has_owner(autosize::daemon_owner));
        EXPECT_EQ(rule_of(cgroup).settings, before);
        EXPECT_EQ(read_text("/run/report").starts_with("Too few"), signal == SIGINT);
    }
}

TEST_F(Trials, TheGuardSuspendsForLostGoodputUntilTheRuleIsResumed) {
    network.receiver().set_sysctl("net.ipv4.tcp_rmem", "4096 65536 65536");
    add_streams(20, {.read_rate = pace});
    ASSERT_NO_FATAL_FAILURE(start_daemon("guard = true\n[metrics]\n"));
    ASSERT_TRUE(with_half_the_goodput(60s, [&] { return is_suspended(); }));
    EXPECT_THAT(read_text("/run/log"), HasSubstr("goodput of busy connections"));
    EXPECT_EQ(to_string(report(streams.front().sender()).buffer.send.reason), "control");

    ASSERT_NO_FATAL_FAILURE(start_daemon("guard = true\n[metrics]\n"));
    EXPECT_TRUE(throughout(3s, [&] { return is_suspended(); }));
    EXPECT_THAT(shell("tcp-autosize status"), HasSubstr("tcp-autosize resume /a"));
    EXPECT_THAT(shell("curl -s --noproxy '*' http://127.0.0.1:9941/metrics"),
                HasSubstr("tcp_autosize_rule_suspended{rule=\"/a\"} 1"));

    EXPECT_EQ(ask("resume a")["changed"], true);
    EXPECT_TRUE(eventually(60s, [&] { return !is_suspended(); }));
    EXPECT_EQ(ask("resume a")["changed"], false);
}

TEST_F(Trials, TheGuardSuspendsForResetsOfShortConnections) {
    ASSERT_NO_FATAL_FAILURE(start_daemon("guard = true\n"));
    EXPECT_TRUE(eventually(60s, [&] {
        auto connection = connect_in(cgroup);
        EXPECT_EQ(::send(connection.sender.fd(), "x", 1, 0), 1);
        char byte = 0;
        EXPECT_EQ(::recv(connection.receiver.fd(), &byte, 1, 0), 1);
        if (report(connection.sender).group == Group::sized)
            connection.sender.reset_on_close();
        return is_suspended();
    }));
    EXPECT_THAT(read_text("/run/log"), HasSubstr("connections reset"));
}

TEST_F(Trials, TheGuardLetsANamedLimitDoItsJob) {
    network.reshape(0, {200_Mbit, 600ms, 4_MiB, 0, 70_KiB});
    add_streams(12, {.write_rate = 2_Mbit});
    ASSERT_NO_FATAL_FAILURE(start_daemon("guard = true\nsample = 50\nmax_buf = '64K'\n"));
    EXPECT_TRUE(throughout(50s, [&] { return std::this_thread::sleep_for(1s), !is_suspended(); }));
}

TEST_F(Trials, TheHistoryHasAConnectionThatHasClosedAndNeedsRoot) {
    ASSERT_NO_FATAL_FAILURE(start_daemon("send_budget = '128K'\n"));
    add_streams(1, {});
    const auto port = streams.front().sender().local_address().port();
    std::this_thread::sleep_for(2s);
    streams.clear();
    daemon.reset();

    const auto history = ask(fmt::format("history --since 1h --peer 10.0.2.0/24 --port {}", port));
    EXPECT_TRUE(std::ranges::any_of(history["entries"], [](const json& entry) {
        return entry["action"] == "held-back" && entry["limited_by"] == "/a" &&
               entry["cgroup"] == "/a";
    })) << history;
    EXPECT_EQ(ask("history --peer 10.0.3.0/24")["entries"], json::array());
    EXPECT_THAT(shell("cp $(command -v tcp-autosize) /run/tcp-autosize-copy && "
                      "setpriv --reuid 65534 /run/tcp-autosize-copy history 2>&1 || true"),
                HasSubstr("needs root"));
}

} // namespace
} // namespace selftest
