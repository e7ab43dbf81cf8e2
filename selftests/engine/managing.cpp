// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// The BPF engine under the daemon, in a trial, short of memory, and beside the module.
#include <filesystem>
#include <fstream>
#include <list>

#include "selftests/engine/fixture.h"
#include "selftests/lib/process.h"

namespace selftest {
namespace {

struct Managing : Engine {
    ~Managing() override { std::filesystem::remove_all("/var/lib/tcp-autosize"); }

    // With the capabilities of the DaemonSet.
    void start_daemon(const std::string& config) {
        std::ofstream("/run/config.toml") << config;
        daemon.emplace("setpriv --bounding-set -all,+net_admin,+bpf,+perfmon "
                       "tcp-autosized --config /run/config.toml 2>/run/log");
        ASSERT_TRUE(eventually(60s, [] {
            return shell("tcp-autosized --ready 2>&1 || true").ends_with("in force");
        })) << read_text("/run/log");
    }

    static std::string owner() {
        const auto rules = ask("status")["rules"];
        return rules.size() > 1 && rules[1]["owner"].is_string() ? rules[1]["owner"] : "";
    }

    std::optional<Process> daemon;
};

TEST_F(Managing, WhatItCannotHonourIsRefusedByName) {
    for (const std::string option :
         {"--recv auto", "--send psc", "--send-budget 8M", "--share rr", "--max-buf 8M",
          "--app-buffers override", "--observe", "--send-hook congestion"})
        EXPECT_THAT(refusal("tcp-autosize enable a --engine bpf " + option),
                    HasSubstr("(" + option.substr(0, option.find(' ')) + ")"));
    for (const auto& [table, key] : {std::pair{"[[rule]]\ncgroup = 'a'", "recv_budget"},
                                     {"[containers]", "total_send_budget"}}) {
        std::ofstream("/run/config.toml") << table << "\n" << key << " = '8M'\nengine = 'bpf'\n";
        EXPECT_THAT(refusal("tcp-autosized --check --config /run/config.toml"),
                    HasSubstr(fmt::format("cannot honour {}", key)));
    }
    EXPECT_FALSE(std::filesystem::exists("/sys/fs/bpf/tcp_autosize-1"));
}

TEST_F(Managing, TheDaemonCoversContainersAndSizingOutlivesIt) {
    ASSERT_NO_FATAL_FAILURE(start_daemon(
        "[containers]\nruntimes = []\ncgroups = '/box-*'\nengine = 'bpf'\n[metrics]\n"));
    const Cgroup box("box-1");
    ASSERT_TRUE(
        eventually(60s, [] { return shell("tcp-autosized --ready").starts_with("1 rule"); }));
    const auto first = slow(box);
    ASSERT_TRUE(eventually(30s, [&] { return is_cut(first); }));
    EXPECT_THAT(
        shell("curl -s --noproxy '*' http://127.0.0.1:9941/metrics"),
        testing::AllOf(HasSubstr("bpf_engine_loaded 1"), HasSubstr("module_loaded 0"),
                       testing::ContainsRegex("queued_bytes.rule=./box-1.[^ ]*send.. [1-9]")));
    EXPECT_TRUE(eventually(5s, [] { return !ask("history")["entries"].empty(); }));
    EXPECT_EQ(ask("history")["entries"][0]["rule"], "/box-1");

    shell("tcp-autosize disable box-1");
    EXPECT_TRUE(
        eventually(60s, [] { return std::filesystem::exists("/sys/fs/bpf/tcp_autosize-1"); }));
    EXPECT_EQ(owner(), "tcp-autosized");
    daemon.reset();
    const auto second = slow(box);
    EXPECT_TRUE(eventually(30s, [&] { return is_cut(second); }));
}

TEST_F(Managing, SlowReadersComeOutBetterInATrial) {
    network.reshape(0, {50_Mbit, 20ms, 1_MiB, 0, 70_KiB});
    network.receiver().set_sysctl("net.ipv4.tcp_rmem", "4096 65536 65536");
    enable("a --sample 0");
    std::list<Stream> streams;
    while (streams.size() < 12)
        streams.emplace_back(connect_in(cgroup),
                             Stream::Load{.read_rate = 2_Mbit, .waiting = Waiting::poll});
    std::this_thread::sleep_for(3s);
    const auto result = ask("trial a --engine bpf --duration 12s");
    EXPECT_EQ(result["verdict"], "better") << result;
    EXPECT_THAT(result["config"], HasSubstr("engine = \"bpf\""));
    EXPECT_EQ(ask("status")["rules"][1]["settings"]["sample"], 0);
}

TEST_F(Managing, TheRuleOfATrialThatIsKilledLapses) {
    Process trial("tcp-autosize trial a --engine bpf --sample 99 --duration 1h >/dev/null 2>&1");
    ASSERT_TRUE(eventually(60s, [] {
        return std::filesystem::exists("/sys/fs/bpf/tcp_autosize-1") && owner() == "trial";
    }));
    const auto one = slow(cgroup);
    const auto another = slow(cgroup);
    const auto third = slow(cgroup);
    const auto caps = [&] { return cap(one) + cap(another) + cap(third); };
    std::this_thread::sleep_for(8s);
    ASSERT_TRUE(eventually(30s, [&] { return caps() > 0; }));
    EXPECT_THAT(refusal("tcp-autosize trial a --engine bpf"), HasSubstr("another program"));
    trial.end(SIGKILL);
    EXPECT_TRUE(eventually(10s, [&] { return caps() == 0; }));
    EXPECT_EQ(ask("status")["rules"].size(), 1);
}

TEST_F(Managing, TheGuardSuspendsForResets) {
    network.reshape(0, {50_Mbit, 20ms, 1_MiB});
    ASSERT_NO_FATAL_FAILURE(
        start_daemon("[[rule]]\ncgroup = '/a'\nengine = 'bpf'\nguard = true\n"));
    EXPECT_TRUE(eventually(120s, [&] {
        std::map<std::uint16_t, Connection> batch;
        while (batch.size() < 20) {
            auto connection = connect_in(cgroup);
            char byte = 0;
            EXPECT_EQ(::send(connection.sender.fd(), &byte, 1, 0), 1);
            EXPECT_EQ(::recv(connection.receiver.fd(), &byte, 1, 0), 1);
            const auto port = connection.sender.local_address().port();
            batch.emplace(port, std::move(connection));
        }
        const auto listing = ask("sockets");
        for (const auto& listed : listing["sockets"])
            if (const auto found = batch.find(listed["local"]["port"]);
                found != batch.end() && listed["send"]["reason"] != "control")
                found->second.sender.reset_on_close();
        return read_text("/run/log").find("suspending") != std::string::npos;
    }));
    EXPECT_THAT(read_text("/run/log"), HasSubstr("connections reset"));
    EXPECT_TRUE(
        eventually(10s, [] { return ask("status")["rules"][1]["settings"]["sample"] == 0; }));
}

TEST_F(Managing, LoansStayWithinAQuarterOfMemoryMax) {
    write_file("/sys/fs/cgroup/cgroup.subtree_control", "+memory");
    write_file("/sys/fs/cgroup/a/memory.max", "8M");
    enable();
    for (int round = 0; round < 2; ++round) {
        const auto one = bulk(cgroup);
        const auto another = bulk(cgroup);
        const auto most = peak(4s, [&] { return size(one) + size(another); });
        EXPECT_GT(most, ceiling * 2 + 1_MiB);
        EXPECT_LE(most, ceiling * 2 + 2_MiB + 8_B);
    }
}

TEST_F(Managing, NeverActsOnASocketTogetherWithTheModule) {
    enable();
    const auto first = slow(cgroup);
    ASSERT_TRUE(eventually(30s, [&] { return is_cut(first); }));
    const Module module;
    shell("tcp-autosize enable other");
    EXPECT_THAT(refusal("tcp-autosize enable /"), HasSubstr("rules that overlap"));
    EXPECT_EQ(ask("status")["rules"].size(), 3);

    // The host's rule cannot be refused.  The module's sizes and caps are odd, the engine's even.
    module.set("max_buf", 256_KiB);
    module.enable();
    const auto second = slow(cgroup);
    for (const auto* stream : {&first, &second}) {
        const auto has_engines_cap = [stream] { return cap(*stream) > 0 && cap(*stream) % 2 == 0; };
        EXPECT_TRUE(eventually(30s, [&] { return size(*stream).count % 2 == 1; }));
        EXPECT_TRUE(eventually(1s, std::not_fn(has_engines_cap))); // at its next packet
        EXPECT_TRUE(throughout(4s, std::not_fn(has_engines_cap)));
    }
    EXPECT_THAT(refusal("tcp-autosize enable other --engine bpf"), HasSubstr("rules that overlap"));
    module.set("enable", "0");
    EXPECT_EQ(ask("enable a")["rule"]["settings"]["engine"], "module");
    EXPECT_FALSE(std::filesystem::exists("/sys/fs/bpf/tcp_autosize-1"));
}

} // namespace
} // namespace selftest
