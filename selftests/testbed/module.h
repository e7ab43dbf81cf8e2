// SPDX-License-Identifier: GPL-2.0
// The module under test, loaded from $TCP_AUTOSIZE_KO for the life of the object.
#pragma once

#include <string>
#include <string_view>

#include "selftests/testbed/units.h"

namespace testbed {

class Module {
public:
    Module();
    Module(const Module&) = delete;
    Module& operator=(const Module&) = delete;
    ~Module();

    void load();
    void unload();

    // Sysctls, named without their net.tcp_autosize prefix.
    std::string get(std::string_view name) const;
    void set(std::string_view name, std::string_view value) const;
    void set(std::string_view name, Bytes value) const;
    void enable() const { set("enable", "1"); }
    void disable() const { set("enable", "0"); }

private:
    bool loaded_ = false;
};

} // namespace testbed
