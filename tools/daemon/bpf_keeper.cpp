// SPDX-License-Identifier: GPL-2.0
#include "daemon/bpf_keeper.h"

#include <algorithm>

#include "daemon/log.h"
#include "loader/bpf_registry.h"
#include "loader/congestion_hook.h"

namespace autosize::daemon {
namespace {

// What goes wrong with one object does not stop the others, or the rules.
template <typename Action>
void attempt(std::vector<std::string>& failures, Action action) {
    try {
        action();
    } catch (const ModuleMissing&) {
        throw;
    } catch (const Error& error) {
        failures.emplace_back(error.what());
    }
}

bool sets_hook(const Step& step) {
    return needs_congestion_hook(step.settings);
}

} // namespace

void BpfKeeper::load(const PolicyFile& file) {
    const auto& name = file.policy.name;
    const auto present = find_policy(kernel_, name);
    const auto known = images_.find(name);
    if (!present || !present->bpf || (known != images_.end() && known->second != file.image)) {
        load_policy(kernel_, file, IfLoaded::replace);
        log(Level::info, fmt::format("load policy {} ({})", name, file.path));
    }
    images_[name] = file.image;
}

std::vector<std::string> BpfKeeper::load_policies(const Config& config) {
    std::vector<std::string> failures;
    for (const auto& file : config.policy_files)
        attempt(failures, [&] { load(file); });
    return failures;
}

void BpfKeeper::unload_dropped(const Config& config) {
    std::erase_if(images_, [&](const auto& entry) {
        const auto& name = entry.first;
        const auto bears_name = [&name](const auto& file) { return file.policy.name == name; };
        if (std::any_of(config.policy_files.begin(), config.policy_files.end(), bears_name))
            return false;
        if (unregister_ops(OpsType::policy, name))
            log(Level::info, "unload policy " + name);
        return true;
    });
}

Outcome BpfKeeper::carry_out(const Plan& plan, bool hook_in_use) {
    std::vector<std::string> failures;
    CongestionHook hook(kernel_);
    attempt(failures, [&] {
        const bool needed = std::any_of(plan.steps.begin(), plan.steps.end(), sets_hook) ||
                            (hook_in_use && !congestion_hook_loaded());
        if (needed && hook.load())
            log(Level::info, "load the congestion hook");
    });

    auto outcome = daemon::carry_out(plan, kernel_);
    outcome.failures.insert(outcome.failures.begin(), failures.begin(), failures.end());
    return outcome;
}

std::vector<std::string> BpfKeeper::unload_unused(const Config& config) {
    std::vector<std::string> failures;
    attempt(failures, [&] {
        if (CongestionHook(kernel_).unload_if_unused())
            log(Level::info, "unload the congestion hook");
    });
    attempt(failures, [&] { unload_dropped(config); });
    return failures;
}

} // namespace autosize::daemon
