// SPDX-License-Identifier: GPL-2.0
// tcp-autosize-bench: runs every chosen scenario under every chosen variant, and then every
// chosen experiment.
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <functional>
#include <future>

#include <fcntl.h>

#include <fmt/core.h>

#include "selftests/bench/tool/guest.h"
#include "selftests/bench/tool/json.h"
#include "selftests/bench/tool/plot.h"
#include "selftests/testbed/system.h"

namespace bench {
namespace {

// Cases are numbered with the variant changing fastest.
const Scenario& scenario_of(const Options& options, std::size_t index) {
    return options.scenarios.at(index / options.variants.size());
}

const Variant& variant_of(const Options& options, std::size_t index) {
    return *options.variants[index % options.variants.size()];
}

Result run_here(const Options& options, std::size_t index) {
    return run_scenario(scenario_of(options, index), variant_of(options, index),
                        options.observation);
}

std::vector<Case> run_cases(const Options& options, unsigned jobs,
                            const std::function<Result(std::size_t)>& run) {
    std::vector<Case> cases;
    for (const auto& scenario : options.scenarios)
        for (const auto* variant : options.variants)
            cases.push_back({scenario.name, variant->name, std::vector<Result>(options.repeats)});

    const std::size_t total = cases.size() * options.repeats;
    std::atomic<std::size_t> next = 0;
    const auto work = [&] {
        for (std::size_t job = next++; job < total; job = next++) {
            const std::size_t index = job / options.repeats;
            Case& result = cases[index];
            fmt::print(stderr, "[{}/{}] {}, {}\n", job + 1, total, result.scenario, result.variant);
            try {
                result.runs[job % options.repeats] = run(index);
            } catch (...) {
                next = total;
                throw;
            }
        }
    };
    std::vector<std::future<void>> workers(jobs);
    for (auto& worker : workers)
        worker = std::async(std::launch::async, work);
    for (auto& worker : workers)
        worker.get();
    return cases;
}

// The mode is O_TRUNC or O_APPEND.
void write_text(const std::string& path, const std::string& text, int mode) {
    const autosize::Descriptor file(
        ::open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | mode, 0666), "write", path);
    autosize::write_all(file.get(), text, path);
}

std::vector<Case> kept_or_run(const Options& options,
                              const std::function<std::vector<Case>()>& run) {
    const auto& file = options.cases_file;
    if (!file.empty() && autosize::exists(file))
        return decode_cases(autosize::read_file(file, Bytes{1U << 30}));
    auto cases = run();
    if (!file.empty())
        write_text(file, encode_cases(cases), O_TRUNC);
    return cases;
}

void write_plots(const std::filesystem::path& directory, const std::vector<Case>& cases,
                 const std::vector<Comparison>& comparisons) {
    auto charts = chart_scenarios(cases);
    for (const auto& comparison : comparisons)
        for (auto& chart : comparison.charts())
            charts.push_back(std::move(chart));
    for (const auto& chart : charts)
        write_text(directory / (chart.name + ".svg"), draw(chart), O_TRUNC);
    for (const auto& comparison : comparisons)
        for (const auto& graph : comparison.graphs())
            write_text(directory / (graph.name + ".svg"), draw(graph), O_TRUNC);
}

void print_tables(const Options& options, const std::vector<Case>& cases,
                  const std::vector<Comparison>& comparisons) {
    if (!cases.empty())
        fmt::print("{}{}", format_traces(cases), format_table(cases));
    for (const auto& comparison : comparisons)
        fmt::print("\n{}{}",
                   options.observation.trace_interval ? format_traces(comparison.cases()) : "",
                   comparison.format());
}

void run_and_report(const Options& options, std::span<char*> arguments) {
    const bool to_file = !options.json_file.empty() && options.json_file != "-";
    if (to_file) // fail now, not after an hour of runs
        write_text(options.json_file, "", O_APPEND);
    if (!options.plot_directory.empty())
        std::filesystem::create_directories(options.plot_directory);

    std::vector<Case> cases;
    std::vector<Comparison> comparisons;
    std::string release;
    if (testbed::inside_vm()) {
        if (!options.ko.empty())
            ::setenv("TCP_AUTOSIZE_KO", options.ko.c_str(), 1);
        release = testbed::read_sysctl("kernel.osrelease");
        cases = run_cases(options, 1, [&](std::size_t index) { return run_here(options, index); });
        for (const auto& experiment : options.experiments)
            comparisons.emplace_back(experiment, kept_or_run(options, [&] {
                                         return run_experiment(experiment, options.observation);
                                     }));
    } else {
        const Guest guest(options, arguments);
        release = guest.kernel_release();
        cases = run_cases(options, options.jobs, [&](std::size_t index) {
            return guest.run(index, scenario_of(options, index));
        });
        for (const auto& experiment : options.experiments)
            comparisons.emplace_back(experiment, kept_or_run(options, [&] {
                                         return guest.run_experiment(comparisons.size(),
                                                                     rehearse(experiment));
                                     }));
    }

    if (options.json_file == "-")
        fmt::print("{}", format_json(cases, comparisons, release));
    else
        print_tables(options, cases, comparisons);
    if (to_file)
        write_text(options.json_file, format_json(cases, comparisons, release), O_TRUNC);
    if (!options.plot_directory.empty())
        write_plots(options.plot_directory, cases, comparisons);
    for (const auto& comparison : comparisons)
        if (!comparison.is_explained())
            throw std::runtime_error(comparison.experiment().name +
                                     " has missed a check, and its file gives no cause");
}

} // namespace
} // namespace bench

int main(int argc, char** argv) try {
    const auto options = bench::parse_options(argc, argv);
    if (options.list) {
        for (const auto& scenario : options.scenarios)
            fmt::print("{:<15} {}\n", scenario.name, scenario.description);
        for (const auto& experiment : options.experiments)
            fmt::print("{:<15} {}\n", experiment.name, experiment.description);
    } else if (options.guest_experiment) {
        const auto& experiment = options.experiments.at(*options.guest_experiment);
        fmt::print("{}\n",
                   bench::encode_cases(bench::run_experiment(experiment, options.observation)));
    } else if (options.guest_case) {
        fmt::print("{}\n", bench::encode_result(bench::run_here(options, *options.guest_case)));
    } else {
        bench::run_and_report(options, std::span(argv, argc).subspan(1));
    }
    return EXIT_SUCCESS;
} catch (const std::exception& error) {
    std::fprintf(stderr, "tcp-autosize-bench: %s\n", error.what());
    return EXIT_FAILURE;
}
