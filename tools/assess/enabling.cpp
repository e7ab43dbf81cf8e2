// SPDX-License-Identifier: GPL-2.0
#include "assess/enabling.h"

#include <algorithm>

#include <fmt/core.h>
#include <fnmatch.h>

#include "base/text.h"

namespace autosize::assess {
namespace {

// Whether the cgroup is, or lies in, one that the shared rule of containers covers.
bool is_member(const Rule& fleet, const std::string& path) {
    return std::ranges::any_of(split(fleet.settings.patterns, '\n'), [&](const auto& pattern) {
        return ::fnmatch(pattern.c_str(), path.c_str(), FNM_PATHNAME | FNM_LEADING_DIR) == 0;
    });
}

bool is_flag(const Setting& setting) {
    return setting.kind == Setting::Kind::flag;
}

} // namespace

Enabling::Enabling(const std::vector<Rule>& rules, std::string service)
    : service_(std::move(service)), loaded_(!rules.empty()) {
    for (const auto& rule : rules)
        if ((rule.is_host() || lies_within(service_, rule.cgroup.path)) &&
            (!nearest_ || rule.cgroup.path > nearest_->cgroup.path))
            nearest_ = rule;
    for (const auto& rule : rules)
        if (is_member(rule, service_) && !(nearest_ && is_member(rule, nearest_->cgroup.path)))
            nearest_ = rule;
    if (nearest_)
        wanted_ = nearest_->settings;
    wanted_.observe = false;
}

bool Enabling::is_sized(Direction way) const {
    return nearest_ && nearest_->enabled && !nearest_->settings.observe &&
           nearest_->settings.policy[way] != "off";
}

bool Enabling::sizes_loopback() const {
    return nearest_ && is_sized(Direction::send) && nearest_->settings.loopback;
}

bool Enabling::raises_scale() const {
    return nearest_ && is_sized(Direction::recv) &&
           nearest_->settings.window_scale == WindowScale::automatic;
}

void Enabling::need(Direction way) {
    if (wanted_.policy[way] == "off")
        wanted_.policy[way] = "auto";
}

std::string Enabling::host_command() const {
    const auto now = nearest_ ? nearest_->settings : Settings{};
    std::string command = "sudo sysctl";
    for (const auto& setting : all_settings())
        if (const auto value = setting.show(wanted_); value != setting.show(now))
            command += fmt::format(" net.tcp_autosize.{}={}", setting.key,
                                   is_flag(setting) ? std::to_string(parse_flag(value)) : value);
    return command + " net.tcp_autosize.enable=1";
}

std::string Enabling::cgroup_command() const {
    auto settings = wanted_;
    // The budgets of a rule above go on binding by themselves.
    if (nearest_ && nearest_->cgroup.path != service_)
        settings.budget = {};
    auto command = "sudo tcp-autosize enable " + shell_word(service_);
    for (const auto& setting : all_settings())
        if (setting.show(settings) != setting.show({}))
            command +=
                fmt::format(" {}{}", setting.option,
                            is_flag(setting) ? "" : ' ' + shell_word(setting.show(settings)));
    return command;
}

std::vector<std::string> Enabling::commands() const {
    if (nearest_ && nearest_->enabled && nearest_->settings == wanted_)
        return {};
    const bool has_cgroup =
        service_.starts_with('/') && (service_ != "/" || (nearest_ && !nearest_->is_host()));
    const auto command = has_cgroup ? cgroup_command() : host_command();
    if (loaded_)
        return {command};
    return {load_command, command};
}

std::vector<std::string> Enabling::trial_commands(const std::string& options) const {
    const auto command =
        fmt::format("sudo tcp-autosize trial {} {}",
                    shell_word(service_.starts_with('/') ? service_ : "/"), options);
    if (loaded_)
        return {command};
    return {load_command, command};
}

} // namespace autosize::assess
