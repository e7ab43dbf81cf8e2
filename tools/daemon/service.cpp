// SPDX-License-Identifier: GPL-2.0
#include "daemon/service.h"

#include <algorithm>

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/text.h"
#include "engine/support.h"

namespace autosize::daemon {
namespace {

using namespace std::chrono_literals;

constexpr Duration retry_interval = 5s;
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
        // In a container it has a number that means another process out here.
        const auto pid = try_read(lock_file).value_or("");
        const auto program = try_read(fmt::format("/proc/{}/comm", pid));
        if (program != "tcp-autosized" || pid == std::to_string(::getpid()))
            throw Error("another tcp-autosized is running, on the host or in a container");
        throw Error("another tcp-autosized is running; to make it read its config again, run: "
                    "kill -HUP {}",
                    pid);
    }
    check(::ftruncate(lock.get(), 0), "write", lock_file);
    write_all(lock.get(), fmt::format("{}\n", ::getpid()), lock_file);
}

bool spoils_ledger(const Event& event) {
    using enum Event::Kind;
    return event.kind == module_loaded || event.kind == module_unloaded ||
           event.kind == events_lost || event.kind == policy_removed;
}

std::string port_of(const std::string& address) {
    return address.substr(address.rfind(':') + 1);
}

} // namespace

Config read_config(const std::string& path, const CgroupTree& cgroups, Engines& kernel) {
    std::vector<Policy> policies;
    try {
        policies = kernel.policies();
    } catch (const ModuleMissing&) {
        // Then only the built-in ones can be named.
    }
    auto config = load_config(path, cgroups, policies);
    kernel.expect(config.uses_bpf_engine() ? Engine::bpf : Engine::module);
    if (const auto limit = config.uses_bpf_engine() ? engine::wmem_max_limit() : std::nullopt)
        log(Level::info,
            fmt::format("for the BPF engine, {}; 'tcp-autosize doctor' shows how to lift that",
                        *limit));
    for (const auto& warning : config.warnings)
        log(Level::warning, warning);
    return config;
}

Service::Service(std::string config_path)
    : config_path_(std::move(config_path)), config_(read_config(config_path_, cgroups_, kernel_)),
      lock_(open_lock_file()) {
    become_the_only_daemon(lock_);
}

void Service::run() {
    attempt([this] { historian_.keep(config_.history_size); });
    reconcile();
    log(Level::info, "started: " + status());
    notify_ready(status());

    for (;;) {
        if (const auto failure = readiness_.publish(is_ready(), status()))
            log(Level::warning, *failure);
        const int signal = signals_.wait(
            next_deadline(), {monitor_.descriptor(), watcher_.descriptor(), roster_.descriptor(),
                              config_swap_.descriptor(), guard_.descriptor(),
                              historian_.descriptor(), pods_.descriptor()});
        if (signal == SIGHUP || (signal == 0 && config_swap_.happened())) {
            reload();
        } else if (signal != 0) {
            break;
        } else {
            const auto before = status();
            take_hints();
            if (status() != before)
                notify_status(status());
        }
    }
    notify_stopping();
    log(Level::info, "stopping; the rules stay in force");
}

std::optional<Clock::time_point> Service::next_deadline() const {
    const auto due = guard_.due();
    return due && retry_at_ ? std::min(due, retry_at_) : due ? due : retry_at_;
}

// A failure is retried like any other.  Meanwhile the old address serves, unless it is in the way.
void Service::serve_metrics() {
    const auto& address = config_.metrics_address;
    health_.by_namespace = config_.metrics_by_namespace;
    if (address && config_.metrics_error)
        return notice(Level::error, *config_.metrics_error);
    if (metrics_ && metrics_->address() == address)
        return;
    if (!address || (metrics_ && port_of(metrics_->address()) == port_of(*address)))
        metrics_.reset();
    if (!address)
        return;
    try {
        metrics_ = std::make_unique<MetricsServer>(*address, health_, roster_);
        log(Level::info, fmt::format("serving metrics on http://{}/metrics", *address));
    } catch (const Error& error) {
        notice(Level::error, error.what());
    }
}

void Service::reload() {
    notify_reloading();
    try {
        config_ = read_config(config_path_, cgroups_, kernel_);
        config_error_.clear();
    } catch (const Error& error) {
        config_error_ = error.what();
        log(Level::error, config_error_);
    }
    health_.config_ok = config_error_.empty();
    attempt([this] { historian_.keep(config_.history_size); });
    reconcile();
    log(config_error_.empty() ? Level::info : Level::warning,
        config_error_.empty() ? "reloaded: " + status() : "not reloaded; the running rules stay");
    notify_ready(status());
}

void Service::take_hints() {
    const auto changes = watcher_.take_changes();
    const auto events = monitor_.take();
    for (const auto& event : events) {
        if (event.kind == Event::Kind::module_loaded)
            log(Level::info, "the module has been loaded");
        if (event.connection)
            if (const auto line = stalls_.hear(*event.connection, Clock::now()))
                log(Level::warning, *line);
    }

    if (pods_.has_news())
        roster_.ask_again_of_pods();

    std::vector<CgroupId> resampled;
    attempt([&] { historian_.take(); });
    attempt([&] { resampled = guard_.attend(); });
    if (ledger_)
        ledger_->reconsider(resampled);

    if (changes.overflowed || std::any_of(events.begin(), events.end(), spoils_ledger) ||
        (retry_at_ && Clock::now() >= *retry_at_))
        return reconcile();
    attempt([&] { follow(events, changes.paths); });
    update_health();
}

void Service::follow(const std::vector<Event>& events, const std::set<std::string>& paths) {
    const auto described = roster_.take_news();
    // The retry that is due will read everything.
    if (!ledger_)
        return;
    auto& ledger = *ledger_;
    const bool needed_hook = ledger.needs_hook();
    for (const auto& event : events)
        ledger.hear(event);
    for (const auto& path : paths)
        scan(path, [&](const auto& visitor) { ledger.look_at(path, visitor); });
    ledger.reconsider(described);
    // Each is news, and remembering them all would take memory without end.
    for (const auto& remark : apply_plan(ledger))
        log(Level::info, remark);
    if (needed_hook && !ledger.needs_hook())
        report_failures(bpf_.unload_unused(config_));
}

void Service::reconcile() {
    earlier_notices_ = std::exchange(standing_notices_, {});
    retry_at_.reset();
    attempt([&] {
        report_failures(bpf_.load_policies(config_));
        const auto rules = kernel_.rules();
        scan("", [&](const auto& visitor) {
            ledger_.emplace(config_, cgroups_, rules, visitor, &roster_, &guard_);
        });
        for (const auto& remark : apply_plan(ledger_.value()))
            notice(Level::info, remark);
        report_failures(bpf_.unload_unused(config_));
    });
    if (!config_swap_.is_watching())
        notice(Level::warning, "out of inotify watches, so a new config is found late; raise the "
                               "sysctl fs.inotify.max_user_watches");
    serve_metrics();
    earlier_notices_.clear();
    update_health();
}

void Service::attempt(const std::function<void()>& action) {
    try {
        action();
    } catch (const ModuleMissing& error) {
        ledger_.reset();
        summary_ = "waiting for the module";
        notice(Level::warning, error.what());
    } catch (const Error& error) {
        ledger_.reset();
        notice(Level::error, error.what());
    }
}

// Has a subtree read, and watches the directories in it that the reader visits.
void Service::scan(const std::string& top,
                   const std::function<void(const CgroupTree::Visitor&)>& read) {
    watcher_.begin_round(top);
    read([this](const std::string& path) { watcher_.watch(path); });
    if (!watcher_.end_round())
        notice(Level::warning, "out of inotify watches, so new cgroups are found late; raise the "
                               "sysctl fs.inotify.max_user_watches");
}

// Gives the remarks on the plan.
std::vector<std::string> Service::apply_plan(Ledger& ledger) {
    const auto plan = ledger.take_plan();
    const auto outcome = bpf_.carry_out(plan, ledger.needs_hook());
    ledger.record(outcome);
    guard_.watch(ledger.guarded_rules());
    for (const auto* step : outcome.done)
        log(Level::info, describe(*step));
    for (const auto& complaint : roster_.take_complaints())
        log(Level::warning, complaint);
    report_failures(outcome.failures);
    summary_ = counted(ledger.own_rules(), "rule") + " in force";
    return remarks_on(plan);
}

// Logs it once for as long as it stays true.  Anything worse than a remark is tried again.
void Service::notice(Level level, const std::string& text) {
    if (standing_notices_.emplace(level, text).second && !earlier_notices_.contains({level, text}))
        log(level, text);
    if (level != Level::info && !retry_at_)
        retry_at_ = Clock::now() + retry_interval;
}

void Service::report_failures(const std::vector<std::string>& failures) {
    for (const auto& failure : failures)
        notice(Level::error, failure);
}

void Service::update_health() {
    health_.history_left_out = historian_.left_out();
    health_.set_suspended(guard_.states());
    // Errors sort first among the notices.
    health_.failures = std::distance(standing_notices_.begin(),
                                     standing_notices_.lower_bound({Level::warning, ""}));
}

bool Service::is_ready() const {
    return ledger_ && health_.failures == 0 && config_error_.empty();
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
