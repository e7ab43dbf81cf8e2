// SPDX-License-Identifier: GPL-2.0
#include "loader/congestion_hook.h"

#include <bpf/btf.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <autosize_cubic.skel.h>

#include "loader/bpf_registry.h"

namespace autosize {
namespace {

constexpr const char* runtime_directory = "/run/tcp-autosize";
constexpr const char* lock_file = "/run/tcp-autosize/hook.lock";
constexpr const char* label = "the congestion hook";

std::string embedded_image() {
    std::size_t size = 0;
    const auto* bytes = static_cast<const char*>(autosize_cubic_skeleton::elf_bytes(&size));
    return {bytes, size};
}

bool kernel_has_function(const char* name) {
    const std::unique_ptr<btf, decltype(&::btf__free)> types(::btf__load_vmlinux_btf(),
                                                             ::btf__free);
    return types && ::btf__find_by_name_kind(types.get(), name, BTF_KIND_FUNC) > 0;
}

} // namespace

bool needs_congestion_hook(const Settings& settings) {
    return settings.send_hook == SendHook::congestion && !settings.observe;
}

std::vector<Rule> CongestionHook::users() const {
    auto rules = kernel_.rules();
    std::erase_if(rules, [](const Rule& rule) { return !needs_congestion_hook(rule.settings); });
    return rules;
}

void CongestionHook::lock() {
    if (lock_)
        return;
    ::mkdir(runtime_directory, 0755);
    const int file = ::open(lock_file, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (file < 0)
        throw Error("cannot open {}: {}; run it with sudo", lock_file, std::strerror(errno));
    check(::flock(lock_.emplace(file).get(), LOCK_EX), "lock", lock_file);
}

bool CongestionHook::load() {
    require_bpf_support(label);
    lock();
    if (congestion_hook_loaded())
        return false;
    BpfObject object(label, embedded_image(), OpsType::congestion_control);
    // Where the kernel has a callback for the start of sending, CUBIC needs no other event.
    object.drop_callback(kernel_has_function("bpf_tcp_ca_cwnd_event_tx_start")
                             ? "cwnd_event"
                             : "cwnd_event_tx_start");
    object.verify();
    object.install();
    return true;
}

bool CongestionHook::unload_if_unused() {
    if (!congestion_hook_loaded() || !users().empty())
        return false;
    lock();
    return users().empty() &&
           unregister_ops(OpsType::congestion_control, TCP_AUTOSIZE_CONGESTION_NAME);
}

} // namespace autosize
