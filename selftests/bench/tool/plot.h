// SPDX-License-Identifier: GPL-2.0
// Bar charts and plots over time, as SVG.
#pragma once

#include <optional>

#include "selftests/bench/tool/report.h"

namespace bench {

struct Bar {
    std::optional<Spread> ours;
    std::optional<double> paper;
};

// One bar for each series.
struct Cluster {
    std::string label;
    std::vector<Bar> bars;
};

struct Chart {
    std::string name; // for its file
    std::string title;
    std::string axis; // what the clusters are
    std::vector<std::string> series;
    std::vector<Cluster> clusters;
};

struct Curve {
    std::string label;
    std::vector<std::pair<double, double>> points; // seconds, and the value
};

struct Graph {
    std::string name; // for its file
    std::string title;
    std::vector<Curve> curves;
};

// Goodput, memory and RTT, with a cluster for each scenario and a bar for each variant.
std::vector<Chart> chart_scenarios(const std::vector<Case>& cases);

std::string draw(const Chart& chart);
std::string draw(const Graph& graph);

} // namespace bench
