// SPDX-License-Identifier: GPL-2.0
// What to run, as plain data.  Documentation/testing.md describes the file format.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "selftests/bench/tool/habits.h"
#include "selftests/bench/tool/quantity.h"
#include "selftests/testbed/network.h"
#include "selftests/testbed/payload.h"

namespace bench {

using testbed::Bytes;
using testbed::Duration;
using testbed::Rate;

// Applied in order, so a later value wins.
using Settings = std::vector<std::pair<std::string, std::string>>;

// A sender that must fetch each block, as from a disk, once it has written the one before.
struct Refill {
    Duration time{};
    std::optional<Bytes> size; // without one, as TCP_AUTOSIZE_NEXT_READ advises
};

// Flows that are alike, and are reported together.
struct Group {
    std::string name;
    std::size_t path = 0;
    std::size_t count = 1;
    Duration start{};
    std::optional<Duration> close;
    Bytes size = testbed::endless;
    testbed::Method method = testbed::Method::write;
    bool eager = false; // also tries to write on every tick, not only when the kernel wakes it
    std::string congestion_control = "cubic";
    std::string cgroup;
    std::optional<Bytes> sndbuf;
    std::optional<Bytes> rcvbuf;
    std::optional<Rate> read_rate;
    Duration read_every = std::chrono::milliseconds(10); // a paced reader takes what is due
    std::optional<Interval> read_pause;
    std::optional<Duration> read_batches; // the reader empties its queue, then stays away so long
    std::size_t lanes = 0; // paths from `path` on, each of which carries one flow after another
    std::optional<Duration> spread; // the flows start at random within this time
    std::optional<Bytes> mss;
    std::optional<Bytes> window; // a fixed receive window, in payload
    std::optional<Refill> refill;
    std::optional<int> send_policy; // enum tcp_autosize_choice
    std::optional<int> recv_policy;

    // Whether each flow is closed as soon as it is complete.
    bool transient() const { return lanes > 0 || spread; }
};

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
    std::vector<Habits> programs;
    std::vector<Noise> noises;
    testbed::Family family = testbed::Family::ipv4;
    Settings host_sysctls;   // the initial namespace, for global ones like tcp_mem
    Settings end_sysctls;    // the sender's namespace and the receiver's
    Settings sender_sysctls; // the sender's alone, applied after those
    std::vector<std::string> receiver_commands; // run in the receiver's namespace
    Settings module_sysctls;                    // only where the module is loaded
    std::vector<std::string> module_commands;   // likewise; run before any traffic
};

// The row that sums up every group.
inline constexpr const char* all_groups = "all";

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

testbed::Method parse_method(std::string_view text);

} // namespace bench
