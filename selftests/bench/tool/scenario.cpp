// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/scenario.h"

#include <algorithm>
#include <filesystem>
#include <set>
#include <stdexcept>

#include "selftests/bench/tool/table.h"
#include "selftests/testbed/system.h"

namespace bench {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

std::string parse_cards(std::string_view text) {
    return choose<const char*>(text, {{"virtio", "virtio"}, {"e1000e", "e1000e"}});
}

Noise read_noise(const toml::node& node) {
    const Table table(node, {"path", "rate"});
    return {table.number<std::uint32_t>("path", 0), table.require("rate", parse_rate)};
}

PathChange read_change(const toml::node& node) {
    const Table table(node, {"at", "path", "rate", "rtt", "queue"});
    return {table.require("at", parse_duration),
            table.number<std::uint32_t>("path", 0),
            {table.require("rate", parse_rate), table.require("rtt", parse_duration),
             table.require("queue", parse_bytes)}};
}

Scenario read_scenario(const toml::table& document) {
    const Table table(document,
                      {"description", "measure", "path", "change", "group", "noise", "program",
                       "host", "ends", "sender", "cards", "module", "module_commands"});
    Scenario scenario;
    scenario.description = table.get("description", verbatim).value_or("");
    scenario.measured = interval_of(table.find("measure")).value_or(Interval{});
    for (const auto* node : table.list("path"))
        add_paths(scenario.paths, *node);
    scenario.cards = table.get("cards", parse_cards).value_or("");
    if (!scenario.cards.empty() && !scenario.paths.empty())
        scenario.paths[0].wiring = testbed::Wiring::cards;
    for (const auto* node : table.list("change"))
        scenario.changes.push_back(read_change(*node));
    for (const auto* node : table.list("group"))
        scenario.groups.push_back(read_group(*node, Kind::group));
    for (const auto* node : table.list("program"))
        scenario.groups.push_back(read_group(*node, Kind::program));
    for (const auto* node : table.list("noise"))
        scenario.noises.push_back(read_noise(*node));
    scenario.host_sysctls = table.settings("host");
    scenario.end_sysctls = table.settings("ends");
    scenario.sender_sysctls = table.settings("sender");
    scenario.module_sysctls = table.settings("module");
    scenario.module_commands = table.texts("module_commands");
    return scenario;
}

void validate_group(const Group& group, const Scenario& scenario) {
    const auto subject = fmt::format("{}: group '{}'", scenario.name, group.name);
    require(group.path < scenario.paths.size(), subject, "no such path; they count from 0");
    require(group.path + group.lanes <= scenario.paths.size(), subject,
            "each of its lanes needs a path");
    require(group.start < scenario.measured.to, subject, "it starts after the run has ended");
    try {
        validate_flows(group);
    } catch (const std::invalid_argument& error) {
        require(false, subject, error.what());
    }
}

} // namespace

std::string bench_directory(std::string_view name) {
    const char* tree = std::getenv("TCP_AUTOSIZE_TREE");
    return fmt::format("{}/selftests/bench/{}", tree == nullptr ? SOURCE_DIR : tree, name);
}

Scenario load_scenario(const std::string& name) {
    const fs::path file = name.ends_with(".toml")
                              ? fs::path(name)
                              : fs::path(bench_directory("scenarios")) / (name + ".toml");
    if (!fs::is_regular_file(file))
        throw std::runtime_error(fmt::format("no scenario '{}'; --list shows their names", name));
    return parse_scenario(autosize::read_text(file), file.stem(), file);
}

Scenario parse_scenario(const std::string& text, const std::string& name,
                        const std::string& source) {
    auto scenario = read_scenario(parse_toml(text, source));
    scenario.name = name;
    return scenario;
}

std::vector<std::string> scenario_names() {
    return toml_names(bench_directory("scenarios"));
}

std::vector<std::string> toml_names(const std::string& folder) {
    std::set<std::string> names;
    for (const auto& entry : fs::directory_iterator(folder))
        if (entry.path().extension() == ".toml")
            names.insert(entry.path().stem());
    return {names.begin(), names.end()};
}

void validate(const Scenario& scenario) {
    const auto& [from, to] = scenario.measured;
    require(to != Duration::max() && to - from >= 100ms, scenario.name,
            "'measure' needs a 'from', and a 'to' at least 100 ms later");
    require(!scenario.paths.empty() && scenario.paths.size() <= testbed::Network::max_paths,
            scenario.name, fmt::format("it needs 1 to {} paths", testbed::Network::max_paths));
    require(!scenario.groups.empty(), scenario.name, "it needs a group of flows, or a program");
    for (const auto& path : scenario.paths)
        validate_path(path, scenario.name);
    for (const auto& change : scenario.changes) {
        require(change.path < scenario.paths.size(), scenario.name, "a change names no path");
        validate_path(change.shape, scenario.name);
    }
    for (const auto& noise : scenario.noises)
        require(noise.path < scenario.paths.size() && noise.rate > Rate{}, scenario.name,
                "noise needs a path, and a rate above zero");
    std::set<std::string> names{all_groups};
    for (const auto& group : scenario.groups) {
        require(names.insert(group.name).second, scenario.name,
                fmt::format("the group name '{}' is taken", group.name));
        validate_group(group, scenario);
    }
}

} // namespace bench
