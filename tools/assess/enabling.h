// SPDX-License-Identifier: GPL-2.0
// Whether the module sizes a service already, and the commands that would make it.
#pragma once

#include "kernel/kernel.h"

namespace autosize::assess {

inline constexpr const char* load_command = "sudo modprobe tcp_autosize";

class Enabling {
public:
    // There are no rules if the module is not loaded.  The service "/" stands for the host.
    Enabling(const std::vector<Rule>& rules, std::string service);

    bool is_sized(Direction way) const;
    // Whether new connections get the module's window scale.
    bool raises_scale() const;
    bool sizes_loopback() const;
    bool is_lean() const { return is_sized(Direction::send) && wanted_.policy.send != "auto"; }
    void need(Direction way);
    void need_kernel_scale() { wanted_.window_scale = WindowScale::kernel; }
    void need_loopback() { wanted_.loopback = true; }
    void need_override() { wanted_.app_buffers = AppBuffers::override; }

    // They meet every need at once, because a rule is replaced whole.  None if it does already.
    std::vector<std::string> commands() const;
    std::vector<std::string> trial_commands(const std::string& options) const;

private:
    std::string host_command() const;
    std::string cgroup_command() const;

    std::string service_;
    bool loaded_;
    std::optional<Rule> nearest_;
    Settings wanted_;
};

} // namespace autosize::assess
