// SPDX-License-Identifier: GPL-2.0
// An experiment of a paper: one scenario with blanks, which its rows and series fill in.
//
// Its TOML file has these keys.  In `fill`, `paper` and `check`, a fraction is written as a string.
//
//   description, paper, rows_are   a line about it, the paper's claim, and the title of the rows
//   scenario    the text of a scenario, with blanks such as ${count}.  ${series/group/figure} is a
//               result of an earlier series in the same row.
//   row         each has a `label` and `fill`s blanks; it may `skip` series, and give the `paper`'s
//               value for each
//   series      each has a `label`, `fill`s blanks, and may name a `variant`; or it is the
//               `best_of` others
//   defaults    fills the blanks that neither fills
//   readout     a table and a bar chart of one `figure`, named as group/figure
//   course      a plot over time in one `row`, of `lines` that are each series/group/column of
//               --trace; it has a `name` for its file, and a `title`
//   check       a `claim`: the `figure` of a `series` is `at_least` or `at_most` a bound, or that
//               multiple `of` the best of some series; in each row, or in its `rows`.  A miss makes
//               the status 1, unless its row is in `missed_in` and a `cause` is given.
//   repeats     runs of each case; 1 by default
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

// One plot over time, of the first run.
struct Course {
    std::string name;
    std::string title;
    std::string row;
    std::vector<std::string> lines; // as series/group/column
};

struct Check {
    std::string claim;
    std::string series;
    std::string figure;
    std::string bound; // a number, once its blanks are filled
    bool at_least = true;
    std::vector<std::string> of;   // if any, the bound is a multiple of the best of these
    std::vector<std::string> rows; // if none, it must hold in all
    std::vector<std::string> missed_in;
    std::string cause;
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
    std::vector<Course> courses;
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
std::vector<Case> run_experiment(const Experiment& experiment, Observation observation);

} // namespace bench
