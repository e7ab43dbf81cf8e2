// SPDX-License-Identifier: GPL-2.0
#include "experiment/verdict.h"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "base/text.h"

namespace autosize::experiment {
namespace {

using Scale = Definition::Scale;

// A ratio matters from a tenth up or down.
constexpr double least_ratio = 0.9;
// Data in flight is queued at the sender, and it grows with the RTT as well as with the rate.
constexpr double memory_for_goodput = 2;

Judgement judge(Measure measure, const Interval& change) {
    const auto& definition = definition_of(measure);
    if (change.low <= 0 && change.high >= 0)
        return Judgement::noise;
    if (std::abs(change.estimate) <
        (definition.scale == Scale::ratio ? -std::log(least_ratio) : definition.least))
        return Judgement::small;
    return (change.estimate > 0) == (measure == Measure::goodput) ? Judgement::better
                                                                  : Judgement::worse;
}

Difference difference_in(Measure measure, const Groups<Sample>& samples, double risk) {
    const auto& [sized, control] = samples;
    const auto scale = definition_of(measure).scale;
    const auto change = (scale == Scale::occurrence ? difference_of_shares : difference_of_means)(
        sized[measure], control[measure], risk);
    Difference difference{measure,
                          {sized.typical(measure), control.typical(measure)},
                          {sized[measure].count(), control[measure].count()},
                          change};
    if (!change)
        return difference;
    difference.judgement = judge(measure, *change);
    if (scale == Scale::ratio)
        difference.interval = {std::exp(change->estimate), std::exp(change->low),
                               std::exp(change->high)};
    return difference;
}

bool is_outcome(Measure measure) {
    return measure == Measure::goodput || measure == Measure::resets ||
           measure == Measure::timeouts;
}

// Connections that are slow or broken save memory and queues, and fast ones need more of both.
void weigh(std::vector<Difference>& differences, Bottleneck bottleneck) {
    auto& goodput = differences.front();
    const bool harmed = std::ranges::any_of(differences, [](const Difference& difference) {
        return is_outcome(difference.measure) && difference.judgement == Judgement::worse;
    });
    const double gain =
        goodput.interval && goodput.judgement == Judgement::better ? goodput.interval->estimate : 0;
    for (auto& difference : differences) {
        if (is_outcome(difference.measure) || !difference.interval)
            continue;
        const double allowed = difference.measure == Measure::memory ? memory_for_goodput * gain
                               : difference.measure == Measure::rtt  ? gain
                                                                     : 0;
        if (difference.judgement == Judgement::better ? harmed
                                                      : difference.judgement == Judgement::worse &&
                                                            difference.interval->estimate < allowed)
            difference.judgement = Judgement::follows;
    }
    if (bottleneck == Bottleneck::shared && goodput.judgement == Judgement::better)
        goodput.judgement = Judgement::shifted;
}

} // namespace

std::vector<Difference> compare(const Groups<Sample>& samples, double risk, Bottleneck bottleneck) {
    std::vector<Difference> differences;
    differences.reserve(all_measures.size());
    for (const auto measure : all_measures)
        differences.push_back(difference_in(measure, samples, risk));
    weigh(differences, bottleneck);
    return differences;
}

// A few busy connections among many short ones are what a rule would act on, and are not judged.
Verdict verdict_of(const std::vector<Difference>& differences) {
    const auto any = [&](Judgement judgement) {
        return std::ranges::count(differences, judgement, &Difference::judgement) > 0;
    };
    if (any(Judgement::worse))
        return any(Judgement::better) ? Verdict::mixed : Verdict::worse;
    if (any(Judgement::better))
        return Verdict::better;
    const auto& goodput = differences.front();
    const bool has_busy = goodput.count.sized + goodput.count.control > 0;
    return (has_busy ? goodput : differences.back()).interval ? Verdict::same : Verdict::too_few;
}

std::string to_string(Judgement judgement) {
    constexpr std::array names{"too-few", "noise",  "small", "follows",
                               "shifted", "better", "worse"};
    return names.at(static_cast<std::size_t>(judgement));
}

std::string to_string(Verdict verdict) {
    constexpr std::array names{"better", "worse", "mixed", "same", "too-few"};
    return names.at(static_cast<std::size_t>(verdict));
}

std::string spell_typical(Measure measure, double value) {
    const auto& definition = definition_of(measure);
    // Smaller values are counted as the least one, and the mean of their logarithms rounds.
    const bool is_least = definition.scale == Scale::ratio && value < definition.least * 1.001;
    return (is_least ? "<=" : "") + definition.spell(value);
}

std::string spell_change(Measure measure, double change) {
    return definition_of(measure).scale == Scale::ratio ? change_by_ratio(change)
                                                        : change_in_points(change);
}

std::string spell_interval(const Difference& difference) {
    const auto& interval = difference.interval.value();
    const auto low = spell_change(difference.measure, interval.low);
    return fmt::format("{} to {}", low.substr(0, low.find(' ')),
                       spell_change(difference.measure, interval.high));
}

std::string describe(const Difference& difference) {
    const auto& definition = definition_of(difference.measure);
    return fmt::format("{}: {} against {}, {} ({})", definition.label,
                       spell_typical(difference.measure, difference.typical.sized),
                       spell_typical(difference.measure, difference.typical.control),
                       spell_change(difference.measure, difference.interval.value().estimate),
                       spell_interval(difference));
}

} // namespace autosize::experiment
