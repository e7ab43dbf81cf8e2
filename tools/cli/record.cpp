// SPDX-License-Identifier: GPL-2.0
#include "cli/record.h"

#include <csignal>

#include "base/destination.h"
#include "base/error.h"
#include "base/signals.h"
#include "base/text.h"
#include "cli/json.h"
#include "views/page.h"

namespace autosize::cli {
namespace {

std::string output_path(const RecordOptions& options, bool json) {
    if (!options.output.empty())
        return options.output;
    if (json)
        return "-";
    const auto stem = local_time(std::chrono::system_clock::now(), "tcp-autosize-%Y%m%d-%H%M%S");
    auto path = stem + ".html";
    for (int number = 2; exists(path); ++number)
        path = fmt::format("{}-{}.html", stem, number);
    return path;
}

} // namespace

void run_record(Surveyor& surveyor, std::optional<CgroupId> subtree, const RecordOptions& options,
                bool json) {
    Recorder recorder(options.interval);
    recorder.add(surveyor.take(subtree, options.filter.managed_only));
    auto due = Clock::now();
    const auto end = due + options.duration;

    const Signals signals{SIGINT, SIGTERM, SIGHUP};
    const auto path = output_path(options, json);
    Destination destination(path);
    remark(fmt::format("recording for {}; Ctrl-C ends it early", to_string(options.duration)));

    std::string failure;
    try {
        while (due < end) {
            due = std::min(std::max(due + recorder.interval(), Clock::now()), end);
            if (signals.wait(due) != 0)
                break;
            recorder.add(surveyor.take(subtree, options.filter.managed_only));
        }
    } catch (const Error& error) {
        failure = error.what();
    }

    const auto recording = std::move(recorder).finish(options.limit);
    destination.commit(json ? to_json(recording) : render_page(recording, host_name()));
    if (recording.interval != options.interval)
        remark(fmt::format("the samples were thinned to one every {} to bound memory; "
                           "narrow the recording with --cgroup or --managed",
                           to_string(recording.interval)));
    if (path != "-")
        remark(fmt::format("wrote {} of {} to {}", recording.tracks.size(),
                           counted(recording.connections, "connection"), path));
    if (!failure.empty())
        throw Error("the recording ended after {}: {}", to_string(recording.duration), failure);
}

} // namespace autosize::cli
