// SPDX-License-Identifier: GPL-2.0
#include "experiment/measures.h"

#include <cmath>

#include "base/text.h"
#include "base/units.h"

namespace autosize::experiment {
namespace {

using enum Definition::Scale;

std::string as_rate(double value) {
    return to_string(Rate{static_cast<std::uint64_t>(std::llround(value))});
}

std::string as_time(double value) {
    return to_string(Duration(std::llround(value)));
}

std::string as_size(double value) {
    return rounded_size({static_cast<std::uint64_t>(std::llround(value))});
}

// In the order of the enum.  Waits are seen only between looks, and sending time in clock ticks.
constexpr std::array<Definition, all_measures.size()> definitions{{
    {"goodput", "goodput of busy connections", "bits_per_second", ratio, 8e3, as_rate},
    {"short_time", "time to send a short reply", "us", ratio, 10e3, as_time},
    {"queued", "queued memory", "bytes", ratio, 64 * 1024, as_size},
    {"rtt", "RTT", "us", ratio, 1e3, as_time},
    {"retransmissions", "packets sent again", "part", part, 0.005, percentage},
    {"longest_wait", "writer's longest wait", "us", ratio, 1e6, as_time},
    {"resets", "connections reset", "part", occurrence, 0.005, percentage},
    {"timeouts", "connections timed out", "part", occurrence, 0.005, percentage},
}};

} // namespace

const Definition& definition_of(Measure measure) {
    return definitions.at(static_cast<std::size_t>(measure));
}

void Sample::add(Measure measure, double value) {
    const auto& definition = definition_of(measure);
    moments_.at(static_cast<std::size_t>(measure))
        .add(definition.scale == ratio ? std::log(std::max(value, definition.least)) : value);
}

double Sample::typical(Measure measure) const {
    const double mean = (*this)[measure].mean();
    return definition_of(measure).scale == ratio ? std::exp(mean) : mean;
}

} // namespace autosize::experiment
