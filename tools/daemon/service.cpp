// SPDX-License-Identifier: GPL-2.0
#include "daemon/service.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/plan.h"
#include "lib/error.h"
#include "lib/text.h"

namespace autosize::daemon {
namespace {

using namespace std::chrono_literals;

constexpr Duration retry_interval = 5s;
constexpr const char* runtime_directory = "/run/tcp-autosize";
constexpr const char* lock_file = "/run/tcp-autosize/daemon.lock";

int open_lock_file() {
    ::mkdir(runtime_directory, 0755);
    const int file = ::open(lock_file, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (file < 0)
        throw Error("cannot open {}: {}; run the daemon as root", lock_file, std::strerror(errno));
    return file;
}

// Two daemons would bear the same label, and undo each other's work without end.
void become_the_only_daemon(const Descriptor& lock) {
    if (::flock(lock.get(), LOCK_EX | LOCK_NB) != 0) {
        const auto pid = try_read(lock_file).value_or("");
        throw Error("another tcp-autosized is running; to make it read its config again, run: "
                    "kill -HUP {}",
                    pid.empty() ? "PID" : pid);
    }
    check(::ftruncate(lock.get(), 0), "write", lock_file);
    write_all(lock.get(), fmt::format("{}\n", ::getpid()), lock_file);
}

bool calls_for_action(const Event& event) {
    if (event.kind == Event::Kind::rule_changed)
        return event.rule && event.rule->owner != daemon_owner;
    return event.kind != Event::Kind::budget_exhausted;
}

} // namespace

Config read_config(const std::string& path, const CgroupTree& cgroups, Client& kernel) {
    std::vector<Policy> policies;
    try {
        policies = kernel.policies();
    } catch (const ModuleMissing&) {
        // Then only the built-in ones can be named.
    }
    auto config = load_config(path, cgroups, policies);
    for (const auto& warning : config.warnings)
        log(Level::warning, warning);
    return config;
}

Service::Service(std::string config_path)
    : config_path_(std::move(config_path)), config_(read_config(config_path_, cgroups_, kernel_)),
      lock_(open_lock_file()) {
    become_the_only_daemon(lock_);
    serve_metrics(config_.metrics_address);
}

void Service::run() {
    reconcile();
    log(Level::info, "started: " + status());
    notify_ready(status());

    for (;;) {
        const int signal = signals_.wait(retry_at_, {monitor_.descriptor(), watcher_.descriptor()});
        if (signal == SIGHUP) {
            reload();
        } else if (signal != 0) {
            break;
        } else if (take_hints() || (retry_at_ && Clock::now() >= *retry_at_)) {
            const auto before = status();
            reconcile();
            if (status() != before)
                notify_status(status());
        }
    }
    notify_stopping();
    log(Level::info, "stopping; the rules stay in force");
}

void Service::serve_metrics(const std::optional<std::string>& address) {
    metrics_.reset();
    if (!address)
        return;
    metrics_.emplace(*address, health_);
    log(Level::info, fmt::format("serving metrics on http://{}/metrics", *address));
}

void Service::reload() {
    notify_reloading();
    try {
        auto config = read_config(config_path_, cgroups_, kernel_);
        if (config.metrics_address != config_.metrics_address || !metrics_)
            serve_metrics(config.metrics_address);
        config_ = std::move(config);
        config_error_.clear();
    } catch (const Error& error) {
        config_error_ = error.what();
        log(Level::error, config_error_);
    }
    health_.config_ok = config_error_.empty();
    reconcile();
    log(config_error_.empty() ? Level::info : Level::warning,
        config_error_.empty() ? "reloaded: " + status() : "not reloaded; the running rules stay");
    notify_ready(status());
}

bool Service::take_hints() {
    bool hinted = watcher_.take_changes();
    for (const auto& event : monitor_.take()) {
        if (event.kind == Event::Kind::module_loaded)
            log(Level::info, "the module has been loaded");
        hinted = hinted || calls_for_action(event);
    }
    return hinted;
}

// Gives what is worth saying about the state that it leaves.
std::vector<Service::Notice> Service::apply_config() {
    std::vector<Notice> notices;
    for (const auto& failure : bpf_.load_policies(config_))
        notices.emplace_back(Level::error, failure);
    const auto plan = make_plan(config_, cgroups_, kernel_.rules(),
                                [this](const std::string& path) { watcher_.watch(path); });
    if (!watcher_.end_round())
        notices.emplace_back(Level::warning, "out of inotify watches, so new cgroups are found "
                                             "late; raise the sysctl fs.inotify.max_user_watches");
    const auto outcome = bpf_.carry_out(plan, config_);

    auto in_force = plan.unchanged;
    for (const auto* step : outcome.done) {
        log(Level::info, describe(*step));
        in_force += step->action == Step::Action::remove ? 0 : 1;
    }
    summary_ = counted(in_force, "rule") + " in force";
    for (const auto& remark : remarks_on(plan))
        notices.emplace_back(Level::info, remark);
    for (const auto& failure : outcome.failures)
        notices.emplace_back(Level::error, failure);
    return notices;
}

void Service::reconcile() {
    std::vector<Notice> notices;
    try {
        notices = apply_config();
    } catch (const ModuleMissing& error) {
        summary_ = "waiting for the module";
        notices = {{Level::warning, error.what()}};
    } catch (const Error& error) {
        notices = {{Level::error, error.what()}};
    }
    // A reload gives up the old address before it can know that the new one is no good.
    if (config_.metrics_address && !metrics_) {
        try {
            serve_metrics(config_.metrics_address);
        } catch (const Error& error) {
            notices.emplace_back(Level::error, error.what());
        }
    }

    std::size_t failures = 0;
    retry_at_.reset();
    for (const auto& notice : notices) {
        if (!standing_notices_.contains(notice))
            log(notice.first, notice.second);
        if (notice.first != Level::info)
            retry_at_ = Clock::now() + retry_interval;
        failures += notice.first == Level::error ? 1 : 0;
    }
    standing_notices_ = {notices.begin(), notices.end()};
    health_.failures = failures;
}

std::string Service::status() const {
    auto text = summary_;
    if (health_.failures > 0)
        text += fmt::format("; {} (see the log)", counted(health_.failures, "failure"));
    if (!config_error_.empty())
        text += "; the new config was refused: " + config_error_;
    return text;
}

} // namespace autosize::daemon
