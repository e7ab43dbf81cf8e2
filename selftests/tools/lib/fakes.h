// SPDX-License-Identifier: GPL-2.0
// A directory tree and a kernel for the tests that run on the host.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include <gmock/gmock.h>

#include "base/error.h"
#include "kernel/kernel.h"

namespace autosize {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

inline void PrintTo(Bytes size, std::ostream* out) {
    *out << size.count << " bytes";
}

// The message with which the action fails.
inline std::string complaint(const std::function<void()>& action) {
    try {
        action();
    } catch (const Error& error) {
        return error.what();
    }
    return "(it succeeded)";
}

class Scratch {
public:
    Scratch() : root_(std::filesystem::temp_directory_path() / "tcp_autosize-XXXXXX") {
        if (::mkdtemp(root_.data()) == nullptr)
            check(-1, "make", root_);
    }
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch() {
        std::error_code ignored;
        std::filesystem::remove_all(root_, ignored);
    }

    const std::string& root() const { return root_; }

    void make(std::initializer_list<std::string> directories) const {
        for (const auto& directory : directories)
            std::filesystem::create_directories(root_ + directory);
    }

    std::string write(const std::string& path, const std::string& content) const {
        make({path.substr(0, path.rfind('/'))});
        std::ofstream file(root_ + path, std::ios::binary);
        EXPECT_TRUE(file << content << std::flush) << "cannot write " << path;
        return root_ + path;
    }

    void remove(const std::string& path) const { std::filesystem::remove_all(root_ + path); }

private:
    std::string root_;
};

// Keeps rules as uapi/tcp_autosize.h describes, and notes each change that it makes.
class FakeKernel : public Kernel {
public:
    explicit FakeKernel(const CgroupTree& tree) : cgroups(tree) {}

    std::vector<Rule> rules() override {
        require_module();
        std::vector<Rule> all{host};
        for (const auto& entry : in_force)
            all.push_back(entry.second);
        return all;
    }

    std::vector<Connection> connections(std::optional<CgroupId> /*subtree*/) override {
        require_module();
        return open;
    }

    std::vector<Counter> counters() override {
        require_module();
        return {{"resizes", "Buffers resized.", 7}};
    }

    std::vector<Policy> policies() override { return {{"custom", {true, false}}}; }

    void set_rule(CgroupId cgroup, const Settings& settings, const Claim& claim) override {
        admit(cgroup, claim);
        auto paths = cgroups.paths();
        paths.emplace(fleet_id, fleet_name);
        if (!paths.contains(cgroup))
            throw Rejection(ENOENT, "no such cgroup");
        if (!in_force.contains(cgroup) && in_force.size() == capacity)
            throw Rejection(ENOSPC, "too many rules");
        in_force[cgroup] = {{cgroup, paths.at(cgroup)}, settings, claim.owner, true};
        changes.push_back("set " + paths.at(cgroup));
    }

    void delete_rule(CgroupId cgroup, const Claim& claim) override {
        admit(cgroup, claim);
        if (!in_force.contains(cgroup))
            throw Rejection(ENOENT, "no rule");
        changes.push_back("delete " + in_force[cgroup].cgroup.path);
        in_force.erase(cgroup);
    }

    const CgroupTree& cgroups;
    Rule host;
    std::map<CgroupId, Rule> in_force;
    std::vector<Connection> open;
    std::vector<std::string> changes;
    std::size_t capacity = TCP_AUTOSIZE_RULES_MAX;
    bool loaded = true;
    bool privileged = true;

private:
    void require_module() const {
        if (!loaded)
            throw ModuleMissing();
    }

    void admit(CgroupId cgroup, const Claim& claim) {
        require_module();
        if (!privileged)
            throw Rejection(EPERM, "needs CAP_NET_ADMIN");
        if (claim.only_own && in_force.contains(cgroup) && in_force[cgroup].owner != claim.owner)
            throw Rejection(EBUSY, "another owner");
    }
};

// A fixture whose scratch directory stands for the cgroup mount, among other things.
struct FakeHost : testing::Test {
    Scratch scratch;
    CgroupTree cgroups{scratch.root()};
    FakeKernel kernel{cgroups};
};

} // namespace autosize
