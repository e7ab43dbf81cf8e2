// SPDX-License-Identifier: GPL-2.0
#include "engine/rulebook.h"

#include <algorithm>
#include <filesystem>
#include <future>
#include <set>

#include <fcntl.h>
#include <sched.h>

#include "base/proc.h"
#include "base/text.h"
#include "engine/decode.h"
#include "engine/installer.h"

namespace autosize::engine {
namespace {

using namespace std::chrono_literals;

constexpr CgroupId root_id{1};
constexpr std::chrono::nanoseconds lease_time = 5s;
constexpr Duration renewal_interval = 1s;
// An old kernel lifts a cap only at the connection's next packet or write.
constexpr Duration longest_wait_for_caps = 2s;

// Rules keep their paths from the host's root, so another view would take them all for gone.
CgroupTree hosts_cgroups() {
    auto cgroups = CgroupTree::mounted();
    if (const auto root = cgroups.at("/"); !root || root->id != root_id)
        throw Error("the BPF engine needs the host's whole cgroup tree, and {} is only a part; run "
                    "this on the host",
                    cgroups.mount_point());
    return cgroups;
}

// A path to each network namespace in which a process of the subtree runs, other than our own.
std::vector<std::string> namespaces_under(const std::string& top) {
    std::set seen{std::uint64_t{0}, linked_inode("/proc/thread-self/ns/net", "net")};
    std::vector<std::string> paths;
    for (std::vector pending{top}; !pending.empty();) {
        const auto directory = std::move(pending.back());
        pending.pop_back();
        for (const auto& thread : split(try_read(directory + "/cgroup.threads").value_or(""), '\n'))
            if (auto path = fmt::format("/proc/{}/ns/net", thread);
                seen.insert(linked_inode(path, "net")).second)
                paths.push_back(std::move(path));
        for (const auto& name : list_directory(directory, autosize::Entries::directories)
                                    .value_or(std::vector<std::string>{}))
            pending.push_back(fmt::format("{}/{}", directory, name));
    }
    return paths;
}

// A thread of its own need not find the way back.  Without CAP_SYS_ADMIN it enters no other.
void review(const Pins& pins, const std::string& directory) {
    pins.review();
    std::async(std::launch::async, [&] {
        for (const auto& path : namespaces_under(directory))
            if (::setns(Descriptor(::open(path.c_str(), O_RDONLY | O_CLOEXEC)).get(),
                        CLONE_NEWNET) == 0)
                pins.review();
    }).get();
}

void count_change(const Pins& pins) {
    pins.set_fact(TAS_ENGINE_CHANGES, pins.fact(TAS_ENGINE_CHANGES) + 1);
}

void require_owner(const tas_engine_rule& entry, const Claim& claim) {
    const auto* terms = terms_in_force(entry);
    if (claim.only_own && terms != nullptr && terms->owner != claim.owner)
        throw Rejection(EBUSY, "the rule has another owner");
}

bool awaits_lifting(const Record& record) {
    return record.capped && record.rule == 0;
}

bool sweep_locked(const CgroupTree& cgroups) {
    const auto pins = Pins::open();
    if (!pins)
        return true;
    std::optional<bool> caps_are_left;
    std::size_t kept = 0;
    for (const auto& [cgroup, entry] : pins->entries()) {
        const bool there = cgroups.still_has(cgroup, entry.path);
        const bool lapsed = terms_in_force(entry) == nullptr;
        if (there && lapsed && !caps_are_left)
            caps_are_left = std::ranges::any_of(pins->list(Listing::large), awaits_lifting);
        if (there && (!lapsed || caps_are_left == true)) {
            ++kept;
            continue;
        }
        if (there)
            pins->detach(Program::sizing, cgroups.mount_point() + entry.path);
        pins->erase(cgroup, entry);
    }
    if (kept == 0)
        unload(cgroups);
    return caps_are_left != true;
}

// The change may throw, and then nothing has happened.
void edit(const Cgroup& cgroup, const std::function<void(tas_engine_rule&)>& change) {
    const Lock lock;
    const auto cgroups = hosts_cgroups();
    const auto directory = cgroups.mount_point() + cgroup.path;
    if (!cgroups.still_has(cgroup.id, cgroup.path))
        throw Rejection(ENOENT, "the cgroup has gone");
    if (cgroup.path.size() >= TAS_ENGINE_PATH_LEN)
        throw Rejection(ENAMETOOLONG, "");

    auto loaded = Pins::open();
    const auto pins = loaded ? std::move(*loaded) : load(cgroups);
    try {
        auto entry = pins.entry(cgroup.id).value_or(tas_engine_rule{});
        if (entry.account == 0) {
            entry.account = now_ns();
            cgroup.path.copy(entry.path, sizeof(entry.path) - 1);
            pins.put(cgroup.id, entry);
        }
        pins.attach(Program::sizing, directory);
        change(entry);
        pins.put(cgroup.id, entry);
    } catch (const Error&) {
        sweep_locked(cgroups);
        throw;
    }
    count_change(pins);
    review(pins, directory);
}

// Gives false if the cgroup has no entry.
bool lapse(CgroupId cgroup, const std::function<void(tas_engine_rule&)>& change) {
    const Lock lock;
    const auto pins = Pins::open();
    auto entry = pins ? pins->entry(cgroup) : std::nullopt;
    if (!pins || !entry)
        return false;
    const auto cgroups = hosts_cgroups();
    const bool was_in_force = terms_in_force(*entry) != nullptr;
    change(*entry);
    pins->put(cgroup, *entry);
    count_change(*pins);
    review(*pins, cgroups.mount_point() + entry->path);
    return was_in_force;
}

void sweep_patiently() {
    const auto deadline = Clock::now() + longest_wait_for_caps;
    while (!sweep() && Clock::now() < deadline)
        std::this_thread::sleep_for(50ms);
}

std::uint64_t end_of_lease() {
    return now_ns() + lease_time.count();
}

} // namespace

void set_rule(const Cgroup& cgroup, const Settings& settings, const Claim& claim) {
    edit(cgroup, [&](tas_engine_rule& entry) {
        require_owner(entry, claim);
        entry.trial = {};
        entry.standing = encode_terms(settings, claim.owner);
        entry.standing.until_ns = TAS_ENGINE_FOR_GOOD;
    });
}

void delete_rule(CgroupId cgroup, const Claim& claim) {
    const bool was_in_force = lapse(cgroup, [&](tas_engine_rule& entry) {
        require_owner(entry, claim);
        entry.trial = entry.standing = {};
    });
    // The daemon must not be held up, and sweeps again by itself.
    if (claim.only_own)
        sweep();
    else
        sweep_patiently();
    if (!was_in_force)
        throw Rejection(ENOENT, "the cgroup has no rule");
}

bool sweep() {
    const Lock lock;
    return sweep_locked(hosts_cgroups());
}

Lease::Lease(const Cgroup& cgroup, const Settings& settings, const Claim& claim) : cgroup_(cgroup) {
    edit(cgroup, [&](tas_engine_rule& entry) {
        if (terms_in_force(entry) == &entry.trial)
            throw Rejection(EBUSY, "another program has a temporary rule on the cgroup");
        entry.trial = encode_terms(settings, claim.owner);
        entry.trial.until_ns = end_of_lease();
    });
    renewer_ = std::jthread([this](const std::stop_token& stop) {
        std::mutex mutex;
        std::unique_lock held(mutex);
        std::condition_variable_any never;
        while (!never.wait_for(held, stop, renewal_interval, [&] { return stop.stop_requested(); }))
            renew();
    });
}

Lease::~Lease() {
    renewer_ = {};
    try {
        lapse(cgroup_.id, [](tas_engine_rule& entry) { entry.trial = {}; });
        sweep_patiently();
    } catch (const Error&) {
        // Then it lapses by itself.
    }
}

void Lease::change(const Settings& settings, const Claim& claim) {
    edit(cgroup_, [&](tas_engine_rule& entry) {
        const auto until_ns = entry.trial.until_ns;
        entry.trial = encode_terms(settings, claim.owner);
        entry.trial.until_ns = until_ns;
    });
}

// One that has been replaced or deleted meanwhile stays so.
void Lease::renew() const try {
    const Lock lock;
    const auto pins = Pins::open();
    auto entry = pins ? pins->entry(cgroup_.id) : std::nullopt;
    if (!pins || !entry || terms_in_force(*entry) != &entry->trial)
        return;
    entry->trial.until_ns = end_of_lease();
    pins->put(cgroup_.id, *entry);
} catch (const Error&) {
    // The trial finds that its rule has lapsed, and says so.
}

} // namespace autosize::engine
