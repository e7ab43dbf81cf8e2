// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/json.h"

#include <nlohmann/json.hpp>

namespace bench {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(GroupResult, name, figures, trace)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Result, groups, counters)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Case, scenario, variant, runs)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Verdict, row, series, figure, value, bound, at_least, relative,
                                   met, claim, cause)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Spread, median, min, max)

using nlohmann::json;

namespace {

json describe(const std::vector<Case>& cases) {
    json entries = json::array();
    for (const auto& result : cases) {
        json entry{{"scenario", result.scenario},
                   {"variant", result.variant},
                   {"counters", summarize_counters(result)},
                   {"runs", result.runs}};
        const auto& groups = result.runs.front().groups;
        for (std::size_t group = 0; group < groups.size(); ++group)
            entry["groups"][groups[group].name] = summarize_group(result, group);
        entries.push_back(std::move(entry));
    }
    return entries;
}

json describe(const Comparison& comparison) {
    const Experiment& experiment = comparison.experiment();
    json paper_figures = json::object();
    for (const auto& row : experiment.rows)
        for (const auto& [series, value] : row.paper)
            paper_figures[row.label][series] = value;
    return {{"name", experiment.name},
            {"description", experiment.description},
            {"paper", experiment.paper},
            {"paper_figures", paper_figures},
            {"cases", describe(comparison.cases())},
            {"checks", comparison.verdicts()}};
}

} // namespace

std::string encode_result(const Result& result) {
    return json(result).dump();
}

Result decode_result(const std::string& text) {
    return json::parse(text).get<Result>();
}

std::string encode_cases(const std::vector<Case>& cases) {
    return json(cases).dump();
}

std::vector<Case> decode_cases(const std::string& text) {
    return json::parse(text).get<std::vector<Case>>();
}

std::string format_json(const std::vector<Case>& cases, const std::vector<Comparison>& comparisons,
                        const std::string& kernel_release) {
    json report{
        {"kernel", kernel_release}, {"cases", describe(cases)}, {"experiments", json::array()}};
    for (const auto& comparison : comparisons)
        report["experiments"].push_back(describe(comparison));
    return report.dump(2) + '\n';
}

} // namespace bench
