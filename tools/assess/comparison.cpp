// SPDX-License-Identifier: GPL-2.0
#include "assess/comparison.h"

#include <algorithm>
#include <cmath>
#include <map>

#include <fmt/core.h>

#include "assess/enabling.h"
#include "lib/text.h"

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

std::string spell_part(double value) {
    return fmt::format("{:.{}f}%", value * 100, value > 0 && value < 0.01 ? 2 : 0);
}

constexpr auto all_measures = std::to_array<Measure>({
    {"sent", "send_bits_per_second",
     [](const Service& service) { return real(service.rate.send.bits_per_second); }, spell_rate},
    {"received", "recv_bits_per_second",
     [](const Service& service) { return real(service.rate.recv.bits_per_second); }, spell_rate},
    {"RTT", "rtt_us",
     [](const Service& service) {
         return service.rtt.count() > 0 ? real(service.rtt.count()) : NAN;
     },
     spell_time},
    {"packets sent again", "retransmitted",
     [](const Service& service) { return service.retransmitted_part; }, spell_part, true},
    {"queued memory", "queued", [](const Service& service) { return real(service.queued.count); },
     spell_size},
    {"time limited by the send buffer", "send_buffer_limited",
     [](const Service& service) { return service.limits.send_buffer; }, spell_part, true},
    {"time limited by the receive buffer", "recv_buffer_limited",
     [](const Service& service) { return service.limits.recv_buffer; }, spell_part, true},
    {"time limited by the peer's window", "peer_window_limited",
     [](const Service& service) { return service.limits.peer_window; }, spell_part, true},
});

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
    constexpr std::array names{"memory-pressure", "send-ceiling",    "recv-ceiling",
                               "app-buffer",      "no-window-scale", "syn-proxy",
                               "standing-memory", "path-queue",      "conflict"};
    return names.at(static_cast<std::size_t>(kind));
}

std::string Measure::show(const Service* service) const {
    return service == nullptr || std::isnan(value(*service)) ? "-" : spell(value(*service));
}

std::string Measure::change(const Service* before, const Service* now) const {
    if (before == nullptr || now == nullptr || show(before) == show(now))
        return "";
    if (is_part) {
        const double points = (value(*now) - value(*before)) * 100;
        return fmt::format("{:+.{}f} points", points, std::abs(points) < 1 ? 2 : 0);
    }
    const double ratio = value(*now) / value(*before);
    if (!std::isfinite(ratio) || std::abs(ratio - 1) < 0.005)
        return "";
    return ratio >= 2 ? fmt::format("{:.1f}x", ratio) : fmt::format("{:+.0f}%", (ratio - 1) * 100);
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
