// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/options.h"

#include <algorithm>
#include <cstdlib>
#include <functional>

#include <CLI/CLI.hpp>

namespace bench {
namespace {

using namespace testbed;

constexpr const char* summary =
    "Runs traffic scenarios on virtual time, each run in a fresh VM, and reports medians.\n"
    "Runs the experiments of the papers, each in one VM, and reports them beside the papers.\n"
    "Inside scripts/vm.sh it runs them in that VM instead.";

constexpr const char* epilogue = R"(Examples:
  tcp-autosize-bench long-fat mixed -v stock,autosize
  tcp-autosize-bench long-fat -v autosize -n 1 --trace --set max_buf=33554432
  tcp-autosize-bench deep-queue --rate 10Mbit --rtt 200ms --queue 250kB --cc bbr --measure 2s:8s
  tcp-autosize-bench papers --plots plots
  tcp-autosize-bench psc-basic --rows 1,40

Goodput, mean memory and RTT cover the measured seconds.  Peaks, retransmissions and the
counters of harm cover the whole run.  selftests/bench/scenario-format.toml describes
scenario files, and selftests/bench/tool/experiment.h those of experiments.)";

std::pair<std::string, std::string> split(const std::string& text, char separator) {
    const auto at = text.find(separator);
    if (at == std::string::npos)
        throw std::invalid_argument("'" + text + "' lacks a '" + separator + "'");
    return {text.substr(0, at), text.substr(at + 1)};
}

template <typename Number>
Number parse_number(const std::string& text) {
    Number number{};
    if (!CLI::detail::lexical_cast(text, number))
        throw std::invalid_argument("'" + text + "' is not a number that it can take");
    return number;
}

// "N" for every group, or "GROUP=N".
void set_flows(Scenario& scenario, const std::string& text) {
    const bool named = text.find('=') != std::string::npos;
    const auto [name, count] = named ? split(text, '=') : std::pair{std::string(), text};
    bool found = false;
    for (auto& group : scenario.groups) {
        if (!named || group.name == name) {
            group.count = parse_number<unsigned>(count);
            found = true;
        }
    }
    if (!found)
        throw std::invalid_argument(scenario.name + " has no group '" + name + "'");
}

// Options that edit the scenarios, which are loaded only after the whole line has been read.
class Overrides {
public:
    using Edit = std::function<void(Scenario&, const std::string&)>;

    explicit Overrides(CLI::App& app) : app_(app) {}

    void add(const std::string& name, const std::string& type, const std::string& help, Edit edit) {
        auto* option = app_.add_option(name)->description(help)->type_name(type);
        option->take_all()->group("Overrides");
        edits_.emplace_back(option, std::move(edit));
    }

    // Sets one field of every path, or of every group.
    template <typename Item, typename Base, typename Field, typename Parse>
    void add(const std::string& name, const std::string& type, const std::string& help,
             std::vector<Item> Scenario::*items, Field Base::*field, Parse parse) {
        add(name, type, help, [=](Scenario& scenario, const std::string& text) {
            for (auto& item : scenario.*items)
                item.*field = parse(text);
        });
    }

    bool any() const {
        return std::any_of(edits_.begin(), edits_.end(),
                           [](const auto& edit) { return edit.first->count() > 0; });
    }

    // All of them as one edit, which outlives the parser.
    std::function<void(Scenario&)> combined() const {
        std::vector<std::tuple<std::string, Edit, std::string>> steps;
        for (const auto& [option, edit] : edits_)
            for (const auto& text : option->results())
                steps.emplace_back(option->get_name(), edit, text);
        return [steps](Scenario& scenario) {
            for (const auto& [name, edit, text] : steps) {
                try {
                    edit(scenario, text);
                } catch (const std::invalid_argument& error) {
                    throw std::invalid_argument(name + ": " + error.what());
                }
            }
        };
    }

private:
    CLI::App& app_;
    std::vector<std::pair<const CLI::Option*, Edit>> edits_;
};

void add_overrides(Overrides& overrides) {
    overrides.add("--set", "NAME=VALUE", "A sysctl of the module, such as send_budget=8388608",
                  [](Scenario& scenario, const std::string& text) {
                      scenario.module_sysctls.push_back(split(text, '='));
                  });
    overrides.add("--command", "COMMAND", "Run this in the guest once the module is loaded",
                  [](Scenario& scenario, const std::string& text) {
                      scenario.module_commands.push_back(text);
                  });
    overrides.add("--sysctl", "NAME=VALUE", "A sysctl for both ends, by its full name",
                  [](Scenario& scenario, const std::string& text) {
                      scenario.end_sysctls.push_back(split(text, '='));
                  });
    overrides.add("--measure", "FROM:TO", "The measured time, such as 4s:10s; the run ends with it",
                  [](Scenario& scenario, const std::string& text) {
                      const auto [from, to] = split(text, ':');
                      scenario.measured = {parse_duration(from), parse_duration(to)};
                  });
    overrides.add("--flows", "[GROUP=]N", "How many flows", set_flows);

    constexpr auto paths = &Scenario::paths;
    overrides.add("--rate", "RATE", "Of every path, such as 100Mbit", paths, &Path::rate,
                  parse_rate);
    overrides.add("--rtt", "TIME", "Of every path, such as 40ms", paths, &Path::rtt,
                  parse_duration);
    overrides.add("--queue", "SIZE", "Of every path, such as 500kB", paths, &Path::queue,
                  parse_bytes);
    overrides.add("--loss", "PERCENT", "Random loss on every path; turns GSO off, so it is slower",
                  paths, &Path::loss_percent, parse_number<double>);

    constexpr auto groups = &Scenario::groups;
    overrides.add("--cc", "NAME", "Every sender's congestion control", groups,
                  &Group::congestion_control, [](const std::string& text) { return text; });
    overrides.add("--method", "NAME", "write, long-write, sendfile, splice or zerocopy",
                  [](Scenario& scenario, const std::string& text) {
                      for (auto& group : scenario.groups)
                          group.set_method(text);
                  });
    overrides.add("--size", "SIZE", "Stop each flow after this much, and report how long it took",
                  [](Scenario& scenario, const std::string& text) {
                      for (auto& group : scenario.groups)
                          if (group.kind == Kind::group)
                              group.phases[0].size = parse_bytes(text);
                  });
    overrides.add("--read-rate", "RATE", "Of every reader, such as 2.5MB/s", groups,
                  &Group::read_rate, parse_rate);
    overrides.add("--read-every", "TIME", "How often a paced reader reads (default 10ms)", groups,
                  &Group::read_every, parse_duration);
}

Duration parse_trace_interval(const std::string& text) {
    const Duration interval = parse_duration(text);
    if (interval == Duration{} || interval % tick != Duration{})
        throw std::invalid_argument("--trace-every: '" + text + "' is not a multiple of 10 ms");
    return interval;
}

// With no names, a run is of everything; but variants and overrides are meant for scenarios.
std::vector<std::string> expand_names(const std::vector<std::string>& given, bool scenarios_only) {
    std::vector<std::string> names = given.empty() ? scenario_names() : std::vector<std::string>{};
    const auto experiments = experiment_names();
    for (const auto& name :
         given.empty() && !scenarios_only ? std::vector<std::string>{"papers"} : given) {
        if (name == "papers")
            names.insert(names.end(), experiments.begin(), experiments.end());
        else
            names.push_back(name);
    }
    return names;
}

} // namespace

Options parse_options(int argc, char** argv) {
    Options options;
    std::vector<std::string> scenarios;
    std::vector<std::string> variant_names;
    std::vector<std::string> rows;
    std::vector<std::string> series;
    std::string trace_interval = "100ms";
    std::size_t guest_case = 0;
    bool trace = false;
    bool ipv6 = false;
    bool eager = false;

    CLI::App app(summary, "tcp-autosize-bench");
    app.footer(epilogue);
    app.add_option("scenario", scenarios,
                   "Names or .toml files of scenarios and experiments; 'papers' for every "
                   "experiment (default: all that --list shows)");
    app.add_flag("--list", options.list, "Describe the scenarios and run none");
    app.add_option("-v,--variants", variant_names,
                   "Of stock,raised,expert,autosize,freebsd,linux24 (the default; on 6.1 the first "
                   "four) and send-packet,send-congestion")
        ->delimiter(',')
        ->allow_extra_args(false);
    app.add_option("--rows", rows, "Run only these rows of an experiment")
        ->delimiter(',')
        ->allow_extra_args(false);
    app.add_option("--series", series, "Run only these columns of an experiment")
        ->delimiter(',')
        ->allow_extra_args(false);
    const auto* repeats = app.add_option("-n,--repeats", options.repeats,
                                         "Runs of each case (default 3, or the experiment's own)")
                              ->check(CLI::Range(1, 1000).description(""));
    app.add_option("-j,--jobs", options.jobs, "VMs at a time (default 1)")
        ->check(CLI::Range(1, 256).description(""));
    app.add_option("-k,--kernel", options.kernel, "6.1, 6.12 (default), 6.18 or newest")
        ->check(CLI::IsMember({"6.1", "6.12", "6.18", "newest"}).description(""));
    app.add_option("--ko", options.ko, "The module (default: from 'make modules')")
        ->check(CLI::ExistingFile);
    app.add_option("--json", options.json_file, "Also write JSON here; '-' replaces the table");
    app.add_option("--plots", options.plot_directory, "Also draw SVG plots in this directory");
    app.add_option("--cases", options.cases_file,
                   "Keep one experiment's runs in this file, or take them from it if it exists");
    app.add_flag("--verify", options.observation.verify, "Check every byte, which costs a copy");
    app.add_option("--beside", options.observation.beside,
                   "Run this in the guest as the measured time begins, with its length in seconds "
                   "in $MEASURED and its output on standard error");
    app.add_flag("--trace", trace, "Print a time series for the first flow of each group");
    const auto* trace_every =
        app.add_option("--trace-every", trace_interval, "The same, at this step (default 100ms)");
    const auto* in_guest = app.add_option("--guest-case", guest_case)->group("");
    const auto* in_experiment = app.add_option("--guest-experiment", guest_case)->group("");
    Overrides overrides(app);
    add_overrides(overrides);
    app.add_flag("-6,--ipv6", ipv6, "Use IPv6")->group("Overrides");
    app.add_flag("--eager", eager, "Writers also try every 10 ms, without waiting to be woken")
        ->group("Overrides");
    try {
        app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
        std::exit(app.exit(error) == 0 ? EXIT_SUCCESS : EXIT_FAILURE);
    }

    if (*in_guest)
        options.guest_case = guest_case;
    if (*in_experiment)
        options.guest_experiment = guest_case;
    if (trace || *trace_every)
        options.observation.trace_interval = parse_trace_interval(trace_interval);
    for (const auto& name : variant_names)
        options.variants.push_back(&find_variant(name));
    if (variant_names.empty())
        for (const auto& variant : variants())
            if (variant.by_default && (variant.bpf.empty() || options.kernel != "6.1"))
                options.variants.push_back(&variant);
    const auto edit = [ipv6, eager, override = overrides.combined()](Scenario& scenario) {
        scenario.family = ipv6 ? Family::ipv6 : Family::ipv4;
        for (auto& group : scenario.groups)
            for (auto& phase : group.phases)
                if (eager && phase.waiting == Waiting::poll)
                    phase.waiting = Waiting::eager;
        override(scenario);
        validate(scenario);
    };
    for (const auto& name :
         expand_names(scenarios, !variant_names.empty() || overrides.any() || ipv6 || eager)) {
        if (!is_experiment(name)) {
            edit(options.scenarios.emplace_back(load_scenario(name)));
            continue;
        }
        Experiment& experiment = options.experiments.emplace_back(load_experiment(name));
        experiment.edit = edit;
        if (*repeats)
            experiment.repeats = options.repeats;
        narrow(experiment, rows, series);
        rehearse(experiment);
    }
    if (options.experiments.empty() && !(rows.empty() && series.empty()))
        throw std::invalid_argument("--rows and --series need an experiment");
    if (!options.cases_file.empty() && options.experiments.size() != 1)
        throw std::invalid_argument("--cases needs exactly one experiment");
    return options;
}

} // namespace bench
