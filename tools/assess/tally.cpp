// SPDX-License-Identifier: GPL-2.0
#include "assess/tally.h"

#include <algorithm>

namespace autosize::assess {
namespace {

constexpr std::size_t programs_named = 3;

double weight_of(Bytes size) {
    return static_cast<double>(size.count);
}

double quotient(double part, double whole) {
    return whole > 0 ? part / whole : 0;
}

std::vector<std::string> commonest(const std::map<std::string, std::size_t>& counts) {
    std::vector<std::string> names;
    names.reserve(counts.size());
    for (const auto& entry : counts)
        names.push_back(entry.first);
    std::ranges::stable_sort(names, std::greater(),
                             [&](const auto& name) { return counts.at(name); });
    names.resize(std::min(names.size(), programs_named));
    return names;
}

} // namespace

Bytes spread_over(Holding holding, Seconds time) {
    return {static_cast<std::uint64_t>(quotient(holding, time.count()))};
}

void Tally::Sums::add(const Step& step, Seconds elapsed) {
    for (const auto way : directions) {
        moved[way] += step.moved[way];
        rtt_bytes += static_cast<double>(step.rtt[way].count()) * weight_of(step.moved[way]);
    }
    held += weight_of(step.memory) * elapsed.count();
}

Point Tally::Sums::mean(Duration end, Seconds length) const {
    const double rtt = quotient(rtt_bytes, weight_of(moved.send + moved.recv));
    return {.time = end,
            .rate = {moved.send / length, moved.recv / length},
            .rtt = Duration(static_cast<Duration::rep>(rtt)),
            .queued = spread_over(held, length)};
}

void Tally::add_step(const Step& step, std::size_t slot, Seconds elapsed) {
    segments_ += step.segments;
    retransmitted_ += step.retransmitted;
    dropped_ += step.dropped;
    if (step.moved.send + step.moved.recv + step.memory == Bytes{})
        return;
    total_.add(step, elapsed);
    slots_[slot].add(step, elapsed);
}

void Tally::add_flow(const Flow& flow, const std::vector<Symptom>& symptoms, std::size_t stack) {
    ++connections_;
    stacks_.insert(stack);
    const auto limits = flow.limits();
    limited_bytes_.send_buffer += limits.send_buffer * weight_of(flow.moved(Direction::send));
    limited_bytes_.peer_window += limits.peer_window * weight_of(flow.moved(Direction::send));
    limited_bytes_.recv_buffer += limits.recv_buffer * weight_of(flow.moved(Direction::recv));
    if (flow.first_fill() > 0) {
        ++first_fills_.connections;
        first_fills_.held += flow.first_fill();
        first_fills_.stacks.insert(stack);
    }
    for (const auto& symptom : symptoms) {
        auto& cases = cases_[{symptom.cause, symptom.way}];
        if (cases.connections++ == 0 || symptom.rate > cases.busiest.rate)
            cases.busiest = symptom;
        cases.held += symptom.held;
        cases.spare += symptom.spare;
        cases.stacks.insert(stack);
    }
}

Service Tally::summarize(const std::string& name, const std::vector<Duration>& slots) const {
    const auto mean = total_.mean(slots.back(), slots.back());
    Service service{
        .name = name,
        .programs = commonest(programs_),
        .connections = connections_,
        .rate = mean.rate,
        .rtt = mean.rtt,
        .retransmissions = retransmitted_,
        .retransmitted_part = std::min(
            quotient(static_cast<double>(retransmitted_), static_cast<double>(segments_)), 1.0),
        .queued = mean.queued,
        .limits = {quotient(limited_bytes_.send_buffer, weight_of(total_.moved.send)),
                   quotient(limited_bytes_.peer_window, weight_of(total_.moved.send)),
                   quotient(limited_bytes_.recv_buffer, weight_of(total_.moved.recv))}};
    for (std::size_t slot = 0; slot < slots.size() && !slots_.empty(); ++slot) {
        const auto found = slots_.find(slot);
        const auto length = slots[slot] - (slot > 0 ? slots[slot - 1] : Duration{});
        service.points.push_back(
            (found == slots_.end() ? Sums{} : found->second).mean(slots[slot], length));
    }
    return service;
}

} // namespace autosize::assess
