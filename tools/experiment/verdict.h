// SPDX-License-Identifier: GPL-2.0
// From the values of two groups to what an administrator should conclude.
#pragma once

#include <vector>

#include "experiment/measures.h"

namespace autosize::experiment {

enum class Judgement {
    too_few,
    noise,   // the interval takes in "no difference"
    small,   // it is real, but too small to matter
    follows, // it is what a change in goodput, or connections that fail, bring with them
    shifted, // the sized connections gained what the control group lost
    better,
    worse,
};

struct Difference {
    Measure measure{};
    Groups<double> typical{};
    Groups<std::size_t> count{};
    // Sized over control for a ratio; otherwise sized less control.
    std::optional<Interval> interval{};
    Judgement judgement = Judgement::too_few;
};

enum class Verdict { better, worse, mixed, same, too_few };

// Whether the groups took their goodput from each other.
enum class Bottleneck { unknown, apart, shared };

// With eight measures, that gives groups that are alike a false verdict in at most 4% of trials.
inline constexpr double trial_risk = 0.005;

// One for each measure.
std::vector<Difference> compare(const Groups<Sample>& samples, double risk,
                                Bottleneck bottleneck = Bottleneck::unknown);
Verdict verdict_of(const std::vector<Difference>& differences);

std::string to_string(Judgement judgement);
std::string to_string(Verdict verdict);

// "3.9M", or "<=64K" for the least value that the measure tells apart.
std::string spell_typical(Measure measure, double value);
// "+25%", "4.0x" or "-2.5 points"
std::string spell_change(Measure measure, double change);
// "-62% to -41%"; the difference must have an interval.
std::string spell_interval(const Difference& difference);
// "queued memory: 150K against 3.9M, -96% (-97% to -94%)"
std::string describe(const Difference& difference);

} // namespace autosize::experiment
