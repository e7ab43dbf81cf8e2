// SPDX-License-Identifier: GPL-2.0
// The loaded engine's maps and programs.  They are pinned, so they outlive every process.
#pragma once

#include <map>
#include <optional>

#include "base/file.h"
#include "bpf/engine/layout.h"
#include "cgroups/cgroup.h"

namespace autosize::engine {

// Its name has the format, so that other releases' tools never misread the maps.
std::string pin_directory();

// False also for a user who may not look.
bool is_loaded();

// Whoever loads, unloads or changes the engine holds this.
class Lock {
public:
    Lock();

private:
    Descriptor mount_;
};

using Entries = std::map<CgroupId, tas_engine_rule>;
using Record = tas_engine_record;

enum class Program { sizing, sysctl };
enum class Listing { all, large };

class Pins {
public:
    // Nothing if the engine is not loaded.
    static std::optional<Pins> open(const std::string& directory = pin_directory());

    std::uint64_t fact(tas_engine_fact which) const;
    void set_fact(tas_engine_fact which, std::uint64_t value) const;
    std::uint64_t counter(tas_engine_counter which) const;

    Entries entries() const;
    std::optional<tas_engine_rule> entry(CgroupId cgroup) const;
    // Throws Rejection with ENOSPC if there are too many.
    void put(CgroupId cgroup, const tas_engine_rule& entry) const;
    void erase(CgroupId cgroup, const tas_engine_rule& entry) const;

    // Other programs on the cgroup stay.  It is no error if there is nothing to do.
    void attach(Program program, const std::string& directory) const;
    void detach(Program program, const std::string& directory) const;

    std::vector<Record> list(Listing listing) const;
    // Brings the connections of the calling thread's network namespace under the rules.
    void review() const;

    // The number of the journal's last record, and the record in the place of a number.
    std::uint64_t last_number() const;
    Record record(std::uint64_t number) const;

private:
    int get(const std::string& name) const { return objects_.at(name).get(); }
    std::string iterate(const std::string& name) const;

    std::map<std::string, Descriptor> objects_;
};

} // namespace autosize::engine
