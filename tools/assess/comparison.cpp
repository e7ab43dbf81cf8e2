// SPDX-License-Identifier: GPL-2.0
#include "assess/comparison.h"

#include <algorithm>
#include <cmath>
#include <map>

#include <fmt/core.h>

#include "assess/enabling.h"
#include "base/text.h"
#include "experiment/statistics.h"

namespace autosize::assess {
namespace {

template <typename Number>
double real(Number number) {
    return static_cast<double>(number);
}

std::string spell_rate(double value) {
    return to_string(Rate{static_cast<std::uint64_t>(value)});
}

std::string spell_time(double value) {
    return to_string(Duration(static_cast<Duration::rep>(value)));
}

std::string spell_size(double value) {
    return rounded_size({static_cast<std::uint64_t>(value)});
}

constexpr double least_rate = 100e3;
constexpr double least_limited = 0.1;
constexpr double least_ratio = 0.9;
// Means over so few stretches of time are nearly independent, as single points are not.
constexpr std::size_t stretches = 5;
constexpr double risk = 0.05;

constexpr auto all_measures = std::to_array<Measure>({
    {"sent", "send_bits_per_second",
     [](const Service& service) { return real(service.rate.send.bits_per_second); }, spell_rate,
     false, least_rate, [](const Point& point) { return real(point.rate.send.bits_per_second); }},
    {"received", "recv_bits_per_second",
     [](const Service& service) { return real(service.rate.recv.bits_per_second); }, spell_rate,
     false, least_rate, [](const Point& point) { return real(point.rate.recv.bits_per_second); }},
    {"RTT", "rtt_us",
     [](const Service& service) {
         return service.rtt.count() > 0 ? real(service.rtt.count()) : NAN;
     },
     spell_time, false, 1000,
     [](const Point& point) { return point.rtt.count() > 0 ? real(point.rtt.count()) : NAN; }},
    {"packets sent again", "retransmitted",
     [](const Service& service) { return service.retransmitted_part; }, percentage, true, 0.005},
    {"queued memory", "queued", [](const Service& service) { return real(service.queued.count); },
     spell_size, false, 256 * 1024, [](const Point& point) { return real(point.queued.count); }},
    {"time limited by the send buffer", "send_buffer_limited",
     [](const Service& service) { return service.limits.send_buffer; }, percentage, true,
     least_limited},
    {"time limited by the receive buffer", "recv_buffer_limited",
     [](const Service& service) { return service.limits.recv_buffer; }, percentage, true,
     least_limited},
    {"time limited by the peer's window", "peer_window_limited",
     [](const Service& service) { return service.limits.peer_window; }, percentage, true,
     least_limited},
});

experiment::Moments stretch_means(const Service& service, const Measure& measure) {
    std::array<experiment::Moments, stretches> parts;
    for (std::size_t index = 0; index < service.points.size(); ++index)
        if (const double value = measure.at(service.points[index]); !std::isnan(value))
            parts.at(index * stretches / service.points.size()).add(value);
    experiment::Moments means;
    for (const auto& part : parts)
        if (part.count() > 0)
            means.add(part.mean());
    return means;
}

// A container that was made again has another cgroup.
std::string former_name(const Service& service,
                        const std::map<std::string, const Service*>& earlier,
                        const Assessment& now) {
    if (!service.container || earlier.contains(service.name))
        return service.name;
    for (const auto& [name, former] : earlier)
        if (former->container && former->container->title() == service.container->title() &&
            std::ranges::count(now.services, name, &Service::name) == 0)
            return name;
    return service.name;
}

} // namespace

std::string to_string(Kind kind) {
    constexpr std::array names{
        "memory-pressure", "send-ceiling",    "recv-ceiling",     "app-buffer", "no-window-scale",
        "syn-proxy",       "standing-memory", "loopback-backlog", "path-queue", "conflict"};
    return names.at(static_cast<std::size_t>(kind));
}

std::string Measure::show(const Service* service) const {
    return service == nullptr || std::isnan(value(*service)) ? "-" : spell(value(*service));
}

std::string Measure::change(const Service* before, const Service* now) const {
    if (before == nullptr || now == nullptr || show(before) == show(now))
        return "";
    if (is_part)
        return change_in_points(value(*now) - value(*before));
    const double ratio = value(*now) / value(*before);
    return !std::isfinite(ratio) || std::abs(ratio - 1) < 0.005 ? "" : change_by_ratio(ratio);
}

bool Measure::stands_out(const Service* before, const Service* now) const {
    if (change(before, now).empty() || std::abs(value(*now) - value(*before)) < least)
        return false;
    if (is_part)
        return true;
    const auto swing = experiment::difference_of_means(stretch_means(*now, *this),
                                                       stretch_means(*before, *this), risk);
    return std::min(value(*now), value(*before)) <=
               least_ratio * std::max(value(*now), value(*before)) &&
           (!swing || swing->low > 0 || swing->high < 0);
}

std::string Measure::remark(const Service* before, const Service* now) const {
    return change(before, now).empty() || stands_out(before, now) ? "" : "within noise";
}

std::vector<std::string> Pairing::changes() const {
    std::vector<std::string> parts;
    for (const auto& measure : all_measures)
        if (measure.stands_out(before, now))
            parts.push_back(fmt::format("{} {}", measure.label, measure.change(before, now)));
    return parts;
}

std::vector<std::string> describe_changes(const Assessment& before, const Assessment& now) {
    std::vector<std::string> sentences;
    for (const auto& pair : pair_services(&before, now)) {
        if (!pair.before || !pair.now || pair.is_idle())
            continue;
        const auto changes = join(pair.changes());
        const bool switched = pair.before->sized_by_module != pair.now->sized_by_module;
        if (switched || !changes.empty())
            sentences.push_back(
                fmt::format("{}{}: {}.", title_of(*pair.now),
                            !switched                   ? ""
                            : pair.now->sized_by_module ? " is now sized by the module"
                                                        : " is no longer sized by the module",
                            changes.empty() ? "no change stands out from the noise" : changes));
    }
    if (sentences.empty())
        sentences.emplace_back("No change stands out from the noise.");
    return sentences;
}

std::span<const Measure> measures() {
    return all_measures;
}

std::vector<Pairing> pair_services(const Assessment* before, const Assessment& now) {
    std::map<std::string, const Service*> earlier;
    if (before != nullptr)
        for (const auto& service : before->services)
            if (lies_within(service.name, now.cgroup.value_or("/")))
                earlier[service.name] = &service;

    std::vector<Pairing> pairs;
    for (const auto& service : now.services) {
        const auto match = earlier.extract(former_name(service, earlier, now));
        pairs.push_back({match ? match.mapped() : nullptr, &service});
    }
    for (const auto& entry : earlier)
        pairs.push_back({entry.second, nullptr});
    return pairs;
}

std::string title_of(const Service& service) {
    if (service.container)
        return service.container->title() +
               (service.programs.empty() ? "" : ": " + join(service.programs));
    return service.programs.empty() ? service.name
                                    : fmt::format("{} ({})", service.name, join(service.programs));
}

} // namespace autosize::assess
