// SPDX-License-Identifier: GPL-2.0
#include "output/json_text.h"
#include "trial/report.h"

namespace autosize::trial {
namespace {

using namespace experiment;

Json encode(const Difference& difference) {
    const auto& definition = definition_of(difference.measure);
    const auto& [count, typical] = std::pair(difference.count, difference.typical);
    const auto& interval = difference.interval;
    Json object;
    object["unit"] = definition.unit;
    object["sized"] = count.sized > 0 ? Json(typical.sized) : Json();
    object["control"] = count.control > 0 ? Json(typical.control) : Json();
    object["connections"] = {{"sized", count.sized}, {"control", count.control}};
    object["compared_by"] = definition.scale == Definition::Scale::ratio ? "ratio" : "difference";
    object["change"] = interval ? Json(interval->estimate) : Json();
    object["interval"] = interval ? Json::array({interval->low, interval->high}) : Json();
    object["judgement"] = to_string(difference.judgement);
    return object;
}

} // namespace

std::string to_json(const Result& result) {
    Json object;
    object["verdict"] = to_string(result.verdict);
    object["summary"] = headline(result);
    object["host"] = result.host;
    object["time"] = result.time;
    object["cgroup"] = result.cgroup.path;
    object["sample"] = result.settings.sample;
    object["duration_us"] = result.duration.count();
    object["warm_up_us"] = result.warm_up.count();
    object["sized"] = {{"connections", result.connections.sized}, {"busy", result.busy.sized}};
    object["control"] = {{"connections", result.connections.control},
                         {"busy", result.busy.control}};
    object["confidence"] = 1 - trial_risk;
    for (const auto& difference : result.differences)
        object["measures"][definition_of(difference.measure).key] = encode(difference);
    object["caveats"] = result.caveats;
    object["config"] = config_lines(result);
    return document(object, indented);
}

} // namespace autosize::trial
