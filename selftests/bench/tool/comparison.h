// SPDX-License-Identifier: GPL-2.0
// The results of an experiment, beside the paper's and against its checks.
#pragma once

#include "selftests/bench/tool/experiment.h"
#include "selftests/bench/tool/plot.h"

namespace bench {

// One check in one row.  If a figure is missing, the value is NaN and the check is not met.
struct Verdict {
    std::string row;
    std::string series;
    std::string figure;
    double value;
    double bound;
    bool at_least;
    bool relative;
    bool met;
    std::string claim;
    std::string cause; // of a miss that is known in this row
};

class Comparison {
public:
    Comparison(const Experiment& experiment, std::vector<Case> cases)
        : experiment_(&experiment), cases_(std::move(cases)) {}

    const Experiment& experiment() const { return *experiment_; }
    const std::vector<Case>& cases() const { return cases_; }

    std::vector<Verdict> verdicts() const;
    std::vector<Chart> charts() const;
    std::vector<Graph> graphs() const;
    std::string format() const;
    // Whether every check is met, or is missed for a known cause.
    bool is_explained() const;

private:
    const Case* find(const Row& row, const std::string& label) const;
    double median(const Row& row, const std::string& label, const std::string& figure) const;
    std::optional<double> paper(const Row& row, const Series& series, const Readout& readout) const;
    std::string format_readout(const Readout& readout) const;

    const Experiment* experiment_;
    std::vector<Case> cases_;
};

} // namespace bench
