// SPDX-License-Identifier: GPL-2.0
// What the two groups are compared in.  Each connection gives at most one value for each measure.
#pragma once

#include <array>
#include <string>

#include "experiment/statistics.h"

namespace autosize::experiment {

template <typename Value>
struct Groups {
    Value sized{};
    Value control{};
};

enum class Measure { goodput, short_time, memory, rtt, retransmissions, wait, resets, timeouts };

inline constexpr std::array all_measures{
    Measure::goodput,         Measure::short_time, Measure::memory, Measure::rtt,
    Measure::retransmissions, Measure::wait,       Measure::resets, Measure::timeouts};

struct Definition {
    enum class Scale {
        ratio,      // values differ by factors, so their logarithms are compared
        part,       // each is a part of a whole
        occurrence, // each is 0 or 1
    };

    const char* key; // in JSON
    const char* label;
    const char* unit; // in JSON
    Scale scale;
    // For a ratio, smaller values count as this.  Otherwise a smaller difference does not matter.
    double least;
    std::string (*spell)(double);
};

const Definition& definition_of(Measure measure);

// The values of one group.
class Sample {
public:
    void add(Measure measure, double value);

    // On the measure's scale.
    const Moments& operator[](Measure measure) const {
        return moments_.at(static_cast<std::size_t>(measure));
    }
    // The geometric mean for a ratio, and otherwise the mean.
    double typical(Measure measure) const;

    std::size_t connections() const { return (*this)[Measure::resets].count(); }
    std::size_t busy() const { return (*this)[Measure::memory].count(); }

private:
    std::array<Moments, all_measures.size()> moments_{};
};

} // namespace autosize::experiment
