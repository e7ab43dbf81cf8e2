// SPDX-License-Identifier: GPL-2.0
// The TCP settings and counters of a network namespace.
#pragma once

#include <optional>
#include <string>

#include "kernel/settings.h"

namespace autosize::assess {

// tcp_wmem or tcp_rmem
struct BufferSizes {
    Bytes least{};
    Bytes first{};
    Bytes ceiling{};

    bool operator==(const BufferSizes&) const = default;
};

struct Stack {
    struct Counts {
        std::uint64_t cookies_accepted = 0;
        std::uint64_t pressures = 0;
        std::uint64_t drops = 0; // of packets that had arrived, for lack of memory
        std::uint64_t aborts = 0;
    };

    std::string name{};
    std::string path{}; // by which to enter it; empty for our own
    BothWays<BufferSizes> sizes{};
    Bytes unsent_limit{~0U}; // tcp_notsent_lowat
    bool grows_receivers = true;
    bool window_scaling = true;
    bool timestamps = true;
    bool always_cookies = false;
    std::optional<Bytes> pressure_threshold{}; // of tcp_mem, which only the host's namespace shows
    Counts counts{};
    Bytes largest_app_buffer{}; // rmem_max; zero if it cannot be seen from here

    bool is_hosts() const { return pressure_threshold.has_value(); }
    // The size at which the kernel's autotuning stops.
    Bytes ceiling(Direction way) const {
        return way == Direction::recv && !grows_receivers ? sizes.recv.first : sizes[way].ceiling;
    }
    // The receive window scale that the kernel offers for a socket with the usual buffer.
    unsigned kernel_scale() const;
    // The command that changes a setting under net here, such as "ipv4.tcp_timestamps".
    std::string sysctl(std::string_view setting, std::string_view value) const;
};

// Of the calling thread's namespace, without a name and a path.
Stack read_stack();

// "tcp_wmem" or "tcp_rmem"
const char* ceiling_name(Direction way);

} // namespace autosize::assess
