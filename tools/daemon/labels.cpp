// SPDX-License-Identifier: GPL-2.0
#include "daemon/labels.h"

#include <algorithm>
#include <set>

#include "base/error.h"
#include "base/text.h"

namespace autosize::daemon {
namespace {

// No good value comes near this.
constexpr std::size_t longest_value = 32;
constexpr std::size_t longest_excerpt = 60;
constexpr std::array<std::string_view, 6> open_keys{"send_policy", "recv_policy", "share",
                                                    "send_budget", "recv_budget", "max_buf"};

bool is_open(const Setting& setting) {
    return std::ranges::find(open_keys, setting.key) != open_keys.end();
}

// "tcp-autosize/Send-Budget" gives "send_budget".
std::string key_of(const std::string& label) {
    auto key = lower_case(trim(std::string_view(label).substr(label_prefix.size() + 1)));
    std::ranges::replace(key, '-', '_');
    return key;
}

// A budget that is derived needs no check, because a container's named one only lowers it.
void require_no_more(Bytes asked, Bytes allowed) {
    if (allowed != Bytes{} && asked > allowed)
        throw BadValue("that is more than the {} that this host allows", exact_size(allowed));
}

void require_allowed(const Config& config, const Settings& settings) {
    const auto& table = config.containers.value();
    std::vector<Policy> loaded;
    loaded.reserve(config.policy_files.size());
    for (const auto& file : config.policy_files)
        loaded.push_back(file.policy);

    require_engine_honours(settings);
    require_no_more(settings.max_buf, table.each.max_buf);
    for (const auto way : directions) {
        require_no_more(settings.budget[way], table.each.budget[way]);
        const auto& policy = settings.policy[way];
        if (policy == table.each.policy[way])
            continue;
        require_policy(policy, way, loaded);
        if (table.each.policy[way] == "off")
            throw BadValue("this host has turned the {} policy off", to_string(way));
        if (policy == "off" && !table.allows_off())
            throw BadValue("this host does not let a container leave its limits; see allow_off");
    }
}

void apply_label(const std::string& key, const std::string& value, Settings& settings) {
    if (value.size() > longest_value)
        throw BadValue("the value is longer than {} bytes", longest_value);
    if (key == "enable") {
        if (!parse_flag(value))
            settings.policy = {"off", "off"};
        return;
    }
    std::vector<std::string> keys{"enable"};
    for (const auto& setting : all_settings()) {
        if (!is_open(setting))
            continue;
        if (setting.key == key)
            return setting.parse(settings, value);
        std::ranges::replace(keys.emplace_back(setting.key), '_', '-');
    }
    throw BadValue("there is no such label; choose {}", one_of(keys));
}

} // namespace

Settings apply_labels(const Config& config, const Labels& labels) {
    const auto& table = config.containers.value();
    auto settings = table.each;
    if (!table.labels)
        return settings;

    // "enable" comes last, so that it beats a policy.
    std::vector<std::pair<std::string, std::string>> ordered(labels.begin(), labels.end());
    std::stable_partition(ordered.begin(), ordered.end(),
                          [](const auto& label) { return key_of(label.first) != "enable"; });
    std::set<std::string> seen;
    for (const auto& [label, value] : ordered) {
        try {
            if (!seen.insert(key_of(label)).second)
                throw BadValue("it is given twice, in two spellings");
            apply_label(key_of(label), value, settings);
            require_allowed(config, settings);
        } catch (const BadValue& error) {
            throw BadValue("{}={}: {}", clipped(printable(label), longest_excerpt),
                           clipped(printable(value), longest_excerpt), error.what());
        }
    }
    for (const auto way : directions)
        if (settings.budget[way] == Bytes{})
            settings.budget[way] = table.each.budget[way];
    return settings;
}

bool labels_could_give(const Config& config, const Settings& settings) {
    Labels labels;
    for (const auto& setting : all_settings())
        if (is_open(setting))
            labels[fmt::format("{}/{}", label_prefix, setting.key)] = setting.show(settings);
    try {
        return apply_labels(config, labels) == settings;
    } catch (const BadValue&) {
        return false;
    }
}

} // namespace autosize::daemon
