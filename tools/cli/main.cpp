// SPDX-License-Identifier: GPL-2.0
// tcp-autosize: from the command line to a command, and from its result to text or JSON.
#include <cstdlib>
#include <thread>

#include "assess/command.h"
#include "cli/events.h"
#include "cli/json.h"
#include "cli/overview.h"
#include "cli/record.h"
#include "cli/sockets.h"
#include "cli/top.h"
#include "lib/bpf_object.h"
#include "lib/client.h"
#include "lib/error.h"

namespace autosize::cli {
namespace {

template <typename Result>
void show(const Options& options, const Result& result,
          std::string (*render)(const Result&, const Style&)) {
    print(options.json ? to_json(result) : render(result, Style::of_standard_output()));
}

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

void run_status(Kernel& kernel, const Options& options) {
    std::optional<Cgroup> cgroup;
    if (options.cgroup)
        cgroup = find_rule(kernel, *options.cgroup);
    const auto status = take_status(kernel, names_if_mounted().get(), cgroup);
    if (options.json || options.all || status.rules.size() <= most_rules_in_full)
        show(options, status, render_status);
    else
        print(render_overview(status, Style::of_screen()));
}

void run_on_sockets(Kernel& kernel, const Options& options) {
    const auto containers = names_if_mounted();
    Surveyor surveyor(kernel, tree_if_mounted(), "/proc", containers.get());
    std::optional<CgroupId> subtree;
    if (options.cgroup)
        subtree = resolve(*options.cgroup).id;

    if (options.command == Command::top)
        return run_top(surveyor, subtree, options);
    if (options.command == Command::record)
        return run_record(surveyor, subtree, options);
    auto survey = surveyor.take(subtree, options.managed_only);
    look_for_proxies(survey, [&](Duration pause) {
        std::this_thread::sleep_for(pause);
        return surveyor.take(subtree, options.managed_only);
    });
    sort_sockets(survey.sockets);
    show(options, survey.sockets, render_sockets);
}

void run_on_module(const Options& options) {
    Client kernel;
    if (options.command == Command::status)
        run_status(kernel, options);
    else if (options.command == Command::enable)
        show(options,
             enable_with_hook(kernel, find_cgroup(options.cgroup.value()), options.settings),
             render_change);
    else if (options.command == Command::disable)
        show(options, disable_with_hook(kernel, find_rule(kernel, options.cgroup.value())),
             render_change);
    else if (options.command == Command::reset)
        show(options, reset(kernel), render_reset);
    else if (options.command == Command::policy_list)
        show(options, list_policies(kernel), render_policies);
    else if (options.command == Command::policy_load)
        show(options, load_by_path(kernel, options.policy), render_policy_change);
    else if (options.command == Command::policy_unload)
        show(options, unload_by_name(kernel, options.policy), render_policy_change);
    else
        run_on_sockets(kernel, options);
}

int run(const Options& options) {
    if (options.command == Command::doctor) {
        const auto findings = examine();
        show(options, findings, render_findings);
        return is_healthy(findings) ? EXIT_SUCCESS : EXIT_FAILURE;
    }
    if (options.command == Command::assess)
        assess::run_assess(options);
    else if (options.command == Command::events)
        run_events(options);
    else
        run_on_module(options);
    return EXIT_SUCCESS;
}

} // namespace
} // namespace autosize::cli

int main(int argc, char** argv) {
    using namespace autosize;
    try {
        return cli::run(cli::parse_options(argc, argv));
    } catch (const ProgramRefused& error) {
        cli::remark(error.what());
        for (const auto& line : error.log())
            cli::remark("  " + line);
        return exit_status(error);
    } catch (const std::exception& error) {
        cli::remark(error.what());
        return exit_status(error);
    }
}
