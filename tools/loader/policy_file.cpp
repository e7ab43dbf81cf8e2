// SPDX-License-Identifier: GPL-2.0
#include "loader/policy_file.h"

#include "base/file.h"
#include "loader/bpf_registry.h"

namespace autosize {
namespace {

constexpr Bytes largest_file{16 << 20};

// The module has the same rule, but can answer only EINVAL.
bool is_valid_name(const std::string& name) {
    return !name.empty() && name.size() < TCP_AUTOSIZE_NAME_LEN &&
           name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string::npos;
}

} // namespace

PolicyFile read_policy_file(const std::string& path) {
    auto image = read_file(path, largest_file);
    const BpfObject object(path, image, OpsType::policy);
    Policy policy{object.name(), {object.has_callback("send"), object.has_callback("recv")}, true};
    if (!is_valid_name(policy.name))
        throw Error("{}: '{}' cannot be a policy's name; set .name to 1 to {} of a-z, 0-9 and _",
                    path, policy.name, TCP_AUTOSIZE_NAME_LEN - 1);
    if (policy.name == TCP_AUTOSIZE_CONGESTION_NAME)
        throw Error("{}: '{}' is the congestion hook's name; choose another", path, policy.name);
    if (!policy.sizes.send && !policy.sizes.recv)
        throw Error("{}: the policy sizes nothing; set .send, .recv or both", path);
    return {path, std::move(image), std::move(policy)};
}

std::optional<Policy> find_policy(Kernel& kernel, const std::string& name) {
    for (auto& policy : kernel.policies())
        if (policy.name == name)
            return std::move(policy);
    return std::nullopt;
}

void load_policy(Kernel& kernel, const PolicyFile& file, IfLoaded if_loaded) {
    const auto& name = file.policy.name;
    require_bpf_support(file.path);
    const auto present = find_policy(kernel, name);
    if (present && !present->bpf)
        throw Error("cannot load {}: '{}' is the name of a built-in policy", file.path, name);
    if (present && if_loaded == IfLoaded::refuse)
        throw Error("cannot load {0}: a policy named '{1}' is already loaded; first run: "
                    "tcp-autosize policy unload {1}",
                    file.path, name);

    BpfObject object(file.path, file.image, OpsType::policy);
    object.verify();
    if (present)
        unregister_ops(OpsType::policy, name);
    object.install();
}

Policy unload_policy(Kernel& kernel, const std::string& name) {
    auto policy = find_policy(kernel, name);
    if (policy && !policy->bpf)
        throw Error("'{}' is built in, and cannot be unloaded", name);
    if (!policy || !unregister_ops(OpsType::policy, name))
        throw Error("no policy named '{}' is loaded; see 'tcp-autosize policy list'", name);
    return std::move(*policy);
}

} // namespace autosize
