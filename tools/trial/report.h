// SPDX-License-Identifier: GPL-2.0
// The result of a trial as text, as a page and as JSON.
#pragma once

#include "output/table.h"
#include "trial/result.h"

namespace autosize::trial {

// The one sentence that sums it up.
std::string headline(const Result& result);
// What was tried, on how many connections and for how long.
std::string describe_trial(const Result& result);
// What to do next.
std::string advice(const Result& result);
// The lines for the daemon's config that keep the rule, with a guard.
std::string config_lines(const Result& result);
// "better", "within noise" and so on.
std::string describe(experiment::Judgement judgement);

std::string render_progress(const Slot& slot, Duration duration);
std::string render_report(const Result& result, const Style& style);
std::string render_html(const Result& result);
std::string to_json(const Result& result);

} // namespace autosize::trial
