// SPDX-License-Identifier: GPL-2.0
// A fixture for the tests that talk to the real module.
#pragma once

#include <gmock/gmock.h>
#include <sys/stat.h>

#include "base/error.h"
#include "kernel/client.h"
#include "selftests/lib/selftest.h"

namespace selftest {

using autosize::CgroupId;
using autosize::Settings;

inline CgroupId id_of(const Cgroup& cgroup) {
    return autosize::CgroupTree::mounted().resolve(cgroup.path()).id;
}

struct Guest : testing::Test {
    explicit Guest(const std::vector<Path>& paths = {{100_Mbit, 10ms, 1_MiB}}) : network(paths) {}

    void enable(const Cgroup& cgroup, const Settings& settings = {}) {
        kernel.set_rule(id_of(cgroup), settings, {});
    }
    void disable(const Cgroup& cgroup) { kernel.delete_rule(id_of(cgroup), {}); }

    // Both ends are in the cgroup.
    Connection connect_in(const Cgroup& cgroup, const Opening& opening = {}) const {
        const Cgroup::Visit visit(cgroup);
        return connect(network, opening);
    }

    autosize::Rule rule_of(const Cgroup& cgroup) {
        for (const auto& rule : kernel.rules())
            if (rule.cgroup.id == id_of(cgroup))
                return rule;
        throw std::runtime_error(cgroup.path() + " has no rule");
    }

    // What the module reports of the socket.
    autosize::Connection report(const Socket& socket) {
        for (const auto& connection : kernel.connections(std::nullopt))
            if (connection.inode == inode_of(socket))
                return connection;
        throw std::runtime_error("the socket is not in the dump");
    }

    std::uint64_t counter(const std::string& name) {
        for (const auto& counter : kernel.counters())
            if (counter.name == name)
                return counter.value;
        throw std::runtime_error("there is no counter " + name);
    }

    static std::uint64_t inode_of(const Socket& socket) {
        struct stat status {};
        check(::fstat(socket.fd(), &status), "fstat");
        return status.st_ino;
    }

    Module module;
    Network network;
    autosize::Client kernel;
};

} // namespace selftest
