// SPDX-License-Identifier: GPL-2.0
// A guest without the module, whose kernel stops send buffers at a fifth of the path.
#pragma once

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "selftests/lib/selftest.h"

namespace selftest {

using nlohmann::json;
using testing::HasSubstr;

struct Engine : testing::Test {
    static constexpr Bytes ceiling = 512_KiB;

    Engine() { network.sender().set_sysctl("net.ipv4.tcp_wmem", "4096 16384 524288"); }
    ~Engine() override { shell("tcp-autosize reset >/dev/null 2>&1 || true"); }

    static void enable(const std::string& words = "a") {
        shell("tcp-autosize enable --engine bpf " + words);
    }
    static json ask(const std::string& words) {
        return json::parse(shell("tcp-autosize " + words + " --json 2>/dev/null"));
    }
    // What a command that fails has to say.
    static std::string refusal(const std::string& command) {
        return shell("! " + command + " 2>&1");
    }

    Connection connect_in(const Cgroup& home, const Opening& opening = {}) const {
        const Cgroup::Visit visit(home);
        return connect(network, opening);
    }
    Stream bulk(const Cgroup& home, const Opening& opening = {}) const {
        return {connect_in(home, opening), {.waiting = Waiting::poll}};
    }
    Stream slow(const Cgroup& home, const Opening& opening = {}) const {
        return {connect_in(home, opening), {.read_rate = 2_Mbit, .waiting = Waiting::poll}};
    }

    static Bytes size(const Stream& stream) { return stream.sender().memory().sndbuf; }
    static int cap(const Stream& stream) {
        return stream.sender().option(IPPROTO_TCP, TCP_NOTSENT_LOWAT);
    }
    static bool is_cut(const Stream& stream) {
        return cap(stream) > 0 && stream.sender().memory().send_queued < ceiling / 2;
    }
    // Why the socket's send buffer has its size, as 'sockets' says; "" if it is not listed.
    static std::string reason(const Socket& socket) {
        const auto listing = ask("sockets");
        for (const auto& listed : listing["sockets"])
            if (listed["local"]["port"] == socket.local_address().port())
                return listed["send"]["reason"];
        return "";
    }

    ScopedSysctl wmem_max{"net.core.wmem_max", "67108864"};
    Cgroup cgroup{"a"};
    Cgroup other{"other"};
    Network network{{{100_Mbit, 200ms, 2_MiB, 0, 70_KiB}}};
};

} // namespace selftest
