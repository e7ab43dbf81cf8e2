// SPDX-License-Identifier: GPL-2.0
#include "cli/trial.h"

#include <csignal>
#include <cstdio>

#include <unistd.h>

#include "base/destination.h"
#include "trial/report.h"
#include "trial/run.h"

namespace autosize::cli {
namespace {

// On a terminal each line replaces the last.  Elsewhere there is one for each tenth of the time.
class ProgressLine {
public:
    explicit ProgressLine(Duration duration) : duration_(duration) {}
    ProgressLine(const ProgressLine&) = delete;
    ProgressLine& operator=(const ProgressLine&) = delete;
    ~ProgressLine() { rewrite(""); }

    void show(const trial::Slot& slot) {
        const auto text = trial::render_progress(slot, duration_);
        const auto tenth = slot.end * 10 / duration_;
        rewrite(text);
        if (!on_terminal_ && std::exchange(tenth_, tenth) != tenth)
            remark(text);
    }

private:
    void rewrite(const std::string& text) const {
        if (on_terminal_)
            std::fprintf(stderr, "\r%s\x1b[K", text.c_str());
    }

    Duration duration_;
    bool on_terminal_ = ::isatty(STDERR_FILENO) != 0;
    Duration::rep tenth_ = 0;
};

trial::Result run_with_progress(const Cgroup& cgroup, const TrialOptions& options,
                                const Signals& signals) {
    ProgressLine line(options.duration);
    return trial::run_trial(cgroup, options.settings, options.duration, signals,
                            [&line](const trial::Slot& slot) { line.show(slot); });
}

} // namespace

void run_trial(const Cgroup& cgroup, const TrialOptions& options, bool json) {
    if (json && options.output == "-")
        throw BadValue("--json and '--output -' both write to standard output");
    const Signals signals{SIGINT, SIGTERM, SIGHUP};
    std::optional<Destination> page;
    if (!options.output.empty())
        page.emplace(options.output);
    if (::isatty(STDERR_FILENO) != 0)
        remark(fmt::format("trying for {}; Ctrl-C ends it early", to_string(options.duration)));

    const auto result = run_with_progress(cgroup, options, signals);
    if (page)
        page->commit(trial::render_html(result));
    if (options.output != "-")
        print(json ? trial::to_json(result)
                   : trial::render_report(result, Style::of_standard_output()));
}

} // namespace autosize::cli
