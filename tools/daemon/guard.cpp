// SPDX-License-Identifier: GPL-2.0
#include "daemon/guard.h"

#include <algorithm>

#include "base/calendar.h"
#include "base/text.h"
#include "daemon/log.h"

namespace autosize::daemon {
namespace {

using namespace std::chrono_literals;

constexpr Duration look_interval = 1s;
// On a large host it looks less often, so as to take about one part in this many of a CPU.
constexpr int idle_factor = 400;
constexpr Duration longest_interval = 60s;

// Of this thread.  A busy host stretches the time on the clock, and must not slow the guard.
Duration processor_time() {
    timespec time{};
    ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec / 1000);
}

// Whether a budget or a ceiling that the administrator named holds the connection back.
bool meets_named_limit(const Connection& connection, const std::map<CgroupId, Settings>& rules) {
    const auto settings_of = [&rules](CgroupId rule) {
        return rules.contains(rule) ? rules.at(rule) : Settings{};
    };
    return std::ranges::any_of(directions, [&](Direction way) {
        const auto& buffer = connection.buffer[way];
        if (buffer.limited_by)
            return settings_of(buffer.limited_by->id).budget[way] != Bytes{};
        return buffer.reason == Reason{TCP_AUTOSIZE_REASON_CEILING} &&
               settings_of(connection.rule.value_or(host_id)).max_buf != Settings{}.max_buf;
    });
}

} // namespace

Guard::Post Guard::make_post(const GuardedRule& rule) const {
    return {rule,
            suspensions_.contains(rule.cgroup.path) ? Post::State::suspended
                                                    : Post::State::watching,
            {rule.cgroup.id, rule.settings.sample}};
}

unsigned Guard::sample_for(const GuardedRule& rule) const {
    const auto post = posts_.find(rule.cgroup.id);
    return post != posts_.end() && post->second.rule.settings == rule.settings
               ? post->second.sample()
               : make_post(rule).sample();
}

void Guard::watch(const std::vector<GuardedRule>& rules) {
    std::map<CgroupId, Post> posts;
    for (const auto& rule : rules) {
        auto known = posts_.extract(rule.cgroup.id);
        if (known && known.mapped().rule.settings == rule.settings) {
            posts.insert(std::move(known));
            continue;
        }
        if (posts.emplace(rule.cgroup.id, make_post(rule)).first->second.state !=
            Post::State::watching)
            log(Level::warning, fmt::format("the rule of {} stays suspended, until: tcp-autosize "
                                            "resume {}",
                                            rule.cgroup.path, shell_word(rule.cgroup.path)));
    }
    posts_ = std::move(posts);
    if (posts_.empty())
        closings_.reset();
    else if (!closings_)
        closings_.emplace(TCP_AUTOSIZE_MCGRP_CLOSINGS);
}

std::optional<Clock::time_point> Guard::due() const {
    return posts_.empty() ? std::nullopt : std::optional(due_);
}

void Guard::hear_closings() {
    for (const auto& event : closings_ ? closings_->take() : std::vector<Event>{}) {
        if (!event.connection || !event.ending)
            continue;
        const auto post = posts_.find(event.connection->sampled_by);
        if (post != posts_.end() && post->second.state == Post::State::watching)
            post->second.sentry.hear_closed(*event.connection, *event.ending, Clock::now());
    }
}

void Guard::suspend(Post& post, const std::string& evidence) {
    const auto& path = post.rule.cgroup.path;
    log(Level::warning,
        fmt::format("suspending the rule of {}: {}. To lift that: tcp-autosize resume {}", path,
                    evidence, shell_word(path)));
    post.state = Post::State::suspended;
    try {
        suspensions_.add({path, timestamp(std::chrono::system_clock::now()), evidence});
    } catch (const Error& error) {
        post.state = Post::State::suspended_unsaved;
        log(Level::error, fmt::format("{}; so the suspension ends when the daemon restarts, and "
                                      "only then",
                                      error.what()));
    }
}

// One dump serves all rules, since the module walks every socket for each.
void Guard::look() {
    if (std::ranges::none_of(
            posts_, [](const auto& entry) { return entry.second.state == Post::State::watching; }))
        return;
    std::map<CgroupId, std::vector<Connection>> by_rule;
    bool any_limited = false;
    for (auto& connection : kernel_.connections(
             posts_.size() == 1 ? std::optional(posts_.begin()->first) : std::nullopt)) {
        if (!connection.group)
            continue;
        for (const auto way : directions)
            any_limited = any_limited || connection.buffer[way].limited_by ||
                          connection.buffer[way].reason == Reason{TCP_AUTOSIZE_REASON_CEILING};
        by_rule[connection.sampled_by].push_back(std::move(connection));
    }
    const auto now = Clock::now();
    std::map<CgroupId, Settings> settings;
    for (const auto& rule : any_limited ? kernel_.rules() : std::vector<Rule>{})
        settings[rule.cgroup.id] = rule.settings;

    for (auto& [id, post] : posts_) {
        if (post.state != Post::State::watching)
            continue;
        const bool binds = std::ranges::any_of(by_rule[id], [&settings](const Connection& one) {
            return meets_named_limit(one, settings);
        });
        if (const auto evidence = post.sentry.look(by_rule[id], binds, now))
            suspend(post, *evidence);
    }
}

std::vector<CgroupId> Guard::attend() {
    hear_closings();
    const auto began = Clock::now();
    if (began < due_)
        return {};
    due_ = began + look_interval;
    const auto spent = processor_time();

    std::map<CgroupId, unsigned> before;
    for (auto& [id, post] : posts_) {
        before[id] = post.sample();
        if (post.state == Post::State::suspended && !suspensions_.contains(post.rule.cgroup.path)) {
            log(Level::info, "resuming the rule of " + post.rule.cgroup.path);
            post = make_post(post.rule);
        }
    }
    try {
        look();
    } catch (const Rejection& rejection) {
        // The cgroup has gone, and the news of that is on its way.
        if (rejection.code() != ENOENT)
            throw;
    }
    due_ = began +
           std::clamp((processor_time() - spent) * idle_factor, look_interval, longest_interval);

    std::vector<CgroupId> changed;
    for (const auto& [id, post] : posts_)
        if (post.sample() != before[id])
            changed.push_back(id);
    return changed;
}

std::map<std::string, bool> Guard::states() const {
    std::map<std::string, bool> all;
    for (const auto& entry : posts_)
        all[entry.second.rule.cgroup.path] = entry.second.state != Post::State::watching;
    return all;
}

} // namespace autosize::daemon
