// SPDX-License-Identifier: GPL-2.0
#include "engine/installer.h"

#include <filesystem>
#include <random>

#include <sys/stat.h>
#include <unistd.h>

#include <engine.skel.h>

#include "engine/support.h"
#include "loader/libbpf_log.h"

namespace autosize::engine {
namespace {

constexpr const char* label = "the BPF engine";

using Object = std::unique_ptr<bpf_object, decltype(&::bpf_object__close)>;

Object load_programs() {
    std::string verifier_log(verifier_log_size, '\0');
    bpf_object_open_opts options{};
    options.sz = sizeof(options);
    options.object_name = "tas";
    options.kernel_log_buf = verifier_log.data();
    options.kernel_log_size = verifier_log.size();
    std::size_t size = 0;
    const void* image = engine_skeleton::elf_bytes(&size);
    Object object(::bpf_object__open_mem(image, size, &options), ::bpf_object__close);
    check(object ? 0 : -1, "read", label);
    load_object(*object, label, verifier_log);
    return object;
}

void pin_iterator(bpf_object& object, bpf_program& program, const std::string& path) {
    bpf_iter_link_info source{};
    source.map.map_fd = ::bpf_object__find_map_fd_by_name(&object, "tas_conns");
    bpf_iter_attach_opts options{};
    options.sz = sizeof(options);
    if (::bpf_program__section_name(&program) != std::string_view("iter/tcp")) {
        options.link_info = &source;
        options.link_info_len = sizeof(source);
    }
    const std::unique_ptr<bpf_link, decltype(&::bpf_link__destroy)> link(
        ::bpf_program__attach_iter(&program, &options), ::bpf_link__destroy);
    check(link ? ::bpf_link__pin(link.get(), path.c_str()) : -1, "pin", path);
}

void pin_all(bpf_object& object, const std::string& directory) {
    const Warnings warnings;
    check(::mkdir(directory.c_str(), 0700), "make", directory);
    for (bpf_map* map = nullptr; (map = ::bpf_object__next_map(&object, map)) != nullptr;) {
        const auto path = fmt::format("{}/{}", directory, ::bpf_map__name(map));
        if (!::bpf_map__is_internal(map))
            check(::bpf_map__pin(map, path.c_str()), "pin", path);
    }
    for (bpf_program* program = nullptr;
         (program = ::bpf_object__next_program(&object, program)) != nullptr;) {
        const auto path = fmt::format("{}/{}", directory, ::bpf_program__name(program));
        if (::bpf_program__type(program) == BPF_PROG_TYPE_TRACING)
            pin_iterator(object, *program, path);
        else
            check(::bpf_program__pin(program, path.c_str()), "pin", path);
    }
}

// The program for sysctls comes first, so that no change is missed.
void write_facts(const Pins& pins, const CgroupTree& cgroups) {
    pins.attach(Program::sysctl, cgroups.mount_point());
    pins.set_fact(TAS_ENGINE_WMEM_MAX, read_first_number("net/core/wmem_max"));
    pins.set_fact(TAS_ENGINE_TCP_MEM_LOW, read_first_number("net/ipv4/tcp_mem"));
    pins.set_fact(TAS_ENGINE_PAGE_SIZE, ::sysconf(_SC_PAGESIZE));
    std::random_device random;
    pins.set_fact(TAS_ENGINE_LOT_KEY, std::uniform_int_distribution<std::uint64_t>(1)(random));
}

// Readers see the engine whole or not at all, so it is put together and taken apart elsewhere.
std::string workshop() {
    return pin_directory() + "-unfinished";
}

void clear_workshop(const CgroupTree& cgroups) {
    if (const auto pins = Pins::open(workshop()))
        pins->detach(Program::sysctl, cgroups.mount_point());
    std::error_code ignored;
    std::filesystem::remove_all(workshop(), ignored);
}

} // namespace

Pins load(const CgroupTree& cgroups) {
    if (const auto obstacle = find_obstacle())
        throw Error("cannot load {}: {}", label, *obstacle);
    if (!exists("/proc/sys/net/ipv4/tcp_mem"))
        throw Error("cannot load {} outside the host's network namespace; run this under "
                    "'nsenter --net=/proc/1/ns/net'",
                    label);
    clear_workshop(cgroups);
    try {
        pin_all(*load_programs(), workshop());
        auto pins = Pins::open(workshop());
        if (!pins)
            throw Error("{} was removed while {} was being loaded", workshop(), label);
        write_facts(*pins, cgroups);
        check(::rename(workshop().c_str(), pin_directory().c_str()), "rename", workshop());
        return std::move(*pins);
    } catch (const Error&) {
        clear_workshop(cgroups);
        throw;
    }
}

void unload(const CgroupTree& cgroups) {
    clear_workshop(cgroups);
    check(::rename(pin_directory().c_str(), workshop().c_str()), "remove", pin_directory());
    clear_workshop(cgroups);
}

} // namespace autosize::engine
