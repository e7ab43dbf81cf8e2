// SPDX-License-Identifier: GPL-2.0
// The real module, over generic netlink.
#pragma once

#include "base/error.h"
#include "kernel/kernel.h"
#include "kernel/netlink.h"

namespace autosize {

// One thread at a time.  It outlives the module being unloaded and loaded again.
// Whether the request was refused for an attribute that the loaded module does not know.
bool is_too_new(const Rejection& rejection);

class Client : public Kernel {
public:
    bool module_loaded();

    std::vector<Rule> rules() override;
    std::vector<Connection> connections(std::optional<CgroupId> subtree) override;
    std::vector<Counter> counters() override;
    std::vector<Policy> policies() override;
    void set_rule(CgroupId cgroup, const Settings& settings, const Claim& claim) override;
    void delete_rule(CgroupId cgroup, const Claim& claim) override;

private:
    using Filler = std::function<void(netlink::Request&)>;

    std::vector<netlink::Reply> ask(tcp_autosize_cmd command, netlink::Request::Kind kind,
                                    const Filler& fill);

    template <typename Item>
    std::vector<Item> dump(tcp_autosize_cmd command, Item (*decode)(const netlink::Attributes&),
                           const Filler& fill = {});

    netlink::Socket socket_;
    std::uint16_t family_ = 0; // zero while the module is not known to be there
};

} // namespace autosize
