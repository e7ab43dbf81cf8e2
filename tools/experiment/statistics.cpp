// SPDX-License-Identifier: GPL-2.0
#include "experiment/statistics.h"

#include <cmath>

#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>

namespace autosize::experiment {
namespace {

// Fewer say too little about how much connections differ by themselves.
constexpr std::size_t least_in_group = 2;
constexpr std::size_t least_in_all = 6;

bool are_enough(const Moments& one, const Moments& other) {
    return std::min(one.count(), other.count()) >= least_in_group &&
           one.count() + other.count() >= least_in_all;
}

template <typename Distribution>
double critical_value(const Distribution& distribution, double risk) {
    return boost::math::quantile(boost::math::complement(distribution, risk / 2));
}

Interval wilson(const Moments& values, double z) {
    const auto count = static_cast<double>(values.count());
    const double share = values.mean();
    const double centre = (count * share + z * z / 2) / (count + z * z);
    const double margin = z * std::sqrt(count * share * (1 - share) + z * z / 4) / (count + z * z);
    return {share, centre - margin, centre + margin};
}

} // namespace

void Moments::add(double value) {
    const double deviation = value - mean_;
    mean_ += deviation / static_cast<double>(++count_);
    sum_of_squares_ += deviation * (value - mean_);
}

std::optional<Interval> difference_of_means(const Moments& one, const Moments& other, double risk) {
    if (!are_enough(one, other))
        return std::nullopt;
    const auto first = static_cast<double>(one.count());
    const auto second = static_cast<double>(other.count());
    const double freedom = first + second - 2;
    const double variance = (one.sum_of_squares() + other.sum_of_squares()) / freedom;
    const double margin = critical_value(boost::math::students_t(freedom), risk) *
                          std::sqrt(variance * (1 / first + 1 / second));
    const double estimate = one.mean() - other.mean();
    return Interval{estimate, estimate - margin, estimate + margin};
}

std::optional<Interval> difference_of_shares(const Moments& one, const Moments& other,
                                             double risk) {
    if (!are_enough(one, other))
        return std::nullopt;
    const double z = critical_value(boost::math::normal(), risk);
    const auto first = wilson(one, z);
    const auto second = wilson(other, z);
    const double estimate = first.estimate - second.estimate;
    return Interval{
        estimate, estimate - std::hypot(first.estimate - first.low, second.high - second.estimate),
        estimate + std::hypot(first.high - first.estimate, second.estimate - second.low)};
}

} // namespace autosize::experiment
