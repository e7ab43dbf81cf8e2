// SPDX-License-Identifier: GPL-2.0
#include "experiment/sentry.h"

#include <algorithm>
#include <utility>

#include <fmt/core.h>

#include "base/text.h"

namespace autosize::experiment {
namespace {

using namespace std::chrono_literals;

constexpr unsigned usual_sample = 90;
// The control group grows until it has this many busy connections, or a third of them.
constexpr std::size_t enough_control = 5;
constexpr std::size_t least_busy = 6;
constexpr unsigned least_sample = 50;
constexpr std::uint64_t first_fitting_look = 3;

constexpr double risk_of_suspicion = 2e-3;
constexpr double risk_beyond_doubt = 1e-8;

// A rule is not backed out for what a trial would merely call worse.
bool is_grave(const Difference& difference, bool excused) {
    if (difference.judgement != Judgement::worse || !difference.interval)
        return false;
    const double change = difference.interval->estimate;
    switch (difference.measure) {
    case Measure::goodput:
        return !excused && change <= 0.75;
    case Measure::short_time:
    case Measure::wait:
        return !excused && change >= 1.5;
    case Measure::resets:
    case Measure::timeouts:
        return difference.typical.sized >= 2 * difference.typical.control;
    default:
        return false;
    }
}

} // namespace

unsigned guarded_sample(unsigned named) {
    return named < TCP_AUTOSIZE_LOTS ? named : usual_sample;
}

Sentry::Sentry(CgroupId rule, unsigned named_sample)
    : most_sample_(guarded_sample(named_sample)),
      sample_(most_sample_), windows_{{{15s, Follower(rule)}, {15min, Follower(rule)}}} {}

// The connections with the highest lots are the control group.  It grows as soon as it lacks more
// than one, but shrinks seldom, since each change moves connections between the groups.
void Sentry::fit_control_group(bool may_shrink) {
    auto lots = windows_.front().follower.busy_lots();
    if (lots.size() < least_busy) {
        sample_ = may_shrink ? most_sample_ : sample_;
        return;
    }
    const auto wanted = std::min(enough_control, lots.size() / 3);
    std::ranges::sort(lots, std::greater());
    if (may_shrink || lots[std::max<std::size_t>(wanted - 2, 1)] < sample_)
        sample_ = std::min(std::max(lots[wanted - 1], least_sample), most_sample_);
}

std::optional<std::string> Sentry::close(Window& window) {
    const auto samples = window.follower.take();
    const bool excused = std::exchange(window.excused, false);
    const auto earlier = std::exchange(window.suspects, {});
    const auto certain = compare(samples, risk_beyond_doubt);
    std::vector<std::string> evidence;
    for (const auto& difference : compare(samples, risk_of_suspicion)) {
        if (!is_grave(difference, excused))
            continue;
        window.suspects.insert(difference.measure);
        if (earlier.contains(difference.measure) ||
            is_grave(certain.at(static_cast<std::size_t>(difference.measure)), excused))
            evidence.push_back(describe(difference));
    }
    if (evidence.empty())
        return std::nullopt;
    return fmt::format("over {}, {} did worse than {} in the control group; {}",
                       autosize::to_string(window.length),
                       counted(samples.sized.connections(), "sized connection"),
                       samples.control.connections(), join(evidence, "; "));
}

std::optional<std::string> Sentry::look(const std::vector<Connection>& connections,
                                        bool limit_binds, Clock::time_point now) {
    for (auto& window : windows_) {
        window.follower.look(connections, now);
        window.excused = window.excused || limit_binds;
        window.end = window.end.value_or(now + window.length);
    }
    if (++looks_ == first_fitting_look || now >= windows_.front().end)
        fit_control_group(now >= windows_.back().end);

    for (auto& window : windows_) {
        if (now < window.end)
            continue;
        window.end = now + window.length;
        if (auto evidence = close(window))
            return evidence;
    }
    return std::nullopt;
}

void Sentry::hear_closed(const Connection& connection, Ending ending, Clock::time_point now) {
    for (auto& window : windows_)
        window.follower.hear_closed(connection, ending, now);
}

} // namespace autosize::experiment
