// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/module.h"

#include <cstdlib>
#include <stdexcept>

#include <fcntl.h>
#include <sys/syscall.h>

#include <fmt/core.h>

#include "selftests/testbed/system.h"

namespace testbed {
namespace {

std::string full_name(std::string_view name) {
    return fmt::format("net.tcp_autosize.{}", name);
}

} // namespace

Module::Module() {
    load();
}

Module::~Module() {
    if (loaded_)
        clean_up([this] { unload(); });
}

void Module::load() {
    require_vm();
    const char* path = std::getenv("TCP_AUTOSIZE_KO");
    if (path == nullptr)
        throw std::runtime_error("TCP_AUTOSIZE_KO does not name the module");
    const Descriptor file(::open(path, O_RDONLY | O_CLOEXEC),
                          fmt::format("open {} ('make modules' builds it)", path));
    const char* hooks = std::getenv("HOOKS");
    const auto parameters = fmt::format("allow_untested=1 hooks={}", hooks ? hooks : "ftrace");
    check(::syscall(SYS_finit_module, file.get(), parameters.c_str(), 0),
          fmt::format("load {}", path));
    loaded_ = true;
}

void Module::unload() {
    check(::syscall(SYS_delete_module, "tcp_autosize", O_NONBLOCK), "unload tcp_autosize");
    loaded_ = false;
}

std::string Module::get(std::string_view name) const {
    return read_sysctl(full_name(name));
}

void Module::set(std::string_view name, std::string_view value) const {
    write_sysctl(full_name(name), value);
}

void Module::set(std::string_view name, Bytes value) const {
    set(name, std::to_string(value.count));
}

} // namespace testbed
