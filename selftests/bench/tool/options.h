// SPDX-License-Identifier: GPL-2.0
// The command line.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "selftests/bench/tool/experiment.h"

namespace bench {

struct Options {
    std::vector<Scenario> scenarios; // with the overrides applied
    std::vector<Experiment> experiments;
    std::vector<const Variant*> variants;
    Observation observation;
    std::string kernel = "6.12";
    std::string ko;
    std::string json_file;
    std::string plot_directory;
    std::string cases_file;
    unsigned repeats = 3;
    unsigned jobs = 1;
    bool list = false;
    // Set by the host for a guest, which then runs that one case and answers in JSON.
    std::optional<std::size_t> guest_case;
    std::optional<std::size_t> guest_experiment;
};

// Exits after --help or a usage error.  Throws if a scenario is at fault.
Options parse_options(int argc, char** argv);

} // namespace bench
