// SPDX-License-Identifier: GPL-2.0
// What to run, as plain data.  ../scenario-format.toml describes the file format.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "selftests/bench/tool/group.h"
#include "selftests/testbed/network.h"

namespace bench {

// Applied in order, so a later value wins.
using Settings = std::vector<std::pair<std::string, std::string>>;

// Datagrams that ignore congestion.
struct Noise {
    std::size_t path = 0;
    Rate rate;
};

struct PathChange {
    Duration at{};
    std::size_t path = 0;
    testbed::Path shape;
};

struct Scenario {
    std::string name;
    std::string description;
    Interval measured;
    std::vector<testbed::Path> paths;
    std::vector<PathChange> changes;
    std::vector<Group> groups;
    std::vector<Noise> noises;
    std::string cards; // the model that the VM needs for the first path, if any
    testbed::Family family = testbed::Family::ipv4;
    Settings host_sysctls;                    // the initial namespace, for global ones like tcp_mem
    Settings end_sysctls;                     // the sender's namespace and the receiver's
    Settings sender_sysctls;                  // the sender's alone, applied after those
    Settings module_sysctls;                  // only where the module is loaded
    std::vector<std::string> module_commands; // likewise; run before any traffic
};

// The row that sums up every group.
inline constexpr const char* all_groups = "all";

// In the checkout, or in the installed tree of tests that $TCP_AUTOSIZE_TREE names.
std::string bench_directory(std::string_view name);

// A name from the directory of scenarios, or the path of a .toml file.
Scenario load_scenario(const std::string& name);
std::vector<std::string> scenario_names();
// Errors in the text are blamed on `source`.
Scenario parse_scenario(const std::string& text, const std::string& name,
                        const std::string& source);

// Of the .toml files in a directory, sorted.
std::vector<std::string> toml_names(const std::string& folder);

// Throws if the scenario could not run or would measure nothing.
void validate(const Scenario& scenario);
void validate_path(const testbed::Path& path, std::string_view subject);

} // namespace bench
