// SPDX-License-Identifier: GPL-2.0
// The figures of a service, and how they differ from those of an earlier assessment.
#pragma once

#include <span>

#include "assess/assessment.h"

namespace autosize::assess {

using autosize::to_string;

std::string to_string(Kind kind);

struct Measure {
    const char* label;
    const char* key;                 // in JSON
    double (*value)(const Service&); // NaN if it is not known
    std::string (*spell)(double);
    bool is_part = false; // of a whole, so that a change is a difference and not a ratio
    double least = 0;     // a smaller difference is noise
    double (*at)(const Point&) = nullptr; // its course over time, if that is kept

    // "-" if the service is absent, or the value unknown.
    std::string show(const Service* service) const;
    // "+25%", "4.0x" or "-60 points"; empty if there is nothing to compare.
    std::string change(const Service* before, const Service* now) const;
    // Whether the change is large, and larger than the figure's swings within each assessment.
    bool stands_out(const Service* before, const Service* now) const;
    // "within noise" for a change that does not stand out.
    std::string remark(const Service* before, const Service* now) const;
};

std::span<const Measure> measures();

// Either may be null.
struct Pairing {
    const Service* before;
    const Service* now;

    const Service& latest() const { return now ? *now : *before; }
    bool is_idle() const { return (!before || before->is_idle()) && (!now || now->is_idle()); }
    // "sent +36%" for each figure whose change stands out.
    std::vector<std::string> changes() const;
};

// Those of now, and then those that have gone.  Before may be null.
std::vector<Pairing> pair_services(const Assessment* before, const Assessment& now);

// A sentence for each service that the module has taken up or left, or whose figures have changed.
std::vector<std::string> describe_changes(const Assessment& before, const Assessment& now);

// "/system.slice/web.service (nginx, php)"
std::string title_of(const Service& service);

} // namespace autosize::assess
