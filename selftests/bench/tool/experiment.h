// SPDX-License-Identifier: GPL-2.0
// An experiment of a paper: one scenario with blanks, which its rows and series fill in.
// Documentation/experiments.md describes the file format.
#pragma once

#include <functional>

#include "selftests/bench/tool/report.h"
#include "selftests/bench/tool/run.h"

namespace bench {

using Blanks = std::map<std::string, std::string>;

struct Row {
    std::string label;
    Blanks blanks;
    std::vector<std::string> skipped; // series that mean nothing here
    Figures paper;                    // by series: the paper's value of the first readout
};

struct Series {
    std::string label;
    Blanks blanks;
    const Variant* variant = nullptr;
    std::vector<std::string> best_of; // if any, it is not run but taken from the best of these
};

// One table and one plot.
struct Readout {
    std::string figure; // as group/figure
    std::string title;
    int decimals = 1;
};

// What must hold in every row.
struct Check {
    std::string series;
    std::string figure;
    std::string bound; // a number, once its blanks are filled
    bool at_least = true;
    std::vector<std::string> of; // if any, the bound is a multiple of the best of these
};

struct Experiment {
    std::string name;
    std::string description;
    std::string paper; // what it reports, in words
    std::string row_title;
    std::string scenario;
    Blanks defaults;
    unsigned repeats = 1;
    std::vector<Row> rows;
    std::vector<Series> series;
    std::vector<Readout> readouts;
    std::vector<Check> checks;
    std::function<void(Scenario&)> edit = validate;

    double bound(const Check& check, const Row& row) const;
};

// A name from the directory of experiments, or the path of a .toml file with a 'scenario' in it.
bool is_experiment(const std::string& name);
Experiment load_experiment(const std::string& name);
std::vector<std::string> experiment_names();

// Keeps only these; an empty list keeps all.
void narrow(Experiment& experiment, const std::vector<std::string>& rows,
            const std::vector<std::string>& series);

// Throws if any scenario is at fault.  Gives the most virtual time that all the runs can take.
Duration rehearse(const Experiment& experiment);

// Inside the VM.  A case's scenario is its row, and its variant is its series.
std::vector<Case> run_experiment(const Experiment& experiment, const Observation& observation);

} // namespace bench
