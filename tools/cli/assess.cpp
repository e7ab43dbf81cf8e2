// SPDX-License-Identifier: GPL-2.0
#include "cli/assess.h"

#include <csignal>
#include <filesystem>

#include <unistd.h>

#include "assess/diagnosis.h"
#include "assess/document.h"
#include "assess/html.h"
#include "assess/report.h"
#include "assess/watch.h"
#include "base/calendar.h"
#include "base/destination.h"
#include "containers/container_names.h"
#include "output/page.h"

namespace autosize::cli {
namespace {

using namespace assess;

// Some thousands of busy services make a file of this size.
constexpr Bytes largest_saved_file = mebibyte * 64;

bool same_file(const std::string& one, const std::string& other) {
    const auto resolved = [](const std::string& path) {
        std::error_code ignored;
        return std::filesystem::weakly_canonical(std::filesystem::absolute(path), ignored);
    };
    return !one.empty() && !other.empty() &&
           (one == other || (!resolved(one).empty() && resolved(one) == resolved(other)));
}

void check_paths(const AssessOptions& options, bool json) {
    if (same_file(options.output, options.save))
        throw BadValue("--output and --save both name {}", options.output);
    if (options.output != "-" && same_file(options.output, options.compare))
        throw BadValue("--output would overwrite {}, which --compare reads", options.compare);
    if (json && options.output == "-")
        throw BadValue("--json and '--output -' both write to standard output");
}

std::optional<Assessment> read_baseline(const std::string& path) {
    if (path.empty())
        return std::nullopt;
    return parse_saved(read_file(path == "-" ? "/dev/stdin" : path, largest_saved_file), path);
}

void name_containers(Assessment& assessment) {
    const auto mount_point = CgroupTree::find_mount();
    if (!mount_point)
        return;
    ContainerNames names{CgroupTree(*mount_point)};
    for (auto& service : assessment.services)
        service.container = names.of(service.name);
    for (auto& finding : assessment.findings)
        finding.container = names.of(finding.service.value_or(""));
}

} // namespace

void run_assess(const AssessOptions& options, bool json) {
    check_paths(options, json);
    std::optional<std::string> cgroup;
    if (options.cgroup)
        cgroup = ContainerNames(CgroupTree::mounted()).resolve(*options.cgroup).path;
    const auto baseline = read_baseline(options.compare);
    const auto* before = baseline ? &*baseline : nullptr;

    const Signals signals{SIGINT, SIGTERM, SIGHUP};
    std::optional<Destination> saved;
    std::optional<Destination> page;
    if (!options.save.empty())
        saved.emplace(options.save);
    if (!options.output.empty())
        page.emplace(options.output);
    if (::isatty(STDERR_FILENO) != 0)
        remark(fmt::format("watching for {}; Ctrl-C ends it early", to_string(options.duration)));

    const auto started = std::chrono::system_clock::now();
    auto assessment = diagnose(watch(options.duration, signals), cgroup);
    name_containers(assessment);
    assessment.host = host_name();
    assessment.time = timestamp(started);

    // The files come first, so that a reader who closes the pipe early does not cost them.
    if (saved)
        saved->commit(to_saved_json(assessment));
    if (page)
        page->commit(render_html(assessment, before));
    if (options.save != "-" && options.output != "-")
        print(json ? to_json(assessment, before)
                   : render_report(assessment, before, Style::of_standard_output()));
}

} // namespace autosize::cli
