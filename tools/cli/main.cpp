// SPDX-License-Identifier: GPL-2.0
// tcp-autosize: from the command line to a command, and from its result to text or JSON.
#include <cstdlib>
#include <thread>

#include "base/error.h"
#include "cgroups/container_layout.h"
#include "cli/assess.h"
#include "cli/events.h"
#include "cli/json.h"
#include "cli/record.h"
#include "cli/top.h"
#include "cli/trial.h"
#include "engine/engines.h"
#include "loader/bpf_object.h"
#include "views/history.h"
#include "views/overview.h"
#include "views/sockets.h"

namespace autosize::cli {
namespace {

Cgroup resolve(const std::string& name) {
    return ContainerNames(CgroupTree::mounted()).resolve(name);
}

Cgroup find_cgroup(const std::string& name) {
    if (name == "host" && !CgroupTree::mounted().at("/host"))
        throw Error("the host's rule is set by sysctl: run 'sudo sysctl net.tcp_autosize.enable=1' "
                    "to turn it on, or '=0' to turn it off");
    return resolve(name);
}

// While containers have a shared rule, its name means that.
Cgroup find_rule(Kernel& kernel, const std::string& name) {
    if (name == fleet_name && kernel.rules().back().is_fleet())
        return {fleet_id, fleet_name};
    return find_cgroup(name);
}

// Listing connections needs no cgroup mount; without one they just lack their paths.
std::optional<CgroupTree> tree_if_mounted() {
    const auto mount_point = CgroupTree::find_mount();
    return mount_point ? std::optional(CgroupTree(*mount_point)) : std::nullopt;
}

std::unique_ptr<ContainerNames> names_if_mounted() {
    const auto tree = tree_if_mounted();
    return tree ? std::make_unique<ContainerNames>(*tree) : nullptr;
}

// What the commands that list connections start from.
struct Listing {
    explicit Listing(const SocketFilter& filter)
        : subtree(filter.cgroup ? std::optional(resolve(*filter.cgroup).id) : std::nullopt) {
        surveyor.keep_only(filter.ends);
    }

    Engines kernel;
    std::unique_ptr<ContainerNames> containers = names_if_mounted();
    Surveyor surveyor{kernel, tree_if_mounted(), "/proc", containers.get()};
    std::optional<CgroupId> subtree;
};

// Runs each command.
class Runner {
public:
    explicit Runner(bool json) : json_(json) {}

    int status() const { return status_; }

    void operator()(const StatusOptions& options) const {
        Engines kernel;
        std::optional<Cgroup> cgroup;
        if (options.cgroup)
            cgroup = find_rule(kernel, *options.cgroup);
        const auto status = take_status(kernel, names_if_mounted().get(), cgroup);
        if (json_ || options.all || status.rules.size() <= most_rules_in_full)
            show(status, render_status);
        else
            print(render_overview(status, Style::of_screen()));
    }

    void operator()(const AssessOptions& options) const { run_assess(options, json_); }

    void operator()(const TrialOptions& options) const {
        if (options.cgroup == "host" && !CgroupTree::mounted().at("/host"))
            throw Error("to try a rule on the whole host, name the root cgroup: /");
        run_trial(resolve(options.cgroup), options, json_);
    }

    void operator()(const EnableOptions& options) const {
        Engines kernel(options.settings.engine);
        show(named(enable_with_hook(kernel, find_cgroup(options.cgroup), options.settings)),
             render_change);
    }

    void operator()(const DisableOptions& options) const {
        Engines kernel;
        show(named(disable_with_hook(kernel, find_rule(kernel, options.cgroup))), render_change);
    }

    void operator()(const ResumeOptions& options) const {
        show(resume(options.cgroup, [](const std::string& name) { return resolve(name).path; }),
             render_resumption);
    }

    void operator()(const ResetOptions& /*options*/) const {
        Engines kernel;
        show(reset(kernel), render_reset);
    }

    void operator()(const SocketsOptions& options) const {
        Listing listing(options.filter);
        const auto take = [&] {
            return listing.surveyor.take(listing.subtree, options.filter.managed_only);
        };
        auto survey = take();
        look_for_proxies(survey, [&](Duration pause) {
            std::this_thread::sleep_for(pause);
            return take();
        });
        sort_sockets(survey.sockets);
        print(json_ ? to_json(survey.sockets) : render_sockets(survey.sockets, Style::of_screen()));
    }

    void operator()(const TopOptions& options) const {
        Listing listing(options.filter);
        run_top(listing.surveyor, listing.subtree, options, json_);
    }

    void operator()(const RecordOptions& options) const {
        Listing listing(options.filter);
        run_record(listing.surveyor, listing.subtree, options, json_);
    }

    void operator()(const HistoryOptions& options) const {
        const auto now = std::chrono::system_clock::now();
        const auto age = std::chrono::floor<Duration>(now.time_since_epoch());
        const auto since = now - std::min(options.since.value_or(age), age);
        const auto history = read_history(since, options.ends);
        print(json_ ? to_json(history)
                    : render_history(history, since, !daemon_has_stopped(),
                                     Style::of_standard_output()));
    }

    void operator()(const EventsOptions& options) const { run_events(options, json_); }

    void operator()(const PolicyOptions& options) const {
        Client kernel;
        if (options.action == PolicyOptions::Action::list)
            show(list_policies(kernel), render_policies);
        else if (options.action == PolicyOptions::Action::load)
            show(load_by_path(kernel, options.subject), render_policy_change);
        else
            show(unload_by_name(kernel, options.subject), render_policy_change);
    }

    void operator()(const DoctorOptions& /*options*/) {
        const auto findings = examine();
        show(findings, render_findings);
        status_ = is_healthy(findings) ? EXIT_SUCCESS : EXIT_FAILURE;
    }

private:
    template <typename Result>
    void show(const Result& result, std::string (*render)(const Result&, const Style&)) const {
        print(json_ ? to_json(result) : render(result, Style::of_standard_output()));
    }

    static RuleChange named(RuleChange change) {
        if (container_cgroup(change.cgroup.path) == change.cgroup.path)
            change.container = ContainerNames(CgroupTree::mounted()).of(change.cgroup.path);
        return change;
    }

    bool json_;
    int status_ = EXIT_SUCCESS;
};

int run(const CommandLine& line) {
    Runner runner(line.json);
    std::visit(runner, line.command);
    return runner.status();
}

} // namespace
} // namespace autosize::cli

int main(int argc, char** argv) {
    using namespace autosize;
    try {
        return cli::run(cli::parse_options(argc, argv));
    } catch (const ProgramRefused& error) {
        remark(error.what());
        for (const auto& line : error.log())
            remark("  " + line);
        return exit_status(error);
    } catch (const std::exception& error) {
        remark(error.what());
        return exit_status(error);
    }
}
