// SPDX-License-Identifier: GPL-2.0
#include "daemon/container_config.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "cgroups/container_layout.h"

namespace autosize::daemon {
namespace {

bool holds(const std::vector<std::string>& names, std::string_view name) {
    return std::ranges::find(names, name) != names.end();
}

// To the kernel a backslash escapes, and only "[!" begins a negated class.
std::string for_kernel(const std::string& glob) {
    std::string text;
    for (const char character : glob) {
        if (character == '\\')
            text += character;
        text += character == '^' && text.ends_with('[') ? '!' : character;
    }
    return text;
}

bool fit_the_module(const std::vector<std::string>& globs) {
    return globs.size() <= TCP_AUTOSIZE_PATTERNS_MAX &&
           for_kernel(join(globs, "\n")).size() < TCP_AUTOSIZE_PATTERNS_LEN;
}

} // namespace

std::vector<std::string> ContainerConfig::all_runtimes() {
    std::vector<std::string> names;
    for (const auto& layout : known_layouts())
        if (!holds(names, layout.kind()))
            names.emplace_back(layout.kind());
    return names;
}

void ContainerConfig::add_runtime(std::string_view name) {
    const auto runtime = lower_case(trim(name));
    if (!holds(all_runtimes(), runtime))
        throw BadValue("'{}' is unknown; choose {}", name, one_of(all_runtimes()));
    runtimes.push_back(runtime);
}

void ContainerConfig::add_glob(const Pattern& pattern) {
    const auto& route = pattern.routes.front();
    if (pattern.routes.size() > 1 || route.empty())
        throw BadValue("give a path from the root, such as \"/lxc.payload.*\"");
    if (route.size() > TCP_AUTOSIZE_PATTERN_LEVELS_MAX)
        throw BadValue("a path has more than {} levels", TCP_AUTOSIZE_PATTERN_LEVELS_MAX);
    std::string glob;
    for (const auto& step : route) {
        if (step.repeats)
            throw BadValue("'**' cannot stand here; give a path for each depth");
        if (step.name.find('\n') != std::string::npos)
            throw BadValue("a cgroup's name cannot hold a line break");
        glob += '/' + step.name;
    }
    other_globs.push_back(glob);
}

void ContainerConfig::check() const {
    if (globs().empty())
        throw BadValue("it covers nothing; name some runtimes or cgroups, or say enable = false");
    for (const auto way : directions)
        if (each.engine == Engine::bpf && total[way] != Bytes{})
            throw BadValue(
                "the BPF engine cannot honour total_{}_budget; leave that out, or use the module",
                to_string(way));
    if (!fit_the_module(globs()))
        throw BadValue("the cgroups are too many or too long; use wildcards, or fewer runtimes");
}

std::vector<std::string> ContainerConfig::globs() const {
    auto all = other_globs;
    for (const auto& layout : known_layouts()) {
        if (!holds(runtimes, layout.kind()))
            continue;
        all.push_back(layout.glob);
        if (layout.rare && !fit_the_module(all))
            all.pop_back();
    }
    return all;
}

Pattern ContainerConfig::pattern(const CgroupTree& cgroups) const {
    Pattern pattern;
    for (const auto& glob : globs())
        pattern.routes.push_back(cgroups.compile(glob).routes.front());
    // No cgroup has an empty name, so these match nothing.
    for (const auto& glob : globs())
        if (is_pod(glob))
            pattern.routes.emplace_back(cgroups.compile(glob).routes.front()).push_back({});
    return pattern;
}

Settings ContainerConfig::shared() const {
    auto settings = each;
    settings.budget = total;
    settings.at_most = false;
    // What a container's rule passes over comes to this one, which must hold it to the totals.
    if (total != BothWays<Bytes>{}) {
        settings.sample = TCP_AUTOSIZE_LOTS;
        settings.skip_ports = {};
        settings.skip_peers = {};
    }
    settings.patterns = for_kernel(join(globs(), "\n"));
    return settings;
}

bool ContainerConfig::allows_off() const {
    const Settings unlimited;
    return allow_off.value_or(each.budget == unlimited.budget && total == unlimited.budget &&
                              each.max_buf == unlimited.max_buf);
}

std::string ContainerConfig::summary() const {
    auto kinds = runtimes;
    kinds.insert(kinds.end(), other_globs.begin(), other_globs.end());
    auto facts = non_defaults(each);
    for (const auto way : directions)
        if (total[way] != Bytes{})
            facts.push_back(
                fmt::format("total_{}_budget {}", to_string(way), exact_size(total[way])));
    facts.push_back(labels ? fmt::format("allow_off {}", allows_off()) : "labels false");
    return fmt::format("containers ({}): {}", join(kinds), join(facts));
}

} // namespace autosize::daemon
