// SPDX-License-Identifier: GPL-2.0
// What 'tcp-autosize assess' has to say, as plain data.
#pragma once

#include "assess/flow.h"
#include "cgroups/container.h"

namespace autosize::assess {

struct Point {
    Duration time{};
    BothWays<Rate> rate{};
    Duration rtt{}; // zero if no data moved
    Bytes queued{};
};

// The connections of one cgroup, or of one of the kernel's mounts, disks or storage servers.  Means
// over them are weighted by the bytes that they moved.
struct Service {
    std::string name{};
    std::vector<std::string> programs{};
    std::size_t connections = 0;
    bool sized_by_module = false;
    BothWays<Rate> rate{};
    Duration rtt{}; // zero if no data moved
    std::uint64_t retransmissions = 0;
    double retransmitted_part = 0;
    Bytes queued{};
    Limits limits{};
    std::vector<Point> points{}; // none if it was idle
    std::optional<Container> container{};

    bool is_idle() const { return rate == BothWays<Rate>{} && queued == Bytes{}; }
};

enum class Kind {
    memory_pressure,
    send_ceiling,
    recv_ceiling,
    app_buffer,
    no_window_scale,
    syn_proxy,
    standing_memory,
    loopback_backlog,
    path_queue,
    conflict,
};

struct Remedy {
    std::string advice{};
    std::vector<std::string> commands{};
};

struct Finding {
    Kind kind{};
    std::optional<std::string> service{}; // none for the host as a whole
    std::optional<Direction> way{};
    std::vector<std::string> namespaces{};
    std::size_t connections = 0;
    std::string problem{};
    std::string evidence{};
    std::string gain{};
    std::vector<Remedy> remedies{}; // each does by itself; the best comes first
    bool sysctl_suffices = false;
    bool bpf_suffices = false; // then the BPF engine is offered

    std::optional<Rate> rate{};
    std::optional<Rate> path_at_least{};
    std::optional<Bytes> queued{};
    std::optional<Bytes> freed{};
    std::optional<Duration> rtt{};
    std::optional<Duration> expected_rtt{};
    std::optional<Container> container{}; // the service's
};

struct Assessment {
    std::string host{};
    std::string time{}; // of the start, in RFC 3339
    Duration duration{};
    std::optional<std::string> cgroup{};
    std::size_t namespaces = 0;
    std::size_t connections = 0;
    std::vector<std::string> unseen{}; // sentences
    std::vector<Finding> findings{};
    std::vector<Service> services{}; // the busiest first
};

} // namespace autosize::assess
