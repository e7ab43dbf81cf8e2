// SPDX-License-Identifier: GPL-2.0
#include "engine/listener.h"

#include <algorithm>

#include <sys/epoll.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "engine/decode.h"
#include "engine/rulebook.h"

namespace autosize {
namespace {

constexpr itimerspec each_second{{1, 0}, {1, 0}};

bool is_settled(const engine::Entries::value_type& entry) {
    return engine::terms_in_force(entry.second) == &entry.second.standing;
}

} // namespace

Listener::Listener(const std::string& group)
    : group_(group), module_(group),
      timer_(::timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC), "make a timer"),
      either_(::epoll_create1(EPOLL_CLOEXEC), "wait for events") {
    check(::timerfd_settime(timer_.get(), 0, &each_second, nullptr), "start a timer");
    for (const int source : {module_.descriptor(), timer_.get()}) {
        epoll_event readable{EPOLLIN, {}};
        check(::epoll_ctl(either_.get(), EPOLL_CTL_ADD, source, &readable), "wait for events");
    }
    look();
    drops_ = 0;
}

std::vector<Event> Listener::take() {
    auto events = module_.take();
    std::uint64_t ticks = 0;
    if (::read(timer_.get(), &ticks, sizeof(ticks)) > 0)
        std::ranges::move(look(), std::back_inserter(events));
    return events;
}

std::vector<Event> Listener::look() {
    const auto pins = engine::Pins::open();
    const auto loading = pins ? pins->fact(TAS_ENGINE_LOT_KEY) : 0;
    if (std::exchange(loading_, loading) != loading) {
        last_read_ = changes_ = 0;
        may_lapse_ = true;
    }
    if (group_ == TCP_AUTOSIZE_MCGRP_EVENTS)
        return compare_rules(pins);
    return pins ? read_journal(*pins) : std::vector<Event>{};
}

std::vector<Event> Listener::read_journal(const engine::Pins& pins) {
    const auto wanted = group_ == TCP_AUTOSIZE_MCGRP_HISTORY ? TAS_ENGINE_ACTED : TAS_ENGINE_CLOSED;
    const auto last = pins.last_number();
    if (const auto unread = last - last_read_; unread > TAS_ENGINE_JOURNAL_LEN) {
        drops_ += unread - TAS_ENGINE_JOURNAL_LEN;
        last_read_ = last - TAS_ENGINE_JOURNAL_LEN;
    }
    std::vector<Event> events;
    for (; last_read_ < last; ++last_read_) {
        const auto record = pins.record(last_read_ + 1);
        if (record.number <= last_read_) // it is still being written
            break;
        if (record.number == last_read_ + 1 && record.news == wanted)
            events.push_back(engine::decode_event(record));
    }
    return events;
}

std::vector<Event> Listener::compare_rules(const std::optional<engine::Pins>& pins) {
    const auto changes = pins ? pins->fact(TAS_ENGINE_CHANGES) : 0;
    const auto new_changes = changes - std::exchange(changes_, changes);
    if (new_changes == 0 && !may_lapse_)
        return {};
    try {
        if (pins)
            engine::sweep();
    } catch (const Error&) {
        // It is left to whoever may change the rules.
    }
    const auto entries = pins ? pins->entries() : engine::Entries{};
    may_lapse_ = !std::ranges::all_of(entries, is_settled);

    std::vector<Event> events;
    auto before = std::exchange(rules_, {});
    for (const auto& rule : engine::decode_rules(entries)) {
        const auto old = before.extract(rule.cgroup.id);
        if (!old || old.mapped().settings != rule.settings || old.mapped().owner != rule.owner)
            events.push_back({Event::Kind::rule_changed, rule});
        rules_.emplace(rule.cgroup.id, rule);
    }
    for (const auto& entry : before)
        events.push_back({Event::Kind::rule_deleted, entry.second});
    // Some changes have undone each other since the last look.
    if (new_changes > events.size())
        events.push_back({Event::Kind::events_lost});
    return events;
}

} // namespace autosize
