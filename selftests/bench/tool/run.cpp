// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/run.h"

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <filesystem>
#include <future>
#include <list>

#include <sys/mman.h>
#include <sys/resource.h>

#include <fmt/core.h>

#include "selftests/bench/tool/meter.h"
#include "selftests/bench/tool/traffic.h"
#include "selftests/testbed/bpf.h"
#include "selftests/testbed/cgroup.h"
#include "selftests/testbed/module.h"
#include "selftests/testbed/system.h"

namespace bench {
namespace {

using namespace testbed;

// Each says that the kernel ran short of socket memory, dropped data that had arrived, or could
// not split a packet to send it again.
constexpr const char* harm_counters[] = {
    "PruneCalled",      "RcvPruned",         "OfoPruned",      "TCPRcvQDrop",
    "TCPOFODrop",       "TCPZeroWindowDrop", "TCPBacklogDrop", "TCPMemoryPressures",
    "TCPAbortOnMemory", "TCPWqueueTooBig"};

constexpr rlim_t most_descriptors = 1 << 20;

// Everything that is set up before the first packet, torn down in reverse.
class Stage {
public:
    Stage(const Scenario& scenario, const Variant& variant) : network_(scenario.paths) {
        for (const auto& [name, value] : scenario.host_sysctls)
            host_sysctls_.emplace_front(name, value);
        for (const Settings* settings : {&variant.end_sysctls, &scenario.end_sysctls})
            for (const auto& [name, value] : *settings)
                for (const End end : {End::sender, End::receiver})
                    network_.at(end).set_sysctl(name, value);
        for (const auto& [name, value] : scenario.sender_sysctls)
            network_.sender().set_sysctl(name, value);
        for (const auto& group : scenario.groups)
            for (std::filesystem::path path;
                 const auto& level : std::filesystem::path(group.cgroup))
                cgroups_.emplace_back(path /= level);
        if (variant.sizer == Sizer::module)
            load_module(scenario, variant);
        if (variant.sizer == Sizer::bpf_engine)
            engine_.emplace();
    }

    ~Stage() {
        bpf_.reset();
        module_.reset();
        while (!cgroups_.empty()) // children before their parents
            cgroups_.pop_back();
    }

    const Network& network() const { return network_; }

private:
    void load_module(const Scenario& scenario, const Variant& variant) {
        module_.emplace();
        std::string enable = "1";
        for (const auto& [name, value] : scenario.module_sysctls) {
            if (name == "enable")
                enable = value;
            else
                module_->set(name, value);
        }
        if (!variant.bpf.empty())
            bpf_.emplace(variant.bpf);
        for (const auto& [name, value] : variant.module_sysctls)
            module_->set(name, value);
        module_->set("enable", enable);
        for (const auto& command : scenario.module_commands)
            shell("exec >&2; " + command);
    }

    Network network_;
    std::list<ScopedSysctl> host_sysctls_;
    std::list<Cgroup> cgroups_;
    std::optional<Module> module_;
    std::optional<LoadedBpf> bpf_;
    std::optional<BpfEngine> engine_;
};

// One line of the results: a group, or all of them.
struct Tally {
    GroupResult result;
    Meter meter;
    std::optional<std::size_t> traced_flow;
    Bytes traced_bytes;
};

// The groups come first, then their sum if there are several, and then the programs.
std::vector<Tally> make_rows(const Scenario& scenario, const std::deque<Member>& members) {
    std::vector<Tally> rows;
    std::vector<std::size_t> of_all_groups;
    for (const Kind kind : {Kind::group, Kind::program}) {
        if (kind == Kind::program && rows.size() > 1)
            rows.push_back({{all_groups, {}, {}}, {of_all_groups, scenario.measured}, {}, {}});
        for (const auto& group : scenario.groups) {
            if (group.kind != kind)
                continue;
            std::vector<std::size_t> indices;
            for (std::size_t index = 0; index < members.size(); ++index)
                if (&members[index].group == &group)
                    indices.push_back(index);
            rows.push_back({{group.name, {}, {}}, {indices, scenario.measured}, indices[0], {}});
            of_all_groups.insert(of_all_groups.end(), indices.begin(), indices.end());
        }
    }
    return rows;
}

void trace(Tally& row, const Member& member, Duration time, Duration interval) {
    if (!member.open())
        return;
    const Sample sample(member);
    const tcp_info& info = sample.sender_info;
    row.result.trace.push_back({
        {"time_s", seconds(time)},
        {"goodput_mbit", ((sample.received - row.traced_bytes) / interval).mbit()},
        {"cwnd_kib", (Bytes{info.tcpi_snd_mss} * info.tcpi_snd_cwnd).kib()},
        {"rtt_ms", info.tcpi_rtt / 1e3},
        {"snd_wnd_kib", Bytes{info.tcpi_snd_wnd}.kib()},
        {"rcv_ssthresh_kib", Bytes{sample.receiver_info.tcpi_rcv_ssthresh}.kib()},
        {"sndbuf_kib", sample.sender.sndbuf.kib()},
        {"rcvbuf_kib", sample.receiver.rcvbuf.kib()},
        {"send_queued_kib", sample.sender.send_queued.kib()},
        {"notsent_kib", Bytes{info.tcpi_notsent_bytes}.kib()},
        {"recv_queued_kib", sample.receiver.recv_queued.kib()},
        {"retransmissions", info.tcpi_total_retrans},
    });
    row.traced_bytes = sample.received;
}

// The namespaces are new, so their counters began at zero.
Figures read_harm(const Network& network) {
    Figures figures;
    for (const End end : {End::sender, End::receiver}) {
        const Counters counters = network.at(end).counters();
        for (const std::string name : harm_counters)
            figures[name] += static_cast<double>(counters.at("TcpExt" + name));
    }
    return figures;
}

void apply_changes(const Scenario& scenario, const Network& network, Interval due) {
    for (const auto& change : scenario.changes) {
        Path path = scenario.paths[change.path];
        path.rate = change.shape.rate;
        path.rtt = change.shape.rtt;
        path.queue = change.shape.queue;
        if (due.contains(change.at))
            network.reshape(change.path, path);
    }
}

std::future<std::string> start_beside(const std::string& command, Interval measured) {
    return std::async(std::launch::async, shell,
                      fmt::format("exec >&2; export MEASURED={}; {}",
                                  seconds(measured.to - measured.from), command));
}

void prepare_for_sockets() {
    std::signal(SIGPIPE, SIG_IGN); // sendfile and splice have no MSG_NOSIGNAL
    const rlimit descriptors{most_descriptors, most_descriptors};
    check(::setrlimit(RLIMIT_NOFILE, &descriptors), "raise the limit on descriptors");
}

} // namespace

Result run_scenario(const Scenario& scenario, const Variant& variant,
                    const Observation& observation) {
    prepare_for_sockets();
    const Stage stage(scenario, variant);
    Traffic traffic(scenario, stage.network(), observation.verify);
    const auto& members = traffic.members();
    auto rows = make_rows(scenario, members);
    // Virtual time races ahead while the guest waits for the host, as it would on a page fault.
    check(::mlockall(MCL_CURRENT), "mlockall");
    traffic.run_until({});

    const auto& trace_interval = observation.trace_interval;
    std::future<std::string> beside;
    for (Duration time = tick; time <= scenario.measured.to; time += tick) {
        if (!observation.beside.empty() && !beside.valid() && time > scenario.measured.from)
            beside = start_beside(observation.beside, scenario.measured);
        apply_changes(scenario, stage.network(), {time - tick, time});
        traffic.run_until(time);
        if (time % sample_interval == Duration{}) {
            const std::vector<Sample> samples(members.begin(), members.end());
            for (auto& row : rows)
                row.meter.add(time, samples);
            if (time == scenario.measured.from)
                traffic.mark_last_bytes();
            if (time > scenario.measured.from && traffic.over())
                break;
        }
        if (trace_interval && time % *trace_interval == Duration{})
            for (auto& row : rows)
                if (row.traced_flow)
                    trace(row, members[*row.traced_flow], time, *trace_interval);
    }

    Result result{{}, read_harm(stage.network())};
    for (auto& row : rows) {
        row.result.figures = row.meter.figures(members);
        result.groups.push_back(std::move(row.result));
    }
    if (beside.valid())
        beside.get();
    return result;
}

} // namespace bench
