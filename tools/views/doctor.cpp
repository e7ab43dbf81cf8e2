// SPDX-License-Identifier: GPL-2.0
#include "views/doctor.h"

#include <algorithm>
#include <array>
#include <memory>
#include <set>

#include <fmt/core.h>
#include <zlib.h>

#include "base/file.h"
#include "base/text.h"
#include "cgroups/cgroup.h"
#include "core/release.h"
#include "engine/pins.h"
#include "engine/support.h"
#include "host/dkms.h"
#include "host/installation.h"
#include "loader/bpf_registry.h"
#include "store/readiness.h"

namespace autosize::cli {
namespace {

using enum Finding::Verdict;

// module/core/compat.h refuses to build without these.
constexpr std::array required_options{"CONFIG_MODULES",        "CONFIG_64BIT",
                                      "CONFIG_DYNAMIC_FTRACE", "CONFIG_KPROBES",
                                      "CONFIG_TRACEPOINTS",    "CONFIG_SOCK_CGROUP_DATA",
                                      "CONFIG_BPF_SYSCALL",    "CONFIG_SYSCTL"};

// Scripts may look for this name in the JSON, although the check is of ftrace.
constexpr const char* ftrace_check = "kprobes";

constexpr std::string_view signature_mark = "~Module signature appended~";

struct CloseCompressed {
    void operator()(gzFile file) const { ::gzclose(file); }
};

// The options that are "y".  zlib reads plain files as well as /proc/config.gz.
std::set<std::string> read_options(const std::string& path) {
    const std::unique_ptr<gzFile_s, CloseCompressed> file(::gzopen(path.c_str(), "rbe"));
    std::set<std::string> options;
    std::array<char, 512> buffer{};
    while (file && ::gzgets(file.get(), buffer.data(), buffer.size()) != nullptr)
        if (const std::string_view line = buffer.data(); line.ends_with("=y\n"))
            options.emplace(line.substr(0, line.find('=')));
    return options;
}

class Doctor {
public:
    explicit Doctor(std::string root);

    std::vector<Finding> examine() const;

private:
    bool has(const std::string& path) const { return exists(root_ + path); }
    std::string read(const std::string& path) const { return try_read(root_ + path).value_or(""); }
    std::string parameter(const std::string& name) const {
        return read("/sys/module/tcp_autosize/parameters/" + name);
    }
    bool uses_rpm() const { return has("/etc/system-release"); }
    std::string lockdown_mode() const;
    std::string signing_fix() const {
        return fmt::format(
            "enrol the key that DKMS signs with: sudo mokutil --import {}, then reboot",
            dkms_certificate(root_));
    }

    Finding kernel_module() const;
    Finding version() const;
    Finding kernel() const;
    Finding headers() const;
    Finding kernel_options() const;
    Finding ftrace() const;
    Finding hooks() const;
    Finding live_patches() const;
    Finding btf() const;
    Finding cgroup2() const;
    Finding lockdown() const;
    Finding signing() const;
    Finding bpf_engine() const;
    Finding daemon() const;

    std::string root_;
    std::string release_;
    std::string modules_;
    Installation installation_;
    bool loaded_;
    std::set<std::string> options_;
};

Doctor::Doctor(std::string root)
    : root_(std::move(root)), release_(read("/proc/sys/kernel/osrelease")),
      modules_("/lib/modules/" + release_), installation_(Installation::find(root_)),
      loaded_(installation_.loaded) {
    for (const auto& path : {std::string("/proc/config.gz"), "/boot/config-" + release_,
                             modules_ + "/config", modules_ + "/build/.config"})
        if (options_.empty())
            options_ = read_options(root_ + path);
}

// Where the BPF engine does the work, the module need not be able to.
std::vector<Finding> Doctor::examine() const {
    std::vector findings{kernel_module(), version(), kernel(),       headers(), kernel_options(),
                         ftrace(),        hooks(),   live_patches(), btf(),     cgroup2(),
                         lockdown(),      signing(), bpf_engine(),   daemon()};
    for (auto& finding : findings)
        if (finding.verdict == failure && !loaded_ && has(engine::pin_directory()))
            finding.verdict = warning;
    return findings;
}

// The file reads like "none [integrity] confidentiality".
std::string Doctor::lockdown_mode() const {
    for (const auto& word : split(read("/sys/kernel/security/lockdown"), ' '))
        if (word.starts_with('['))
            return word.substr(1, word.size() - 2);
    return "";
}

Finding Doctor::kernel_module() const {
    if (loaded_)
        return {"module", ok, "loaded"};
    if (read("/proc/sys/kernel/modules_disabled") == "1")
        return {"module", failure, "not loaded, and kernel.modules_disabled forbids loading it",
                "echo tcp_autosize | sudo tee /etc/modules-load.d/tcp_autosize.conf, then reboot"};
    if (!installation_.path.empty())
        return {"module", failure, "installed but not loaded", "sudo modprobe tcp_autosize"};
    return {"module", failure, "not loaded, and not installed for " + release_,
            fmt::format("sudo {} tcp-autosize-dkms; or in the source: make && sudo make install",
                        uses_rpm() ? "dnf reinstall" : "dpkg-reconfigure")};
}

Finding Doctor::version() const {
    if (const auto difference = installation_.difference())
        return {"version", warning, *difference,
                "reboot, or reload the module as 'man tcp_autosize' shows"};
    const auto& build = loaded_ ? installation_.loaded : installation_.installed;
    return {"version", ok, build ? build->version : "none yet"};
}

Finding Doctor::kernel() const {
    const auto tested = fmt::format("{}.{}", TAS_TESTED_MAJOR, TAS_TESTED_MINOR);
    const auto untested = installation_.untested();
    if (!untested)
        return {"kernel", ok, release_ + ", of a series that was tested"};
    if (installation_.availability() == Availability::kernel_too_old)
        return {
            "kernel", failure, release_ + " is too old: " + need_of_a_newer_kernel(),
            "upgrade the kernel; until then, 'tcp-autosize assess' names the sysctls that help"};
    if (installation_.series() < std::pair{TAS_TESTED_MAJOR, TAS_TESTED_MINOR})
        return {
            "kernel", warning, *untested,
            "boot one of those; or try one service first, and compare with 'tcp-autosize assess'"};
    const auto newer = fmt::format("{} is newer than {}, the last one tested", release_, tested);
    if (loaded_)
        return {"kernel", warning, newer,
                "upgrade tcp_autosize to a version that was tested on it"};
    return {
        "kernel", failure, newer + ", so the module refuses to load",
        "upgrade tcp_autosize; or accept the risk: sudo modprobe tcp_autosize allow_untested=1"};
}

Finding Doctor::headers() const {
    const auto directory = modules_ + "/build";
    if (has(directory + "/Makefile") && options_.contains("CONFIG_CC_IS_CLANG"))
        return {"headers", warning, "present, but the kernel was built with clang",
                "sudo apt install clang lld llvm; DKMS then uses them, and so does: make LLVM=1"};
    if (has(directory + "/Makefile"))
        return {"headers", ok, directory};
    const bool built = loaded_ || !installation_.path.empty();
    return {"headers", built ? warning : failure,
            fmt::format("{} is missing, so the module cannot be {}", directory,
                        built ? "rebuilt" : "built"),
            (uses_rpm() ? "sudo dnf install kernel-devel-" : "sudo apt install linux-headers-") +
                release_};
}

Finding Doctor::kernel_options() const {
    if (options_.empty() && loaded_)
        return {"kernel-options", ok, "sufficient, since the module is loaded"};
    if (options_.empty())
        return {"kernel-options", warning,
                "unknown: there is no /proc/config.gz and no /boot/config-" + release_,
                "sudo modprobe configs, or install the kernel's headers"};
    if (options_.contains("CONFIG_PREEMPT_RT"))
        return {"kernel-options", failure, "CONFIG_PREEMPT_RT is not supported",
                "boot a kernel that is not real-time"};
    std::vector<std::string> missing;
    for (const char* option : required_options)
        if (!options_.contains(option))
            missing.emplace_back(option);
    if (missing.empty())
        return {"kernel-options", ok, "all that the module needs are set"};
    return {"kernel-options", failure, "the kernel lacks " + join(missing),
            "boot a kernel that has them, such as the distribution's own"};
}

Finding Doctor::ftrace() const {
    if (read("/proc/sys/kernel/ftrace_enabled") == "0")
        return {ftrace_check, failure, "ftrace is off, so the module cannot hook into TCP",
                "sudo sysctl kernel.ftrace_enabled=1"};
    return {ftrace_check, ok, "ftrace is on"};
}

Finding Doctor::hooks() const {
    const auto outcome = parameter("hook_check");
    if (outcome == "failed")
        return {"hooks", failure, "one never fires on this kernel, so no rule can be enabled",
                "boot another kernel, and report the hook that 'dmesg' names"};
    if (outcome == "impossible")
        return {
            "hooks", warning, "not checked: the module could not connect to 127.0.0.1",
            "bring up the device lo, and let the firewall pass TCP on it; then reload the module"};
    return {"hooks", ok,
            outcome == "passed" ? "each was seen to fire" : "checked at the first rule"};
}

Finding Doctor::live_patches() const {
    const bool always = parameter("options_without_rule") != "N";
    const std::string limit =
        always ? "none can change tcp_[gs]etsockopt while the module is loaded, or "
                 "sk_[gs]etsockopt while a rule is enabled"
               : "none can change tcp_[gs]etsockopt or sk_[gs]etsockopt while a rule is enabled";
    const auto patches = list_directory(root_ + "/sys/kernel/livepatch", Entries::directories);
    if (!patches || patches->empty())
        return {"live-patches", ok, limit};
    return {"live-patches", warning, "this host uses them, and " + limit,
            always ? "unload the module for such a patch, or load it with options_without_rule=0"
                   : "disable all rules for such a patch"};
}

Finding Doctor::btf() const {
    if (const auto missing = missing_bpf_support(root_))
        return {"btf", warning, "no BPF policies and no congestion hook: " + *missing,
                "boot Linux 6.12 or later with CONFIG_DEBUG_INFO_BTF, such as Debian's 6.12, and "
                "build the module for it with pahole installed"};
    return {"btf", ok, loaded_ ? "the kernel and the module have it" : "the kernel has it"};
}

Finding Doctor::cgroup2() const {
    const auto mount_point = CgroupTree::find_mount(root_ + "/proc/self/mounts");
    const bool v1_memory = std::ranges::count(v1_controllers(root_), "memory") > 0;
    const std::string limits =
        v1_memory
            ? "; memory limits are on cgroup v1, where they do not count sockets or lower a budget"
            : "";
    if (!mount_point)
        return {"cgroup2", failure, "not mounted, so only the host's rule can be used" + limits,
                cgroup2_fix(root_)};
    if (v1_memory)
        return {"cgroup2", warning,
                fmt::format("mounted on {}, so rules work{}", *mount_point, limits),
                "give each limited cgroup a --send-budget and a --recv-budget; or boot with "
                "systemd.unified_cgroup_hierarchy=1"};
    return {"cgroup2", ok, "mounted on " + *mount_point};
}

Finding Doctor::lockdown() const {
    const auto mode = lockdown_mode();
    if (mode.empty() && options_.contains("CONFIG_SECURITY_LOCKDOWN_LSM") &&
        !has("/sys/kernel/security/lsm"))
        return {"lockdown", warning, "unknown: securityfs is not mounted",
                "sudo mount -t securityfs none /sys/kernel/security"};
    if (mode.empty() || mode == "none")
        return {"lockdown", ok, "off"};
    if (loaded_)
        return {"lockdown", ok, mode + ", and the module was accepted"};
    return {"lockdown", warning, mode + ": only a module signed with an enrolled key loads",
            signing_fix()};
}

Finding Doctor::signing() const {
    const auto mode = lockdown_mode();
    if (read("/sys/module/module/parameters/sig_enforce") != "Y" &&
        (mode.empty() || mode == "none"))
        return {"signing", ok, "not required"};
    if (loaded_)
        return {"signing", ok, "required, and the module was accepted"};

    // A compressed module hides its signature.
    const auto& path = installation_.path;
    const auto content = path.ends_with(".ko") ? read(path) : "";
    if (!content.empty() && !content.ends_with(signature_mark))
        return {"signing", failure, "required, but " + path + " is not signed",
                fmt::format("build it with DKMS, and {}", signing_fix())};
    return {"signing", warning, "required; modprobe says 'Key was rejected' if the key is unknown",
            signing_fix()};
}

Finding Doctor::bpf_engine() const {
    if (const auto obstacle = engine::find_obstacle(root_))
        return {"bpf-engine", ok, "not available, because " + *obstacle};
    const bool in_use = has(engine::pin_directory());
    const std::string state =
        in_use ? "in use" : "it can size senders without the module, with 'enable --engine bpf'";
    const auto limit = engine::wmem_max_limit(root_);
    if (!limit || (loaded_ && !in_use))
        return {"bpf-engine", ok, state};
    return {"bpf-engine", in_use ? warning : ok, fmt::format("{}; {}", state, *limit),
            fmt::format("{}  # {}", engine::wmem_max_command, engine::wmem_max_side_effect)};
}

Finding Doctor::daemon() const {
    const auto report = DaemonReport::read(root_);
    switch (report.state) {
    case DaemonReport::State::stopped:
        return {"daemon", warning, "tcp-autosized has stopped, so new cgroups get no rules",
                "see 'journalctl -u tcp-autosized', then: sudo systemctl start tcp-autosized"};
    case DaemonReport::State::troubled:
        return {"daemon", warning, report.status,
                "see 'tcp-autosized --check' and 'journalctl -u tcp-autosized'"};
    case DaemonReport::State::ready:
        return {"daemon", ok, report.status};
    default:
        return {"daemon", ok, "not started; only a config, the guard and the history need it"};
    }
}

} // namespace

std::string to_string(Finding::Verdict verdict) {
    return verdict == ok ? "ok" : verdict == warning ? "warning" : "failure";
}

std::vector<Finding> examine(const std::string& root) {
    return Doctor(root).examine();
}

bool is_healthy(const std::vector<Finding>& findings) {
    return std::none_of(findings.begin(), findings.end(),
                        [](const Finding& finding) { return finding.verdict == failure; });
}

std::string render_findings(const std::vector<Finding>& findings, const Style& style) {
    constexpr std::array tones{Tone::good, Tone::warning, Tone::bad};
    Table table({{""}, {""}, {""}});
    for (const auto& finding : findings) {
        table.add(
            {{to_string(finding.verdict), tones.at(static_cast<std::size_t>(finding.verdict))},
             finding.check == ftrace_check ? "ftrace" : finding.check,
             finding.detail});
        if (!finding.fix.empty())
            table.add({"", "", {"fix: " + finding.fix, Tone::heading}});
    }
    return table.render(style);
}

} // namespace autosize::cli
