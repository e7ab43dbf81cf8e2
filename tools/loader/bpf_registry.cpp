// SPDX-License-Identifier: GPL-2.0
#include "loader/bpf_registry.h"

#include <algorithm>
#include <thread>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "base/file.h"
#include "base/proc.h"
#include "base/text.h"
#include "loader/btf_layout.h"

namespace autosize {
namespace {

using namespace std::chrono_literals;

// Two RCU grace periods are enough, and take well under a second on a healthy host.
constexpr Duration release_limit = 10s;
constexpr Duration release_poll = 10ms;

constexpr const char* module_name = "tcp_autosize";
constexpr const char* module_directory = "/sys/module/tcp_autosize";
constexpr std::uint32_t only_key = 0;

// The kernel's name for the value of a map that holds such a struct_ops.
std::string value_type_name(OpsType type) {
    return "bpf_struct_ops_" + to_string(type);
}

// The types of the kernel and of the module.
class KernelTypes {
public:
    KernelTypes()
        : kernel_(own(::btf__load_vmlinux_btf())),
          module_(own(::btf__load_module_btf(module_name, kernel_.get()))) {}

    const btf* get() const { return module_.get(); }

private:
    using Owner = std::unique_ptr<btf, decltype(&::btf__free)>;

    static Owner own(btf* types) {
        check(types == nullptr ? -1 : 0, "read", "/sys/kernel/btf");
        return {types, ::btf__free};
    }

    Owner kernel_;
    Owner module_;
};

// The name that the map's struct_ops bears; "" if it is a map of another kind.
std::string name_in(const Descriptor& map, const KernelTypes& types, OpsType type) {
    const auto wanted =
        ::btf__find_by_name_kind(types.get(), value_type_name(type).c_str(), BTF_KIND_STRUCT);
    bpf_map_info info{};
    std::uint32_t size = sizeof(info);
    check(::bpf_obj_get_info_by_fd(map.get(), &info, &size), "examine", "a BPF map");
    if (info.type != BPF_MAP_TYPE_STRUCT_OPS ||
        static_cast<std::int32_t>(info.btf_vmlinux_value_type_id) != wanted)
        return "";

    std::string value(info.value_size, '\0');
    check(::bpf_map_lookup_elem(map.get(), &only_key, value.data()), "read", "a BPF map");
    return BtfValue{types.get(), info.btf_vmlinux_value_type_id, value}["data"]["name"].text();
}

// A map that has been unregistered keeps its name until it is freed.
bool unregister_map(const Descriptor& map, const std::string& name) {
    if (::bpf_map_delete_elem(map.get(), &only_key) == 0)
        return true;
    if (errno == EOPNOTSUPP)
        throw Error("cannot unload {}: another program holds it by a BPF link; see 'bpftool link'",
                    name);
    check(errno == EINPROGRESS || errno == ENOENT ? 0 : -1, "unload", name);
    return false;
}

std::size_t module_references() {
    return std::stoul(try_read(fmt::format("{}/refcnt", module_directory)).value_or("0"));
}

std::size_t objects_loaded(Kernel& kernel) {
    return std::ranges::count(kernel.policies(), true, &Policy::bpf) +
           (congestion_hook_loaded() ? 1 : 0);
}

} // namespace

std::optional<std::string> missing_bpf_support(const std::string& root) {
    const auto directory = root + "/sys/kernel/btf/";
    if (!exists(directory + "vmlinux"))
        return "the kernel has no BTF (CONFIG_DEBUG_INFO_BTF)";
    // A file that cannot be read proves nothing.
    const auto types = try_read(directory + module_name).value_or("");
    const bool has_ops = types.find(value_type_name(OpsType::policy)) != std::string::npos;
    if (exists(directory + module_name) && (types.empty() || has_ops))
        return std::nullopt;
    if (running_series(root) < std::pair(6, 12))
        return "this kernel does not let a module run BPF programs, as Linux 6.12 and later do";
    if (!exists(root + module_directory))
        return std::nullopt;
    return "the module was built without BTF, which takes pahole and headers that include vmlinux";
}

void require_bpf_support(std::string_view subject) {
    if (!exists(module_directory))
        throw ModuleMissing();
    if (const auto missing = missing_bpf_support())
        throw Error("cannot load {}: {}", subject, *missing);
}

bool congestion_hook_loaded() {
    const auto names =
        split(try_read("/proc/sys/net/ipv4/tcp_available_congestion_control").value_or(""), ' ');
    return std::ranges::count(names, TCP_AUTOSIZE_CONGESTION_NAME) > 0;
}

bool unregister_ops(OpsType type, const std::string& name) {
    const KernelTypes types;
    for (std::uint32_t id = 0; ::bpf_map_get_next_id(id, &id) == 0;) {
        const int number = ::bpf_map_get_fd_by_id(id);
        if (number < 0 && errno == ENOENT)
            continue;
        const Descriptor map(check(number, "open", "a BPF map"));
        if (name_in(map, types, type) == name && unregister_map(map, name))
            return true;
    }
    if (errno == EPERM)
        throw Error("cannot unload {}: {}; run it with sudo, on the host", name,
                    std::strerror(errno));
    return false;
}

bool await_release(Kernel& kernel) {
    const auto deadline = Clock::now() + release_limit;
    try {
        while (module_references() > objects_loaded(kernel)) {
            if (Clock::now() >= deadline)
                return false;
            std::this_thread::sleep_for(release_poll);
        }
    } catch (const ModuleMissing&) {
        // Someone was waiting to remove it, so nothing pinned it.
    }
    return true;
}

} // namespace autosize
