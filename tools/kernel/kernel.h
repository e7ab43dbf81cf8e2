// SPDX-License-Identifier: GPL-2.0
// What the module reports and accepts, as plain data.  uapi/tcp_autosize.h defines each field.
// An older module sends no links to rules.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cgroups/cgroup.h"
#include "cgroups/container.h"
#include "kernel/reason.h"
#include "kernel/settings.h"

namespace autosize {

// Stands where a rule's cgroup would, for the rule that the sysctls set.
inline constexpr CgroupId host_id{0};

// The same for the rule that all containers share, which the module calls the fleet's.
inline constexpr CgroupId fleet_id{TCP_AUTOSIZE_FLEET_ID};
inline constexpr const char* fleet_name = "containers";

// The label on the rules that tcp-autosized makes.  An administrator's have none.
inline constexpr const char* daemon_owner = "tcp-autosized";

// A rule that another rule or a socket refers to.
struct RuleLink {
    CgroupId id{};
    std::optional<std::string> name{}; // none if the reader cannot see it; see lineage.h
};

struct Pool {
    Bytes budget{};
    Bytes charged{};
    Bytes queued{};
    Bytes wanted{};
    Bytes share{};
    std::uint32_t sockets = 0;
    std::uint32_t limited = 0;
    Bytes promised{};
    // Of those limited, the ones for which this is the nearest rule, and whose budget holds them.
    std::uint32_t limited_here = 0;
    std::optional<RuleLink> limited_by{};
    std::uint32_t capped = 0;
    // As limited_here, these leave out the rules below.
    std::uint32_t capped_here = 0;
    std::uint32_t sockets_here = 0;
    // Connections that a budget has stalled.  Only the send pool counts them.
    std::uint32_t stalled = 0;
    std::uint32_t stalled_here = 0;
};

// What peers may have noticed of a rule and of those below it, since it was made.
struct Interventions {
    std::uint64_t window_trims = 0; // only an older module trims
    std::uint64_t window_withdrawals = 0;
    std::uint64_t withdrawn_drops = 0;
};

struct Rule {
    Cgroup cgroup{};
    Settings settings{};
    std::string owner{};
    bool enabled = false;
    BothWays<Pool> pool{};
    std::optional<RuleLink> parent{};
    Interventions interventions{};
    bool own_netns_only = false; // the reader may not list the connections of other namespaces
    std::optional<Container> container{}; // the module does not know; see container_names.h

    bool observes() const { return enabled && settings.observe; }
    // Whether a budget or a ceiling keeps a connection, here or below, under what it could use.
    bool holds_back(Direction way) const {
        return !observes() && pool[way].limited + pool[way].capped + pool[way].stalled > 0;
    }
    bool is_host() const { return cgroup.id == host_id; }
    bool is_fleet() const { return cgroup.id == fleet_id; }
    // Whether the daemon has made it from [containers].
    bool is_for_container() const { return settings.at_most && owner == daemon_owner; }
    std::string name() const { return is_host() ? "host" : cgroup.path; }
    // For people.
    std::string title() const { return container ? container->title() : name(); }
};

enum class Group : std::uint8_t {
    sized = TCP_AUTOSIZE_GROUP_SIZED,
    control = TCP_AUTOSIZE_GROUP_CONTROL,
    skipped = TCP_AUTOSIZE_GROUP_SKIPPED,
};

std::string to_string(Group group);

enum class Ending : std::uint8_t {
    orderly = TCP_AUTOSIZE_ENDING_ORDERLY,
    reset = TCP_AUTOSIZE_ENDING_RESET,
    timeout = TCP_AUTOSIZE_ENDING_TIMEOUT,
};

struct Buffer {
    struct Decision {
        std::string policy;
        Bytes wanted;
        Bytes granted;
    };

    Reason reason{TCP_AUTOSIZE_REASON_NO_RULE};
    Bytes size{};
    Bytes queued{};
    Bytes window{};
    unsigned window_scale = 0;
    Duration rtt{}; // zero if unknown
    Bytes transferred{};
    std::optional<Bytes> app_size{};
    std::optional<Decision> decision{};
    std::optional<RuleLink> limited_by{};
};

struct Connection {
    Endpoint local{};
    Endpoint remote{};
    std::uint8_t state = 0;
    std::uint64_t inode = 0;
    std::uint32_t netns = 0;
    CgroupId cgroup{};
    std::optional<CgroupId> rule{};
    bool observed = false;
    Bytes cwnd{};
    BothWays<Buffer> buffer{};
    bool stalled = false; // by a budget
    // The receive window scale that the kernel's settings give, if the connection's is larger.
    std::optional<unsigned> kernel_window_scale{};

    unsigned lot = 0;
    std::optional<Group> group{}; // only if its nearest rule has a control group
    CgroupId sampled_by{};        // that rule
    Duration sending{};           // with data that was not yet acknowledged
    std::uint32_t segments = 0;
    std::uint32_t retransmissions = 0;
    // While the writer waits for room: how much it has written.
    std::optional<std::uint32_t> waits_at{};

    // Also true while it is only observed.
    bool managed() const {
        return is_managed(buffer.send.reason) || is_managed(buffer.recv.reason);
    }
};

// "192.0.2.1:443 to 192.0.2.2:50000", with our end first.
std::string ends_of(const Connection& connection);

struct Counter {
    std::string name;
    std::string help;
    std::uint64_t value = 0;
};

// On whose behalf a rule is changed.
struct Claim {
    std::string owner{};
    bool only_own = false;  // another owner's rule stays, and the request gets EBUSY
    bool temporary = false; // the old rule comes back when this client goes
    std::string path{};     // of the cgroup, which only the BPF engine cannot find by itself
};

// Each call throws Rejection if the module refuses, or ModuleMissing if it has gone.
class Kernel {
public:
    virtual ~Kernel() = default;

    virtual std::vector<Rule> rules() = 0;
    virtual std::vector<Connection> connections(std::optional<CgroupId> subtree) = 0;
    virtual std::vector<Counter> counters() = 0;
    virtual std::vector<Policy> policies() = 0;
    virtual void set_rule(CgroupId cgroup, const Settings& settings, const Claim& claim) = 0;
    virtual void delete_rule(CgroupId cgroup, const Claim& claim) = 0;
};

} // namespace autosize
