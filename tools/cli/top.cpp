// SPDX-License-Identifier: GPL-2.0
#include "cli/top.h"

#include <algorithm>
#include <array>
#include <csignal>
#include <utility>

#include "base/error.h"
#include "base/signals.h"
#include "cli/json.h"
#include "output/screen.h"
#include "views/frame.h"

namespace autosize::cli {
namespace {

using namespace std::chrono_literals;

// The first rates come this soon, so that the screen is not empty for a whole interval.
constexpr Duration first_interval = 200ms;

constexpr std::array order_names{"rate", "queued", "buffer"};

class Sampler {
public:
    Sampler(Surveyor& surveyor, std::optional<CgroupId> subtree)
        : surveyor_(surveyor), subtree_(subtree), last_(surveyor.take(subtree, false)) {}

    Frame next() {
        const auto earlier = std::exchange(last_, surveyor_.take(subtree_, false));
        return compare(earlier, last_);
    }

private:
    Surveyor& surveyor_;
    std::optional<CgroupId> subtree_;
    Survey last_;
};

Arrangement arrangement_of(const TopOptions& options) {
    return {options.order, options.filter.managed_only, options.limit};
}

class View {
public:
    View(Sampler& sampler, const TopOptions& options)
        : sampler_(sampler), interval_(options.interval), arrangement_(arrangement_of(options)) {}

    void run();

private:
    void sample();
    void press(Screen::Key key);
    void draw();

    Sampler& sampler_;
    Duration interval_;
    Arrangement arrangement_;
    Signals signals_{SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGWINCH, SIGTSTP};
    Screen screen_;
    Frame frame_;
    std::string notice_ = "Measuring...";
    std::size_t first_row_ = 0;
    std::size_t page_ = 1;
    bool paused_ = false;
    bool done_ = false;
};

void View::run() {
    auto due = Clock::now() + std::min(first_interval, interval_);
    while (!done_) {
        draw();
        const int signal =
            signals_.wait(paused_ ? std::nullopt : std::optional(due), {screen_.input()});
        if (signal == SIGTSTP)
            screen_.suspend();
        else if (signal != 0 && signal != SIGWINCH)
            return;
        for (const auto key : screen_.take_keys())
            press(key);
        if (!paused_ && Clock::now() >= due) {
            sample();
            due = Clock::now() + interval_;
        }
    }
}

void View::sample() {
    try {
        frame_ = sampler_.next();
        notice_.clear();
    } catch (const ModuleMissing&) {
        notice_ = "The module has been unloaded.  Waiting for it to return...";
    }
}

void View::press(Screen::Key key) {
    using enum Screen::Key;
    switch (key) {
    case quit:
        done_ = true;
        break;
    case order:
        arrangement_.order = static_cast<Order>((static_cast<std::size_t>(arrangement_.order) + 1) %
                                                order_names.size());
        break;
    case managed:
        arrangement_.managed_only = !arrangement_.managed_only;
        break;
    case pause:
        paused_ = !paused_;
        break;
    case up:
    case page_up:
        first_row_ -= std::min(first_row_, key == up ? 1 : page_);
        break;
    case down:
    case page_down:
        first_row_ += key == down ? 1 : page_;
        break;
    }
}

void View::draw() {
    const auto style = screen_.style();
    if (!notice_.empty())
        return screen_.draw(style.line(notice_, Tone::warning));

    auto frame = frame_;
    frame.arrange(arrangement_);
    const auto height = screen_.height();
    auto text = render_summary(frame, height / 6, style);
    // Besides the summary, there are the titles and the line of keys.
    const auto taken = static_cast<std::size_t>(std::count(text.begin(), text.end(), '\n')) + 2;
    page_ = height > taken ? height - taken : 1;

    const auto total = frame.activities.size();
    const auto shown = std::min(page_, total);
    first_row_ = std::min(first_row_, total - shown);
    text += render_activities(std::span(frame.activities).subspan(first_row_, shown), style);
    text.append(page_ - shown, '\n');
    text += style.line(fmt::format("q quit  s sort: {}  m show: {}  space {}  {}-{} of {}",
                                   order_names.at(static_cast<std::size_t>(arrangement_.order)),
                                   arrangement_.managed_only ? "managed" : "all",
                                   paused_ ? "resume (PAUSED)" : "pause",
                                   std::min(first_row_ + 1, total), first_row_ + shown, total),
                       Tone::faint);
    screen_.draw(text);
}

void print_frames(Sampler& sampler, const TopOptions& options, bool json) {
    const Signals signals{SIGINT, SIGTERM};
    const auto style = Style::of_standard_output();
    for (std::size_t printed = 0; options.count == 0 || printed < options.count; ++printed) {
        if (signals.wait(Clock::now() + options.interval) != 0)
            return;
        auto frame = sampler.next();
        frame.arrange(arrangement_of(options));
        if (json)
            print(to_json(frame, std::chrono::system_clock::now()));
        else
            print((printed == 0 ? "" : "\n") + render_summary(frame, frame.rules.size(), style) +
                  render_activities(frame.activities, style));
    }
}

} // namespace

void run_top(Surveyor& surveyor, std::optional<CgroupId> subtree, const TopOptions& options,
             bool json) {
    Sampler sampler(surveyor, subtree);
    if (Screen::available() && !json && options.count == 0)
        View(sampler, options).run();
    else
        print_frames(sampler, options, json);
}

} // namespace autosize::cli
