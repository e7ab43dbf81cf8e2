// SPDX-License-Identifier: GPL-2.0
// vm: none
//
// What assess makes of invented samples: where it must stay silent, its commands, and its files.
#include <arpa/inet.h>
#include <nlohmann/json.hpp>

#include "assess/comparison.h"
#include "assess/diagnosis.h"
#include "assess/document.h"
#include "assess/enabling.h"
#include "assess/html.h"
#include "assess/report.h"
#include "assess/storage.h"
#include "selftests/tools/lib/fakes.h"

namespace autosize::assess {
namespace {

using namespace std::chrono_literals;
using nlohmann::json;

constexpr Duration interval = 100ms;
constexpr int samples = 100;
constexpr Bytes kibibyte{1024};

// Edits the reading of each sample, which starts as the one before.
using Habit = std::function<void(Reading&, int sample)>;

// Its buffer is three quarters full of data in flight.
Habit sender(Bytes buffer, Duration rtt, Bytes unsent = {}) {
    return [=](Reading& reading, int /*sample*/) {
        const Bytes flight = buffer / 4 * 3;
        reading.rtt.send = rtt;
        reading.side.send = {buffer, flight, unsent,
                             reading.side.send.moved + flight / rtt * interval, mebibyte * 64};
    };
}

Habit slow_reader(Bytes pace, int from = 0, int to = samples) {
    return [=](Reading& reading, int sample) {
        const Bytes unread = sample >= from && sample <= to ? mebibyte * 5 : Bytes{};
        reading.side.recv = {mebibyte * 6, unread, unread, reading.side.recv.moved + pace,
                             mebibyte};
    };
}

// It brings so much in each round trip of 100 ms, into a window of 64K at scale 10.
Habit upload(Bytes pace) {
    return [=](Reading& reading, int /*sample*/) {
        reading.recv_scale = 10;
        reading.side.recv.window = kibibyte * 64;
        reading.side.recv.moved += pace;
    };
}

struct Findings : testing::Test {
    Findings() {
        const Stack host{
            .name = "host",
            .sizes = {{{4096}, {16384}, mebibyte * 4}, {{4096}, {131072}, mebibyte * 6}},
            .pressure_threshold = mebibyte * 512};
        seen.stacks = {{host, host}};
        seen.installed_memory = mebibyte * 8192;
        for (int slot = 1; slot <= samples; ++slot)
            seen.slots.push_back(interval * slot);
    }

    void add(const Habit& habit, int count = 1, const std::string& service = "/web") {
        Reading reading{.rtt = {100ms, 100ms}, .least_rtt = 100ms, .since_data = 1h};
        reading.side.send.buffer = reading.side.recv.buffer = kibibyte * 128;
        auto& tally = seen.services[service];
        for (habit(reading, 0); count > 0; --count) {
            Flow flow(reading, false, seen.stacks[0].last);
            for (int sample = 1; sample <= samples; ++sample) {
                habit(reading, sample);
                tally.add_step(flow.add(reading, interval), sample - 1, interval);
            }
            tally.add_flow(flow, flow.symptoms(seen.stacks[0].last, 2s), 0);
        }
    }

    Stack& add_namespace(const std::string& name) {
        auto stack = seen.stacks[0].last;
        stack.name = name;
        stack.path = "/run/netns/" + name;
        stack.pressure_threshold.reset();
        return seen.stacks.emplace_back(Change<Stack>{stack, stack}).last;
    }

    Assessment result() const { return diagnose(seen, std::nullopt); }

    std::vector<std::string> kinds() const {
        std::vector<std::string> names;
        for (const auto& finding : result().findings)
            names.push_back(to_string(finding.kind));
        return names;
    }

    Observation seen;
};

TEST_F(Findings, AFullSendBufferIsBlamedOnlyIfThePathIsNotFull) {
    add(sender(mebibyte * 4, 130ms));
    add(sender(mebibyte * 4, 100ms, kibibyte * 500));
    EXPECT_THAT(kinds(), IsEmpty());
    // The end of a write that Nagle's rule holds back, as with iperf3.
    add(sender(mebibyte * 4, 100ms, kibibyte));
    EXPECT_THAT(kinds(), ElementsAre("send-ceiling"));
}

TEST_F(Findings, BurstsThatQueueHideNoCeilingIfThePathCarriedMore) {
    const auto bursty = [](Rate best, Duration lowest_rtt) {
        return [=](Reading& reading, int sample) {
            sender(mebibyte * 4, 130ms)(reading, sample);
            reading.rtt.send = sample % 2 == 0 ? lowest_rtt : 145ms;
            reading.delivery_rate = best;
        };
    };
    add(bursty({200'000'000}, 115ms));
    add(bursty({250'000'000}, 125ms));
    EXPECT_THAT(kinds(), IsEmpty());
    add(bursty({250'000'000}, 115ms));
    ASSERT_THAT(kinds(), ElementsAre("send-ceiling"));
    EXPECT_EQ(result().findings[0].path_at_least, Rate{250'000'000});
}

TEST_F(Findings, AProgramsOwnWindowIsNamedAsTheLimit) {
    add(sender(mebibyte * 4, 130ms), 1, "/full");
    add([](Reading& reading, int sample) {
        sender(mebibyte, 100ms)(reading, sample);
        reading.side.send.buffer = mebibyte * 4;
    });
    EXPECT_THAT(kinds(), IsEmpty());
    EXPECT_THAT(result().unseen, ElementsAre(AllOf(HasSubstr("/web sends 768K in each round trip"),
                                                   HasSubstr("own pace or window"))));
}

TEST_F(Findings, TheFirstFillOfManySlowClientsIsWorthATrialOfAutoLean) {
    const auto client = [](Reading& reading, int sample) {
        const Bytes unsent = sample < 15 ? mebibyte * 3 : Bytes{};
        reading.side.send = {mebibyte * 4, unsent, unsent, kibibyte * 100 * std::min(sample, 15),
                             kibibyte * 4};
    };
    add(client, 5);
    EXPECT_THAT(kinds(), IsEmpty());
    add(client, 60);
    ASSERT_THAT(kinds(), ElementsAre("standing-memory"));
    EXPECT_EQ(result().findings[0].remedies.back().commands.back(),
              "sudo tcp-autosize trial /web --send auto-lean");
}

TEST_F(Findings, APacedWriterThatNeverWaitsHasSetNoSize) {
    add(sender({87040}, 100ms));
    EXPECT_THAT(kinds(), IsEmpty());
    add([](Reading& reading, int sample) {
        sender({87040}, 100ms)(reading, sample);
        reading.totals.buffer_limited += 10ms;
    });
    EXPECT_THAT(kinds(), ElementsAre("app-buffer"));
}

TEST_F(Findings, ASizeThatAutotuningNeverChoosesIsThePrograms) {
    add(sender({200'000}, 100ms));
    EXPECT_THAT(kinds(), ElementsAre("app-buffer"));
}

TEST_F(Findings, AWindowThatWasCutForASlowReaderIsNotThePrograms) {
    const auto receiver = [](Bytes unread) {
        return [=](Reading& reading, int /*sample*/) {
            const Bytes window = kibibyte * 100;
            reading.side.recv = {kibibyte * 600, unread, unread, reading.side.recv.moved + window,
                                 window};
        };
    };
    add(receiver(kibibyte * 80));
    EXPECT_THAT(kinds(), IsEmpty());
    add(receiver({}));
    EXPECT_THAT(kinds(), ElementsAre("app-buffer"));
}

TEST_F(Findings, APauseIsNoBacklogAndALittleMemoryIsNoFinding) {
    add(slow_reader(kibibyte * 100, 20, 50), 10);
    add(slow_reader(kibibyte * 1000), 1, "/small");
    EXPECT_THAT(kinds(), IsEmpty());
    add(slow_reader(kibibyte * 100), 10, "/slow");
    ASSERT_THAT(kinds(), ElementsAre("standing-memory"));
    // Each needs two round trips of its pace, and 32 KiB.
    EXPECT_NEAR(result().findings[0].freed.value_or(Bytes{}).kib(), 10 * (5120 - 232), 10);
}

TEST_F(Findings, DataThatWaitsForThePathCountsOnlyInALongTransferThatNeverRests) {
    const auto transfer = [](Bytes earlier, int rest_every) {
        return [=](Reading& reading, int sample) {
            const Bytes unsent = sample % rest_every == 1 ? Bytes{} : mebibyte * 3;
            reading.side.send = {mebibyte * 4, unsent + kibibyte * 500, unsent,
                                 earlier + kibibyte * 500 * sample, mebibyte * 64};
        };
    };
    add(transfer({}, samples), 10);
    add(transfer(mebibyte * 100, 5), 10);
    EXPECT_THAT(kinds(), IsEmpty());
    add(transfer(mebibyte * 100, samples), 10);
    ASSERT_THAT(kinds(), ElementsAre("standing-memory"));
    // Each needs 10 ms of its pace, and 32 KiB.
    EXPECT_NEAR(result().findings[0].freed.value_or(Bytes{}).kib(), 9.9 * (3072 - 128), 10);
}

TEST_F(Findings, WhatStoppedReadersHoldIsNotPromisedBack) {
    add(slow_reader({}), 10);
    ASSERT_THAT(kinds(), ElementsAre("standing-memory"));
    EXPECT_EQ(result().findings[0].freed, Bytes{});
    EXPECT_THAT(result().findings[0].gain, HasSubstr("50M is behind readers that have stopped"));
}

TEST_F(Findings, ASendersPausesAreNoQueueInThePath) {
    const auto download = [](Duration gap) {
        return [gap](Reading& reading, int sample) {
            slow_reader(kibibyte * 100, -1, -1)(reading, sample);
            reading.rtt.recv = 400ms;
            reading.since_data = gap * (sample % 4) / 4;
        };
    };
    add(download(400ms));
    EXPECT_THAT(kinds(), IsEmpty());
    add(download(4ms));
    EXPECT_THAT(kinds(), ElementsAre("path-queue"));
}

TEST_F(Findings, AnUploadThatStaysAtAnEighthOfItsWindowMayBeBehindASynProxy) {
    add(upload({7240}));
    EXPECT_THAT(kinds(), IsEmpty()) << "the module is not loaded";
    seen.rules = {Rule{.enabled = true}};
    ASSERT_THAT(kinds(), ElementsAre("syn-proxy"));
    EXPECT_THAT(result().findings[0].evidence, HasSubstr("1/8 of its window of 64K"));
    EXPECT_THAT(result().findings[0].remedies.at(0).commands,
                ElementsAre("sudo tcp-autosize enable /web --window-scale kernel"));
    seen.rules[0].settings.window_scale = WindowScale::kernel;
    EXPECT_THAT(result().findings.at(0).remedies.at(0).advice, testing::StartsWith("Reconnect."));
}

TEST_F(Findings, ASynProxyIsSuspectedEvenIfItsHandshakeHidesThePath) {
    seen.rules = {Rule{.enabled = true}};
    add([](Reading& reading, int sample) {
        upload({7240})(reading, sample);
        reading.least_rtt = reading.rtt.send = 200us;
    });
    EXPECT_THAT(kinds(), ElementsAre("syn-proxy"));
}

TEST_F(Findings, OtherSlowUploadsAreNoSignOfASynProxy) {
    seen.rules = {Rule{.enabled = true}};
    const auto add_with = [this](const Habit& difference) {
        add([&](Reading& reading, int sample) {
            upload({7240})(reading, sample);
            difference(reading, sample);
        });
    };
    add(upload({3000}));
    add(upload({16000}));
    add([](Reading& reading, int sample) {
        upload({sample < 50 ? 7240U : 2000U})(reading, sample);
    });
    // It gets replies; its reader lags; its peer pauses; it is a client; it has the kernel's scale.
    add_with([](Reading& reading, int) { reading.side.send.moved += {100}; });
    add_with([](Reading& reading, int) { reading.side.recv.memory = kibibyte * 48; });
    add_with([](Reading& reading, int) { reading.least_rtt = 40ms; });
    add_with([](Reading& reading, int) {
        reading.local_port = 50000;
        reading.peer.port = 443;
    });
    seen.stacks[0].last.sizes.recv.ceiling = seen.stacks[0].first.sizes.recv.ceiling =
        mebibyte * 32;
    add(upload({7240}));
    EXPECT_THAT(kinds(), IsEmpty());
}

TEST_F(Findings, ASysctlDoesAsWellOnlyWhereNothingWastesMemory) {
    add(sender(mebibyte * 4, 100ms));
    EXPECT_TRUE(result().findings.at(0).sysctl_suffices);
    add(slow_reader(kibibyte * 100), 10, "/other");
    const auto narrowed = diagnose(seen, "/web").findings;
    ASSERT_EQ(narrowed.size(), 1);
    EXPECT_FALSE(narrowed[0].sysctl_suffices);
}

TEST_F(Findings, APageCacheAtTheLimitIsNoPressure) {
    add(slow_reader(kibibyte, -1, -1));
    auto& memory = seen.memory_limits["/web"];
    memory.first = memory.last = {mebibyte * 100, mebibyte * 100, mebibyte};
    memory.last.limit_hits = 500;
    EXPECT_THAT(kinds(), IsEmpty());
    memory.last.sockets = mebibyte * 80;
    EXPECT_THAT(kinds(), ElementsAre("memory-pressure"));
}

TEST_F(Findings, LikeConflictsAreOneAndARaisedHostLowersNoNamespace) {
    add_namespace("plain");
    seen.stacks[0].first.sizes.recv.ceiling = seen.stacks[0].last.sizes.recv.ceiling =
        mebibyte * 64;
    EXPECT_THAT(kinds(), IsEmpty());
    for (const char* name : {"a", "b"}) {
        add_namespace(name).sizes.recv.ceiling = mebibyte * 4;
        seen.stacks.back().first = seen.stacks.back().last;
    }
    ASSERT_THAT(kinds(), ElementsAre("conflict"));
    EXPECT_EQ(result().findings[0].evidence,
              "In 2 network namespaces (a, b), tcp_rmem ends at 4M.");
}

TEST_F(Findings, ATunerIsKnownByItsNameOrByItsWork) {
    seen.tuners = {"bpftune"};
    seen.stacks[0].last.sizes.send.ceiling = mebibyte * 5;
    EXPECT_THAT(render_report(result(), nullptr, {}),
                AllOf(HasSubstr("bpftune is running"), HasSubstr("changed during")));
}

TEST_F(Findings, ACommandKeepsTheRulesOtherSettings) {
    const Rule web{{CgroupId{7}, "/web"}, {.budget = {mebibyte * 64}, .observe = true}, "", true};
    Enabling own({Rule{}, web}, "/web");
    own.need_override();
    EXPECT_THAT(
        own.commands(),
        ElementsAre("sudo tcp-autosize enable /web --send-budget 64M --app-buffers override"));
    EXPECT_THAT(Enabling({Rule{}, web}, "/web/a b").commands(),
                ElementsAre("sudo tcp-autosize enable '/web/a b'"));
    EXPECT_THAT(Enabling({}, "/").commands(),
                ElementsAre("sudo modprobe tcp_autosize", "sudo sysctl net.tcp_autosize.enable=1"));
    EXPECT_THAT(Enabling({Rule{.enabled = true}}, "/webby").commands(), IsEmpty());
}

TEST_F(Findings, OnlyAFixThatLoadsAMissingModuleAsksToInstallIt) {
    add(sender(mebibyte * 4, 100ms));
    const auto advice = [&](int place) {
        return result().findings.at(0).remedies.at(place).advice;
    };
    EXPECT_THAT(advice(0), Not(HasSubstr("Install")));
    seen.module = Availability::kernel_too_old;
    EXPECT_THAT(advice(0), HasSubstr("needs Linux 6.1"));
    seen.module = Availability::missing;
    EXPECT_THAT(advice(0), HasSubstr("Install"));
    EXPECT_THAT(advice(1), Not(HasSubstr("Install")));
    seen.rules = {Rule{}};
    EXPECT_THAT(advice(0), Not(HasSubstr("Install")));
}

TEST_F(Findings, ASavedFileReadsBackAndIsCompared) {
    add(sender(mebibyte * 4, 100ms));
    add(slow_reader(kibibyte), 1, "/gone");
    auto saved = result();
    const auto before = parse_saved(to_saved_json(saved), "saved");
    EXPECT_EQ(json::parse(to_saved_json(before))["services"],
              json::parse(to_saved_json(saved))["services"]);

    seen.services.clear();
    add(sender(mebibyte * 4, 100ms), 3);
    auto now = result();
    now.host = "elsewhere";
    EXPECT_THAT(render_report(now, &before, {}),
                AllOf(testing::ContainsRegex("sent +252 Mbit/s +755 Mbit/s +3.0x"),
                      testing::ContainsRegex("queued memory +5M +-"), HasSubstr("another host")));
    EXPECT_EQ(json::parse(to_json(now, &before))["comparison"]["services"][1]["after"], nullptr);
    EXPECT_THAT(render_html(now, &before),
                AllOf(HasSubstr(R"(<polyline class="reference")"), Not(HasSubstr("nan"))));
}

TEST_F(Findings, AComparisonOpensWithTheGainAndPassesOverNoise) {
    const auto with = [](std::uint64_t rate, std::uint64_t queued, bool sized) {
        Assessment assessment{.duration = 10s, .connections = 2};
        assessment.services = {{.name = "/web", .sized_by_module = sized, .rate = {{rate}, {}}},
                               {.name = "/quiet", .rate = {{2000}, {}}, .queued = {queued}}};
        for (auto& service : assessment.services)
            for (int second = 1; second <= 10; ++second)
                service.points.push_back({second * 1s, service.rate, {}, service.queued});
        return assessment;
    };
    const auto before = with(100'000'000, 23'000, false);
    const auto now = with(136'000'000, 30'000, true);
    EXPECT_THAT(render_report(now, &before, {}),
                AllOf(testing::StartsWith("/web is now sized by the module: sent +36%.\n\n"),
                      testing::ContainsRegex("queued memory .* within noise")));
    const auto page = render_html(now, &before);
    const auto fold = page.find("<details><summary>1 service did not change");
    ASSERT_NE(fold, page.npos);
    EXPECT_LT(page.find("sent +36%"), page.find("Nothing more to gain"));
    EXPECT_GT(page.find("/quiet"), fold);
    EXPECT_EQ(page.find("<svg", fold), page.npos);
}

TEST_F(Findings, AContainerIsNamedAndComparedUnderItsNextCgroup) {
    const auto assess_in = [this](const std::string& cgroup, int connections) {
        seen.services.clear();
        add(sender(mebibyte * 4, 100ms), connections, cgroup);
        auto assessment = result();
        assessment.services.at(0).container = Container{"docker", cgroup, "web"};
        return assessment;
    };
    const auto before = parse_saved(to_saved_json(assess_in("/docker/1", 1)), "saved");
    EXPECT_THAT(render_report(assess_in("/docker/2", 3), &before, {}),
                AllOf(HasSubstr("\nweb (docker)"), HasSubstr("3.0x")));

    const Rule fleet{{fleet_id, fleet_name}, {.patterns = "/a\n/docker/*"}, daemon_owner, true};
    EXPECT_TRUE(Enabling({Rule{}, fleet}, "/docker/1/inner").is_sized(Direction::send));
    EXPECT_FALSE(Enabling({Rule{}, fleet}, "/web").is_sized(Direction::send));
}

TEST_F(Findings, ABadFileIsBlamedForItsFault) {
    add(sender(mebibyte * 4, 100ms));
    const auto good = to_saved_json(result());
    const auto fault = [](const std::string& text) {
        return complaint([&] { parse_saved(text, "f"); });
    };
    const auto with = [&](const std::string& place, const json& value) {
        auto edited = json::parse(good);
        edited[json::json_pointer(place)] = value;
        return fault(edited.dump());
    };
    EXPECT_THAT(fault(""), HasSubstr("cannot compare with f: it is empty"));
    EXPECT_THAT(fault("<html>"), HasSubstr("not JSON"));
    EXPECT_THAT(fault(good.substr(0, good.size() / 2)), HasSubstr("cut short"));
    EXPECT_THAT(fault("[1]"), HasSubstr("not an assessment"));
    EXPECT_THAT(fault(std::string(1'000'000, '[')), HasSubstr("too deeply"));
    EXPECT_THAT(with("/version", 2), HasSubstr("version 2, and this program reads version 1"));
    EXPECT_THAT(with("/services", 1), HasSubstr("services is not a list"));
    EXPECT_THAT(with("/services/0", 1), HasSubstr("services[0].name is missing"));
    EXPECT_THAT(with("/services/0/queued", -1), HasSubstr("services[0].queued is not a whole"));
    EXPECT_THAT(with("/services/0/retransmitted", 2), HasSubstr("from 0 to 1"));
    EXPECT_THAT(with("/services/0/points/5/0", 0), HasSubstr("points[5] is not in order"));
    EXPECT_EQ(with("/a_later_field", 1), "(it succeeded)");
    EXPECT_EQ(fault("\xef\xbb\xbf" + good), "(it succeeded)");
}

TEST_F(Findings, StorageIsOfferedOnlyTheHostsRuleAndOnlyForSpeed) {
    const auto name = *seen.storage.insert("NFS mount /srv").first;
    seen.bpf.emplace();
    seen.rules = {Rule{}, Rule{.cgroup = {CgroupId{1}, "/"}, .enabled = true}};
    add(slow_reader(kibibyte * 100), 20, name);
    EXPECT_THAT(kinds(), IsEmpty());
    add(sender(mebibyte * 4, 100ms), 1, name);
    ASSERT_THAT(kinds(), ElementsAre("send-ceiling"));
    EXPECT_THAT(result().findings[0].remedies.at(0).commands,
                ElementsAre("sudo sysctl net.tcp_autosize.enable=1"));
    seen.rules[0].enabled = true;
    EXPECT_THAT(kinds(), IsEmpty());
}

TEST(Storage, IsKnownByItsServersAddressAndPort) {
    const Scratch root;
    root.write("/proc/self/mounts",
               "a:/ /srv/a\\040b nfs4 rw,port=0,clientaddr=::1,addr=192.0.2.1 0 0\n"
               "a:/ /srv/c nfs rw,port=2050,addr=192.0.2.1 0 0\n"
               "//a/b /srv/d cifs rw,addr=0:0:0:0:0:ffff:c000:0201 0 0\n"
               "a:/ /srv/e ceph rw 0 0\n");
    root.write("/sys/class/iscsi_connection/connection1:0/address", "192.0.2.1\n");
    root.write("/sys/class/iscsi_connection/connection1:0/port", "3260\n");
    const Storage storage(root.root());
    const auto user = [&](std::uint32_t host, std::uint16_t port, const std::string& owner = "") {
        const Reading reading{.peer = {{htonl(0xc0000200 + host)}, port}, .local_port = 2049};
        return storage.user_of(reading, owner.empty() ? nullptr : &owner).value_or("");
    };
    EXPECT_EQ(user(1, 2049), "NFS mount /srv/a b");
    EXPECT_EQ(user(1, 2050), "NFS mount /srv/c");
    EXPECT_EQ(user(1, 445), "SMB mount /srv/d");
    EXPECT_EQ(user(9, 6803), "Ceph storage /srv/e");
    EXPECT_EQ(user(1, 3260, "iscsid"), "iSCSI connection1:0");
    EXPECT_EQ(user(2, 2049), "");
    EXPECT_EQ(user(1, 445, "smbclient"), "");
}

TEST_F(Findings, HostileNamesStayText) {
    const std::string name = "<script>\"'&{}\x1b[2J\n\xff";
    add(sender(mebibyte * 4, 100ms), 1, "/" + name);
    seen.services["/" + name].add_program(name);
    add_namespace(name).unsent_limit = kibibyte;
    auto now = result();
    now.host = now.time = name;
    auto before = now;
    before.host += "2";
    const auto page = render_html(now, &before);
    EXPECT_THAT(page, AllOf(HasSubstr("&#60;script&#62;"), Not(HasSubstr("<script"))));
    for (const auto& text : {page, render_report(now, &before, {}), to_json(now, &before)})
        EXPECT_EQ(text.find_first_of("\x1b\xff"), std::string::npos);
}

} // namespace
} // namespace autosize::assess
