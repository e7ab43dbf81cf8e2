// SPDX-License-Identifier: GPL-2.0
// vm: none
//
// What the tools make of a kernel's answers: as text, JSON, HTML and metrics.
#include <nlohmann/json.hpp>
#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include "base/destination.h"
#include "base/text.h"
#include "cli/events.h"
#include "cli/json.h"
#include "daemon/metrics.h"
#include "daemon/stall_log.h"
#include "selftests/tools/lib/fakes.h"
#include "views/page.h"
#include "views/sockets.h"

namespace autosize::cli {
namespace {

using namespace std::chrono_literals;
using nlohmann::json;

struct Output : FakeHost {
    Cgroup enable(const std::string& path, const Settings& settings = {}) {
        scratch.make({path});
        return enable_rule(kernel, cgroups.resolve(path), settings).cgroup;
    }

    // A connection of process 42, managed unless the reason says otherwise.
    Connection& connect(const Cgroup& cgroup, tcp_autosize_reason reason) {
        const auto number = static_cast<std::uint16_t>(kernel.open.size() + 1);
        Buffer buffer{Reason{reason}, {4 << 20}, {1 << 20}};
        if (is_managed(buffer.reason))
            buffer.decision = Buffer::Decision{"auto", {16 << 20}, {8 << 20}};
        scratch.make({"/proc/42/fd"});
        std::filesystem::create_symlink(fmt::format("socket:[{}]", number),
                                        fmt::format("{}/proc/42/fd/{}", scratch.root(), number));
        return kernel.open.emplace_back(Connection{.local = {"192.0.2.1", number},
                                                   .remote = {"2001:db8::1", 443},
                                                   .state = 1,
                                                   .inode = number,
                                                   .cgroup = cgroup.id,
                                                   .rule = cgroup.id,
                                                   .buffer = {buffer, buffer}});
    }

    Survey survey(Duration time = {}) {
        auto result = surveyor.take(std::nullopt, false);
        result.time = Clock::time_point(time);
        return result;
    }

    Recording recording() {
        Recorder recorder(1s);
        recorder.add(survey());
        recorder.add(survey(1s));
        return std::move(recorder).finish(0);
    }

    std::string status() { return render_status(take_status(kernel), {}); }
    std::string metrics() {
        return prometheus::TextSerializer().Serialize(daemon::collect_metrics(kernel, {}));
    }

    Surveyor surveyor{kernel, cgroups, scratch.root() + "/proc"};
};

TEST_F(Output, StatusWithoutRulesSaysHowToBegin) {
    connect({}, TCP_AUTOSIZE_REASON_NO_RULE).rule.reset();
    EXPECT_THAT(status(), AllOf(testing::StartsWith("Sizing 0 of 1 connection.\n"),
                                HasSubstr("\n1 is not covered by any rule.\n"),
                                HasSubstr("sudo tcp-autosize enable")));
}

TEST_F(Output, StatusSaysWhatLimitsWhom) {
    const auto web = enable("/web");
    connect(web, TCP_AUTOSIZE_REASON_PATH);
    connect(web, TCP_AUTOSIZE_REASON_BUDGET);
    connect(web, TCP_AUTOSIZE_REASON_BUDGET);
    connect(enable("/trial", {.observe = true}), TCP_AUTOSIZE_REASON_IDLE).observed = true;
    kernel.in_force[web.id].pool.send.limited = 2;
    EXPECT_THAT(status(),
                AllOf(testing::StartsWith("Sizing 3 and observing 1 of 4 connections.\n"),
                      HasSubstr("/web: 3 connections"),
                      HasSubstr("Sending: 2 are limited by a budget; 1 is limited by the network"),
                      HasSubstr("send budget holds back 2"), HasSubstr("observed only")));
    const auto document = json::parse(to_json(take_status(kernel)));
    EXPECT_EQ(document["rules"][2]["send"]["reasons"], json({{"budget", 2}, {"path", 1}}));
    EXPECT_EQ(document["counters"]["resizes"], 7);
}

TEST_F(Output, ASocketHasTheFieldsThatScriptsRelyOn) {
    const auto web = enable("/web");
    scratch.write("/proc/42/comm", "nginx\n");
    connect(web, TCP_AUTOSIZE_REASON_READER).buffer.recv = {.app_size = Bytes{8192}};
    auto expected = json::parse(R"({
        "process": "nginx", "pid": 42, "state": "established", "inode": 1, "netns": 0,
        "local": {"address": "192.0.2.1", "port": 1},
        "remote": {"address": "2001:db8::1", "port": 443},
        "cgroup": "/web", "container": null, "rule": "/web", "observed": false, "cwnd": 0,
        "group": null,
        "stalled": false, "kernel_window_scale": null, "suspected_proxy_scale": null,
        "send": {"limited_by": null, "limited_by_id": null,
                 "managed": true, "reason": "reader", "policy": "auto", "buffer": 4194304,
                 "queued": 1048576, "wanted": 16777216, "granted": 8388608, "app_buffer": null,
                 "window": 0, "window_scale": 0, "rtt_us": null, "bytes": 0},
        "recv": {"limited_by": null, "limited_by_id": null,
                 "managed": false, "reason": "no-rule", "policy": null, "buffer": 0,
                 "queued": 0, "wanted": null, "granted": null, "app_buffer": 8192,
                 "window": 0, "window_scale": 0, "rtt_us": null, "bytes": 0}})");
    expected["cgroup_id"] = static_cast<std::uint64_t>(web.id);
    EXPECT_EQ(json::parse(to_json(survey().sockets))["sockets"], json::array({expected}));
    EXPECT_EQ(json::parse(to_json(std::vector<Socket>{}))["sockets"], json::array());
}

TEST_F(Output, SocketsShowWhatAnObserverWouldSetAndExplainTheirReasons) {
    connect(enable("/web"), TCP_AUTOSIZE_REASON_WSCALE).observed = true;
    EXPECT_THAT(render_sockets(survey().sockets, {}),
                AllOf(HasSubstr("[2001:db8::1]:443"), HasSubstr("4M(8M)"), HasSubstr("reconnect")));
}

TEST_F(Output, SocketsFitEightyColumnsAndLoseNoFigure) {
    connect(enable("/web"), TCP_AUTOSIZE_REASON_WSCALE).observed = true;
    const auto text = render_sockets(survey().sockets, {.width = 80});
    for (const auto& line : split(text, '\n'))
        EXPECT_LE(line.size(), 80) << line;
    EXPECT_THAT(text,
                AllOf(HasSubstr("to [2001:db8::1]:443"), testing::ContainsRegex("send .*4M.8M.")));
}

TEST_F(Output, StatusSaysWhenTheDaemonIsDeadOrInTrouble) {
    kernel.in_force[enable("/web").id].owner = daemon_owner;
    auto taken = take_status(kernel);
    taken.daemon = {DaemonReport::State::stopped};
    EXPECT_THAT(render_status(taken, {}), HasSubstr("tcp-autosized is not running"));
    taken.daemon = {DaemonReport::State::troubled, "the new config was refused"};
    EXPECT_THAT(render_status(taken, {}), HasSubstr("reports: the new config was refused"));
    taken.daemon = {DaemonReport::State::ready};
    EXPECT_THAT(render_status(taken, {}), Not(HasSubstr("tcp-autosized ")));
}

TEST_F(Output, EnablingAContainerNamesIt) {
    const auto web = enable("/web", {.at_most = true});
    auto change = enable_rule(kernel, web, {.share = Share::rr});
    change.container = Container{"docker", "1234", "web"};
    EXPECT_EQ(render_change(change, {}), "Changed web (docker): share maxmin -> rr.\n");
}

TEST_F(Output, EnablingAgainSaysWhatChanged) {
    const auto web = enable("/web", {.share = Share::rr});
    kernel.in_force[web.id].owner = daemon_owner;
    const auto change = enable_rule(kernel, web, {});
    EXPECT_THAT(render_change(change, {}),
                AllOf(HasSubstr("share rr -> maxmin"), HasSubstr("is now yours")));
    EXPECT_EQ(json::parse(to_json(change))["changed"], true);
    EXPECT_EQ(json::parse(to_json(enable_rule(kernel, web, {})))["changed"], false);
}

TEST_F(Output, DisablingNamesTheRuleThatStillCovers) {
    for (const char* path : {"/a", "/a/b", "/a/b/c"})
        enable(path);
    const auto cgroup = enable("/a/b/cd");
    EXPECT_THAT(render_change(disable_rule(kernel, cgroup), {}),
                AllOf(HasSubstr("Disabled /a/b/cd"), HasSubstr("The rule of /a/b covers")));
    EXPECT_THAT(render_change(disable_rule(kernel, cgroup), {}), HasSubstr("no rule of its own"));
}

TEST_F(Output, RatesComeFromTwoSurveys) {
    const auto web = enable("/web");
    connect(web, TCP_AUTOSIZE_REASON_IDLE).buffer.send.transferred = {9000};
    connect(web, TCP_AUTOSIZE_REASON_PATH).buffer.recv.transferred = {1000};
    const auto earlier = survey();
    kernel.open[0].buffer.send.transferred = {500};
    kernel.open[1].buffer.recv.transferred = {3000};
    auto frame = compare(earlier, survey(2s));
    frame.arrange({});
    EXPECT_EQ(frame.activities.at(0).busier(), Direction::recv);
    EXPECT_EQ(frame.activities.at(0).rate.recv, Rate{8000});
    EXPECT_EQ(frame.activities.at(1).rate.send, Rate{2000});
}

TEST_F(Output, AFrameFitsAnyWidth) {
    scratch.write("/proc/42/comm", "\u65e5\u672c\u65e5\u672c\u65e5");
    connect(enable("/" + std::string(200, 'x')), TCP_AUTOSIZE_REASON_PATH);
    const auto frame = compare(survey(), survey(1s));
    for (std::size_t width = 1; width <= 120; ++width) {
        const Style style{false, width};
        const auto text =
            render_summary(frame, 1, style) + render_activities(frame.activities, style);
        for (const auto& line : split(text, '\n'))
            ASSERT_LE(display_width(line), width) << line;
        ASSERT_TRUE(width < 80 || text.ends_with("path\n")) << text;
    }
}

TEST_F(Output, ANarrowFrameDropsAColumnBeforeItCutsAName) {
    scratch.write("/proc/42/comm", "a-long-name-too");
    connect(enable("/web"), TCP_AUTOSIZE_REASON_WSCALE).buffer.send.rtt = 100ms;
    const auto frame = compare(survey(), survey(1s));
    EXPECT_THAT(render_activities(frame.activities, {false, 120}), HasSubstr("100 ms"));
    EXPECT_THAT(render_activities(frame.activities, {false, 80}),
                AllOf(HasSubstr("a-long-name-too[42]  [2001:db8::1]:443"),
                      HasSubstr("window-scale\n"), Not(HasSubstr("RTT"))));
}

TEST_F(Output, ALongRecordingIsThinnedEvenly) {
    connect(enable("/web"), TCP_AUTOSIZE_REASON_PATH);
    Recorder recorder(1s, 20);
    for (Duration time{}; time <= 160s; time += recorder.interval())
        recorder.add(survey(time));
    const auto result = std::move(recorder).finish(0);
    const auto& samples = result.tracks.at(0).samples;
    EXPECT_LE(samples.size(), 22);
    EXPECT_EQ(samples.back().time, 160s);
    for (std::size_t index = 0; index < samples.size(); ++index)
        EXPECT_EQ(samples[index].time, result.interval * index);
}

TEST_F(Output, ARecordingKeepsTheBusiestEvenIfItHasClosed) {
    const auto web = enable("/web");
    connect(web, TCP_AUTOSIZE_REASON_IDLE);
    connect(web, TCP_AUTOSIZE_REASON_PATH);
    Recorder recorder(1s);
    recorder.add(survey());
    kernel.open[1].buffer.send.transferred = {5000};
    kernel.open[1].inode = 0;
    recorder.add(survey(1s));
    kernel.open[1].buffer.send.transferred = {};
    recorder.add(survey(2s));
    const auto result = std::move(recorder).finish(1);
    EXPECT_EQ(result.connections, 3);
    ASSERT_EQ(result.tracks.size(), 1);
    EXPECT_EQ(result.tracks[0].moved(Direction::send), Bytes{5000});
    EXPECT_EQ(result.tracks[0].socket.owner(), "?[42]");
}

TEST_F(Output, AnOldRecordingSurvivesUntilTheNewOneIsWhole) {
    const auto path = scratch.write("/out/page", "the old one");
    { const Destination abandoned(path); }
    EXPECT_EQ(try_read(path), "the old one");
    EXPECT_EQ(list_directory(scratch.root() + "/out", Entries::all),
              std::vector<std::string>{"page"});
    Destination(path).commit("newer");
    EXPECT_EQ(try_read(path), "newer");
    std::filesystem::create_symlink(path, path + "-link");
    Destination(path + "-link").commit("new");
    EXPECT_EQ(try_read(path), "new");
}

TEST_F(Output, MetricsOutliveTheModule) {
    kernel.in_force[enable("/web").id].pool.recv.queued = {4096};
    EXPECT_THAT(metrics(), AllOf(HasSubstr("queued_bytes{rule=\"/web\",direction=\"recv\"} 4096\n"),
                                 HasSubstr("resizes_total 7\n"), HasSubstr("module_loaded 1\n")));
    kernel.loaded = false;
    EXPECT_THAT(metrics(), AllOf(HasSubstr("module_loaded 0\n"), Not(HasSubstr("/web"))));
}

TEST_F(Output, AFailedCollectionShowsInTheScrape) {
    struct Broken : FakeKernel {
        using FakeKernel::FakeKernel;
        std::vector<Rule> rules() override { throw Rejection(ENOMEM, ""); }
    } broken(cgroups);
    EXPECT_THAT(metrics(), HasSubstr("scrape_ok 1\n"));
    EXPECT_THAT(prometheus::TextSerializer().Serialize(daemon::collect_metrics(broken, {})),
                AllOf(HasSubstr("scrape_ok 0\n"), HasSubstr("config_ok 1\n"),
                      Not(HasSubstr("module_loaded"))));
}

TEST_F(Output, EachRuleSaysWhetherItHoldsAnythingBack) {
    auto& rule = kernel.in_force[enable("/web", {.max_buf = {1 << 20}}).id];
    const std::string gauge = R"(holding_back{rule="/web",direction="recv"} )";
    rule.interventions = {.window_withdrawals = 12, .withdrawn_drops = 1};
    EXPECT_THAT(status(), AllOf(HasSubstr("The module holds nothing back."),
                                HasSubstr("1 packet dropped, 12 unused windows taken back")));
    EXPECT_THAT(metrics(), AllOf(HasSubstr(gauge + "0"),
                                 HasSubstr(R"(rule_window_trims_total{rule="/web"} 0)"),
                                 HasSubstr(R"(rule_window_withdrawals_total{rule="/web"} 12)"),
                                 HasSubstr(R"(rule_withdrawn_drops_total{rule="/web"} 1)")));

    rule.pool.recv.capped = 2;
    EXPECT_THAT(status(), AllOf(HasSubstr("recv buffers (max-buf 1M"),
                                HasSubstr("holds back 2 connections."), Not(HasSubstr("nothing"))));
    EXPECT_THAT(metrics(), HasSubstr(gauge + "1"));
    EXPECT_EQ(json::parse(to_json(take_status(kernel)))["rules"][1]["holding_back"], true);

    rule.settings.observe = true;
    EXPECT_THAT(status(), AllOf(HasSubstr("holds nothing back"), HasSubstr("would hold back 2")));
    EXPECT_THAT(metrics(), HasSubstr(gauge + "0"));
}

TEST_F(Output, AWindowScaleIsShownIfItIsTheKernels) {
    enable("/web");
    EXPECT_THAT(status(), Not(HasSubstr("window-scale")));
    enable("/web", {.window_scale = WindowScale::kernel});
    EXPECT_THAT(status(), HasSubstr(", window-scale kernel"));
    EXPECT_EQ(json::parse(to_json(take_status(kernel)))["rules"][1]["settings"]["window_scale"],
              "kernel");
}

TEST_F(Output, StatusWarnsOfAKernelThatWasNeverTested) {
    const auto on = [this](const std::string& release) {
        auto result = take_status(kernel);
        result.installation = {.loaded = Installation::Build{}, .release = release};
        return result;
    };
    EXPECT_THAT(render_status(on("6.8.0"), {}),
                HasSubstr("never tested on Linux 6.8, only on 6.1,"));
    EXPECT_EQ(json::parse(to_json(on("6.8.0")))["kernel"],
              json({{"release", "6.8.0"}, {"tested", false}}));
    EXPECT_THAT(render_status(on("6.12.9+deb12"), {}), Not(HasSubstr("tested")));
}

TEST_F(Output, StalledConnectionsAreNamedAndThenCounted) {
    const auto web = enable("/web");
    connect(web, TCP_AUTOSIZE_REASON_PATH);
    EXPECT_THAT(status() + render_sockets(survey().sockets, {}), Not(HasSubstr("stalled")));
    for (int count = 0; count < 6; ++count)
        connect(web, TCP_AUTOSIZE_REASON_WRITER).stalled = true;
    kernel.host.pool.send.stalled = kernel.in_force[web.id].pool.send.stalled = 6;
    EXPECT_THAT(status(),
                AllOf(HasSubstr("A budget has stalled 6 connections: "),
                      HasSubstr("  192.0.2.1:2 to [2001:db8::1]:443, under the budgets of /web\n"),
                      Not(HasSubstr("192.0.2.1:6")), HasSubstr("and 2 more"),
                      HasSubstr("raise the send and recv budgets"),
                      Not(HasSubstr("nothing back"))));
    const auto document = json::parse(to_json(take_status(kernel)));
    EXPECT_EQ(document["stalled"].size(), 6);
    EXPECT_EQ(document["stalled"][5]["rule"], "/web");
    EXPECT_EQ(document["rules"][1]["stalled"], 6);
    EXPECT_THAT(render_sockets(survey().sockets, {}), HasSubstr("stalled, writer"));
    EXPECT_THAT(metrics(), HasSubstr(R"(stalled_sockets{rule="/web"} 6)"));

    const Event event{.kind = Event::Kind::socket_stalled, .connection = kernel.open[1]};
    EXPECT_THAT(render_event(event, {}), HasSubstr("socket-stalled 192.0.2.1:2 to "));
    EXPECT_EQ(json::parse(to_json(event, {}))["socket"]["stalled"], true);

    kernel.open.clear();
    kernel.host.own_netns_only = kernel.in_force[web.id].own_netns_only = true;
    EXPECT_THAT(status(), AllOf(HasSubstr("stalled 6 connections: "),
                                HasSubstr("another network namespace")));
}

TEST(StallLog, NamesAFewEachMinuteAndCountsTheOthers) {
    daemon::StallLog log;
    const auto start = Clock::now();
    int lines = 0;
    for (int count = 0; count < 100; ++count)
        lines += log.hear({}, start + 100ms * count) ? 1 : 0;
    EXPECT_EQ(lines, 5);
    EXPECT_THAT(log.hear({}, start + 1min).value_or(""), HasSubstr("(95 more went unlogged)"));
}

// An upload with a window of 64K at scale 10, where the kernel would have used 7.
struct Upload : Output {
    Upload() {
        auto& connection = connect(enable("/web"), TCP_AUTOSIZE_REASON_PATH);
        connection.kernel_window_scale = 7;
        connection.buffer.recv = {.reason = Reason{TCP_AUTOSIZE_REASON_PATH},
                                  .window = {64 << 10},
                                  .window_scale = 10,
                                  .rtt = 40ms,
                                  .transferred = mebibyte};
    }

    // Each look finds that so much has come in each round trip.  One look too many throws.
    std::vector<Socket> sockets_after(const std::vector<Bytes>& paces) {
        auto first = survey();
        Duration time{};
        std::size_t looks = 0;
        look_for_proxies(first, [&](Duration pause) {
            kernel.open[0].buffer.recv.transferred += paces.at(looks++) * (pause / 40ms);
            return survey(time += pause);
        });
        return first.sockets;
    }
};

TEST_F(Upload, ThatStaysAtAnEighthOfItsWindowMayBeBehindASynProxy) {
    const auto sockets = sockets_after({{7240}, {7240}});
    EXPECT_THAT(render_sockets(sockets, {}),
                AllOf(HasSubstr("64K  syn-proxy?"), HasSubstr("window_scale=kernel"),
                      HasSubstr("only new connections")));
    EXPECT_EQ(json::parse(to_json(sockets))["sockets"][0]["suspected_proxy_scale"], 7);
}

TEST_F(Upload, IsLookedAtAgainOnlyWhileItMayBe) {
    EXPECT_FALSE(sockets_after({{7240}, {20000}})[0].proxy_scale);
    EXPECT_FALSE(sockets_after({Bytes{}})[0].proxy_scale);
    kernel.open[0].kernel_window_scale.reset();
    EXPECT_FALSE(sockets_after({})[0].proxy_scale);
}

// The budget of /tenant holds back the one connection of /tenant/web.
struct Nested : Output {
    Nested() {
        kernel.in_force[tenant.id].parent = RuleLink{host_id};
        kernel.in_force[web.id].parent = RuleLink{tenant.id};
        const Pool pool{.budget = {8 << 20},
                        .charged = {3 << 20},
                        .queued = {1 << 20},
                        .sockets = 1,
                        .limited = 1,
                        .promised = {2 << 20},
                        .limited_by = RuleLink{tenant.id}};
        kernel.host.pool.send = kernel.in_force[tenant.id].pool.send =
            kernel.in_force[web.id].pool.send = pool;
        auto& buffer = connect(web, TCP_AUTOSIZE_REASON_BUDGET).buffer;
        buffer.send.limited_by = RuleLink{tenant.id};
        buffer.recv = {.window = {48 << 10}};
    }

    std::string sockets() { return render_sockets(survey().sockets, {}); }

    Cgroup tenant = enable("/tenant");
    Cgroup web = enable("/tenant/web");
    const std::string verdict = "  The send budget of /tenant (8M) holds back 1 connection.\n";
};

TEST_F(Nested, WhatIsPromisedStandsApartFromWhatIsQueued) {
    EXPECT_THAT(status(),
                AllOf(HasSubstr("send: 1M queued and 2M promised, of 8M"),
                      HasSubstr("CHARGED  QUEUED  PROMISED"), HasSubstr("3M      1M        2M")));
    EXPECT_THAT(sockets(), AllOf(HasSubstr("QUEUED  WINDOW"), HasSubstr("0     48K")));
    EXPECT_EQ(json::parse(to_json(take_status(kernel)))["rules"][2]["send"]["promised"], 2 << 20);
    EXPECT_THAT(metrics(),
                HasSubstr("promised_bytes{rule=\"/tenant\",direction=\"send\"} 2097152\n"));
}

TEST_F(Nested, TheAncestorWhoseBudgetBindsIsNamedOnce) {
    const auto text = status();
    EXPECT_THAT(text,
                testing::EndsWith("  It also counts against the budgets of /tenant.\n" + verdict));
    EXPECT_EQ(text.find("holds back"), text.rfind("holds back"));
    EXPECT_THAT(sockets(), HasSubstr("budget of /tenant"));

    const auto rules = json::parse(to_json(take_status(kernel)))["rules"];
    EXPECT_EQ(rules[1]["parent"], "host");
    EXPECT_EQ(rules[1]["send"]["limited_by"], nullptr);
    EXPECT_EQ(rules[2]["parent"], "/tenant");
    EXPECT_EQ(rules[2]["send"]["limited_by_id"], rules[1]["cgroup_id"]);
    EXPECT_EQ(json::parse(to_json(survey().sockets))["sockets"][0]["send"]["limited_by"],
              "/tenant");
    EXPECT_THAT(metrics(),
                AllOf(HasSubstr("held_back_sockets{rule=\"/tenant/"
                                "web\",direction=\"send\",limited_by=\"/tenant\"} 1\n"),
                      Not(HasSubstr("held_back_sockets{rule=\"/tenant\"")),
                      HasSubstr("rule_parent_info{rule=\"/tenant/web\",parent=\"/tenant\"} 1\n")));
}

TEST_F(Nested, AReaderWhoMayNotListTheConnectionIsToldToo) {
    kernel.open.clear();
    EXPECT_THAT(status(), testing::EndsWith(verdict));
}

TEST_F(Nested, TheHostsBudgetIsNamed) {
    kernel.open[0].buffer.send.limited_by = RuleLink{host_id};
    EXPECT_THAT(status(), HasSubstr("The send budget of the host (8M) holds back 1 connection."));
    EXPECT_THAT(sockets(), HasSubstr("budget of host"));
}

TEST_F(Nested, ARuleOutsideTheCgroupNamespaceIsPutInWords) {
    const std::string words =
        "The send budget of a rule outside this cgroup namespace holds back 1";
    kernel.in_force.erase(tenant.id);
    EXPECT_THAT(status(), HasSubstr(words));
    EXPECT_THAT(sockets(),
                AllOf(HasSubstr("budget of an outer rule"), HasSubstr("outside this cgroup")));
    const auto buffer = json::parse(to_json(survey().sockets))["sockets"][0]["send"];
    EXPECT_EQ(buffer["limited_by"], nullptr);
    EXPECT_EQ(buffer["limited_by_id"], static_cast<std::uint64_t>(tenant.id));

    kernel.in_force.clear();
    EXPECT_THAT(status(), AllOf(HasSubstr(words), Not(HasSubstr("No rule is enabled"))));
}

struct HostileNames : Output {
    HostileNames() {
        scratch.write("/proc/42/comm", name + "\n");
        cgroup = enable("/" + name);
        kernel.in_force[cgroup.id].owner = name;
        connect(cgroup, TCP_AUTOSIZE_REASON_PATH).buffer.send.decision = {name, {}, {}};
    }

    static bool is_plain(const std::string& text) {
        return std::all_of(text.begin(), text.end(),
                           [](char byte) { return byte == '\n' || (byte >= ' ' && byte <= '~'); });
    }

    const std::string name = "<script>\"'&{}\x1b[2J\n\xc2\x9b\xff\\";
    const std::string escaped = R"(<script>"'&{}\x1b[2J\x0a\xc2\x9b\xff\)";
    Cgroup cgroup;
};

TEST_F(HostileNames, StayTextOnATerminal) {
    const auto frame = compare(survey(), survey(1s));
    const Event event{Event::Kind::rule_changed, kernel.in_force[cgroup.id]};
    for (const auto& text :
         {status(), render_sockets(survey().sockets, {}), render_summary(frame, 1, {}),
          render_activities(frame.activities, {}), render_event(event, {}),
          render_change(disable_rule(kernel, cgroup), {})}) {
        EXPECT_THAT(text, HasSubstr(escaped));
        EXPECT_TRUE(is_plain(text)) << printable(text);
    }
}

TEST_F(HostileNames, StayTextInThePage) {
    const auto page = render_page(recording(), name);
    EXPECT_THAT(page, AllOf(HasSubstr("&#60;script&#62;&#34;&#39;&#38;{}\\x1b"),
                            Not(HasSubstr("<script")), Not(HasSubstr("nan"))));
    EXPECT_TRUE(is_plain(page));
}

TEST_F(HostileNames, StayTextInJson) {
    for (const auto& text : {to_json(survey().sockets), to_json(recording()),
                             to_json(compare(survey(), survey(1s)), {})}) {
        EXPECT_EQ(json::parse(text)["sockets"][0]["process"],
                  "<script>\"'&{}\x1b[2J\n\xc2\x9b\ufffd\\");
        EXPECT_TRUE(is_plain(text));
    }
}

TEST_F(HostileNames, StayTextAndStayApartInMetrics) {
    enable("/" + escaped);
    const auto text = metrics();
    EXPECT_THAT(text, HasSubstr(R"(rule="/<script>\"'&{}\\x1b[2J\\x0a\\xc2\\x9b\\xff\\")"));
    EXPECT_TRUE(is_plain(text));
    const auto lines = split(text, '\n');
    EXPECT_EQ(std::set(lines.begin(), lines.end()).size(), lines.size());
}

} // namespace
} // namespace autosize::cli
