// SPDX-License-Identifier: GPL-2.0
// The module and the BPF engine as one kernel.  It throws ModuleMissing only if neither is in use.
#pragma once

#include "engine/rulebook.h"
#include "kernel/client.h"

namespace autosize {

// One thread at a time.
class Engines : public Kernel {
public:
    explicit Engines(Engine expected = Engine::module) : expected_(expected) {}

    // If the BPF engine is expected, it counts as in use before its first rule.
    void expect(Engine engine) { expected_ = engine; }
    bool module_loaded() { return module_.module_loaded(); }

    std::vector<Rule> rules() override;
    std::vector<Connection> connections(std::optional<CgroupId> subtree) override;
    std::vector<Counter> counters() override;
    std::vector<Policy> policies() override;
    void set_rule(CgroupId cgroup, const Settings& settings, const Claim& claim) override;
    void delete_rule(CgroupId cgroup, const Claim& claim) override;

private:
    template <typename Item>
    std::vector<Item> ask_module(const std::function<std::vector<Item>()>& request);
    void set_for_module(const Cgroup& cgroup, const Settings& settings, const Claim& claim);
    void set_for_bpf(const Cgroup& cgroup, const Settings& settings, const Claim& claim);

    Engine expected_;
    Client module_;
    std::map<CgroupId, engine::Lease> leases_;
};

} // namespace autosize
