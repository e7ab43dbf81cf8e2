// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/experiment.h"

#include <cstdio>
#include <filesystem>

#include "selftests/bench/tool/table.h"
#include "selftests/testbed/system.h"

namespace bench {
namespace {

namespace fs = std::filesystem;

// A blank may be filled with more blanks; this many in all can only be a cycle.
constexpr int most_fillings = 1000;
constexpr Duration course_interval = std::chrono::milliseconds(200);

// A figure of an earlier series in the same row, by series and group/figure.
using Earlier = std::function<double(const std::string&, const std::string&)>;

fs::path file_of(const std::string& name) {
    return name.ends_with(".toml") ? fs::path(name)
                                   : fs::path(bench_directory("experiments")) / (name + ".toml");
}

double parse_number(std::string_view text) {
    const std::string copy(text);
    char* end = nullptr;
    const double number = std::strtod(copy.c_str(), &end);
    if (copy.empty() || *end != '\0')
        throw std::invalid_argument(fmt::format("'{}' is not a number", text));
    return number;
}

Blanks read_blanks(const Table& table, std::string_view key) {
    const Settings settings = table.settings(key);
    return {settings.begin(), settings.end()};
}

Row read_row(const toml::node& node) {
    const Table table(node, {"label", "fill", "skip", "paper"});
    Row row{table.require("label", verbatim), read_blanks(table, "fill"), table.texts("skip"), {}};
    for (const auto& [series, value] : table.settings("paper"))
        row.paper[series] = parse_number(value);
    return row;
}

Series read_series(const toml::node& node) {
    const Table table(node, {"label", "fill", "variant", "best_of"});
    const auto variant = [](std::string_view name) { return &find_variant(std::string(name)); };
    return {table.require("label", verbatim), read_blanks(table, "fill"),
            table.get("variant", variant).value_or(variant("stock")), table.texts("best_of")};
}

Readout read_readout(const toml::node& node) {
    const Table table(node, {"figure", "title", "decimals"});
    return {table.require("figure", verbatim), table.require("title", verbatim),
            table.number<std::uint8_t>("decimals", 1)};
}

Course read_course(const toml::node& node) {
    const Table table(node, {"name", "title", "row", "lines"});
    Course course{table.require("name", verbatim), table.require("title", verbatim),
                  table.require("row", verbatim), table.texts("lines")};
    for (const auto& line : course.lines)
        if (std::ranges::count(line, '/') != 2)
            reject(node.source(), fmt::format("'{}' is not series/group/column", line));
    return course;
}

Check read_check(const toml::node& node) {
    const Table table(node, {"claim", "series", "figure", "at_least", "at_most", "of", "rows",
                             "missed_in", "cause"});
    const bool at_least = table.find("at_least") != nullptr;
    if (at_least == (table.find("at_most") != nullptr))
        reject(node.source(), "a check needs either 'at_least' or 'at_most'");
    if ((table.find("missed_in") == nullptr) != (table.find("cause") == nullptr))
        reject(node.source(), "'missed_in' and 'cause' go together");
    return {.claim = table.get("claim", verbatim).value_or(""),
            .series = table.require("series", verbatim),
            .figure = table.require("figure", verbatim),
            .bound = table.require(at_least ? "at_least" : "at_most", verbatim),
            .at_least = at_least,
            .of = table.texts("of"),
            .rows = table.texts("rows"),
            .missed_in = table.texts("missed_in"),
            .cause = table.get("cause", verbatim).value_or("")};
}

template <typename Read>
auto read_all(const Table& table, std::string_view key, Read read) {
    std::vector<decltype(read(toml::table{}))> items;
    for (const auto* node : table.list(key))
        items.push_back(read(*node));
    return items;
}

bool contains(const std::vector<std::string>& labels, const std::string& label) {
    return std::find(labels.begin(), labels.end(), label) != labels.end();
}

template <typename Item>
void require_labels(const Experiment& experiment, const std::vector<Item>& items, const char* kind,
                    const std::vector<std::string>& labels) {
    for (const auto& label : labels)
        if (std::count_if(items.begin(), items.end(),
                          [&](auto& item) { return item.label == label; }) != 1)
            throw std::invalid_argument(
                fmt::format("{}: there must be exactly one {} '{}'", experiment.name, kind, label));
}

void check_labels(const Experiment& experiment) {
    const auto require_series = [&experiment](const std::vector<std::string>& labels) {
        require_labels(experiment, experiment.series, "series", labels);
    };
    for (const auto& series : experiment.series) {
        require_series({series.label});
        require_series(series.best_of);
    }
    for (const auto& row : experiment.rows) {
        require_labels(experiment, experiment.rows, "row", {row.label});
        require_series(row.skipped);
        for (const auto& [series, value] : row.paper)
            require_series({series});
    }
    for (const auto& check : experiment.checks) {
        require_series({check.series});
        require_series(check.of);
        require_labels(experiment, experiment.rows, "row", check.rows);
        require_labels(experiment, experiment.rows, "row", check.missed_in);
    }
    for (const auto& course : experiment.courses) {
        require_labels(experiment, experiment.rows, "row", {course.row});
        for (const auto& line : course.lines)
            require_series({line.substr(0, line.find('/'))});
    }
}

// Replaces each ${name} from the first of `sources` that has it, and ${series/group/figure}.
std::string fill(std::string text, std::initializer_list<const Blanks*> sources,
                 const Earlier& earlier) {
    const auto value_of = [&](const std::string& name) {
        for (const Blanks* blanks : sources)
            if (const auto found = blanks->find(name); found != blanks->end())
                return found->second;
        const auto slash = name.find('/');
        if (slash == std::string::npos || !earlier)
            throw std::invalid_argument(fmt::format("nothing fills the blank '{}'", name));
        return fmt::format("{:.3f}", earlier(name.substr(0, slash), name.substr(slash + 1)));
    };
    for (int count = 0; count < most_fillings; ++count) {
        const auto open = text.find("${");
        const auto close = text.find('}', open);
        if (close == std::string::npos)
            return text;
        text.replace(open, close - open + 1, value_of(text.substr(open + 2, close - open - 2)));
    }
    throw std::invalid_argument("its blanks fill each other without end");
}

Scenario make_scenario(const Experiment& experiment, const Row& row, const Series& series,
                       const Earlier& earlier) {
    const auto name = fmt::format("{} ({}, {})", experiment.name, row.label, series.label);
    try {
        const auto text =
            fill(experiment.scenario, {&series.blanks, &row.blanks, &experiment.defaults}, earlier);
        Scenario scenario = parse_scenario(text, name, name);
        experiment.edit(scenario);
        return scenario;
    } catch (const std::invalid_argument& error) {
        throw std::invalid_argument(name + ": " + error.what());
    }
}

bool runs_in(const Row& row, const Series& series) {
    return series.best_of.empty() && !contains(row.skipped, series.label);
}

[[noreturn]] void reject_reference(const std::string& series, const std::string& figure) {
    throw std::invalid_argument(
        fmt::format("it needs {} from an earlier series '{}'", figure, series));
}

} // namespace

double Experiment::bound(const Check& check, const Row& row) const {
    return parse_number(fill(check.bound, {&row.blanks, &defaults}, {}));
}

bool is_experiment(const std::string& name) {
    const fs::path file = file_of(name);
    return fs::is_regular_file(file) &&
           parse_toml(autosize::read_text(file), file).contains("scenario");
}

Experiment load_experiment(const std::string& name) {
    const fs::path file = file_of(name);
    const auto document = parse_toml(autosize::read_text(file), file);
    const Table table(document, {"description", "paper", "rows_are", "scenario", "defaults",
                                 "repeats", "row", "series", "readout", "course", "check"});
    Experiment experiment{
        .name = file.stem(),
        .description = table.require("description", verbatim),
        .paper = table.get("paper", verbatim).value_or(""),
        .row_title = table.require("rows_are", verbatim),
        .scenario = table.require("scenario", verbatim),
        .defaults = read_blanks(table, "defaults"),
        .repeats = table.number<std::uint16_t>("repeats", 1),
        .rows = read_all(table, "row", read_row),
        .series = read_all(table, "series", read_series),
        .readouts = read_all(table, "readout", read_readout),
        .courses = read_all(table, "course", read_course),
        .checks = read_all(table, "check", read_check),
    };
    if (experiment.rows.empty() || experiment.series.empty() || experiment.readouts.empty() ||
        experiment.repeats == 0)
        reject(document.source(), "an experiment needs a row, a series, a readout and a run");
    check_labels(experiment);
    return experiment;
}

std::vector<std::string> experiment_names() {
    return toml_names(bench_directory("experiments"));
}

void narrow(Experiment& experiment, const std::vector<std::string>& rows,
            const std::vector<std::string>& series) {
    const auto keep = [&experiment](auto& items, const char* kind, const auto& labels) {
        require_labels(experiment, items, kind, labels);
        if (!labels.empty())
            std::erase_if(items, [&](auto& item) { return !contains(labels, item.label); });
    };
    keep(experiment.rows, "row", rows);
    keep(experiment.series, "series", series);
    if (series.empty())
        return;
    const auto dropped = [&series](const std::string& label) { return !contains(series, label); };
    std::erase_if(experiment.checks, [&dropped](const Check& check) {
        return dropped(check.series) || std::any_of(check.of.begin(), check.of.end(), dropped);
    });
}

Duration rehearse(const Experiment& experiment) {
    Duration length{};
    for (const auto& row : experiment.rows) {
        std::vector<std::string> done;
        const auto earlier = [&done](const std::string& series, const std::string& figure) {
            if (!contains(done, series))
                reject_reference(series, figure);
            return 100.0;
        };
        for (const auto& series : experiment.series) {
            if (runs_in(row, series)) {
                length += make_scenario(experiment, row, series, earlier).measured.to;
                done.push_back(series.label);
            }
        }
        for (const auto& check : experiment.checks)
            experiment.bound(check, row);
    }
    return length * experiment.repeats;
}

std::vector<Case> run_experiment(const Experiment& experiment, Observation observation) {
    if (!experiment.courses.empty() && !observation.trace_interval)
        observation.trace_interval = course_interval;
    std::vector<Case> cases;
    for (const auto& row : experiment.rows) {
        const auto earlier = [&](const std::string& series, const std::string& figure) {
            const auto spread = find_figure(find_case(cases, row.label, series), figure);
            if (!spread)
                reject_reference(series, figure);
            return spread->median;
        };
        for (const auto& series : experiment.series) {
            if (!runs_in(row, series))
                continue;
            const Scenario scenario = make_scenario(experiment, row, series, earlier);
            fmt::print(stderr, "{}\n", scenario.name);
            Case& result = cases.emplace_back(Case{row.label, series.label, {}});
            while (result.runs.size() < experiment.repeats)
                result.runs.push_back(run_scenario(scenario, *series.variant, observation));
        }
    }
    return cases;
}

} // namespace bench
