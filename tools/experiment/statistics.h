// SPDX-License-Identifier: GPL-2.0
// Confidence intervals for the difference between two groups.
#pragma once

#include <cstddef>
#include <optional>

namespace autosize::experiment {

// The mean and the spread of some values, none of which is kept.
class Moments {
public:
    void add(double value);

    std::size_t count() const { return count_; }
    double mean() const { return mean_; }
    // Of the deviations from the mean.
    double sum_of_squares() const { return sum_of_squares_; }

private:
    std::size_t count_ = 0;
    double mean_ = 0;
    double sum_of_squares_ = 0;
};

struct Interval {
    double estimate = 0;
    double low = 0;
    double high = 0;
};

// Each gives the first group's mean less the second's, or nothing if the values are too few.  The
// risk is the chance that the truth lies outside.
//
// This is Student's interval with a pooled variance.  Groups that were drawn by lot have the same
// variance unless the rule makes a difference, so it keeps its risk however unequal their sizes.
std::optional<Interval> difference_of_means(const Moments& one, const Moments& other, double risk);
// For values that are 0 or 1: Newcombe's interval, from Wilson's score for each group.
std::optional<Interval> difference_of_shares(const Moments& one, const Moments& other, double risk);

} // namespace autosize::experiment
