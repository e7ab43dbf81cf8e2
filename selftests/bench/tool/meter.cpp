// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/meter.h"

#include <algorithm>
#include <numeric>

namespace bench {
namespace {

double sum(const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
}

double mean(const std::vector<double>& values) {
    return sum(values) / static_cast<double>(values.size());
}

double jain_index(const std::vector<double>& values) {
    return sum(values) * mean(values) /
           std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
}

} // namespace

Sample::Sample(const Flow& flow) : received(flow.received()), longest_wait(flow.longest_wait()) {
    if (flow.running()) {
        sender = flow.sender().memory();
        sender_info = flow.sender().info();
    }
    if (flow.receiver()) {
        receiver = flow.receiver().memory();
        receiver_info = flow.receiver().info();
    }
}

Sample::Sample(const Program& program)
    : received(program.received()), sender(program.sender().memory()),
      receiver(program.receiver().memory()), sender_info(program.sender().info()),
      receiver_info(program.receiver().info()) {}

Meter::Meter(std::vector<std::size_t> members, Interval measured)
    : members_(std::move(members)), measured_(measured), received_before_(members_.size()),
      received_after_(members_.size()), gaps_(members_.size()) {}

void Meter::add(Duration time, const std::vector<Sample>& samples) {
    const bool measuring = time > measured_.from;
    (measuring ? covered_.to : covered_.from) = time;
    auto& received = measuring ? received_after_ : received_before_;

    Bytes send;
    Bytes recv;
    for (std::size_t member = 0; member < members_.size(); ++member) {
        const Sample& sample = samples[members_[member]];
        received[member] = sample.received;
        gaps_[member].add(time, sample.sender_info, sample.receiver_info);
        longest_gap_ = std::max(longest_gap_, gaps_[member].longest());
        longest_wait_ = std::max(longest_wait_, sample.longest_wait);
        send += sample.sender.send_queued;
        recv += sample.receiver.recv_queued;
        if (measuring && sample.sender.sndbuf > Bytes{})
            flow_send_kib_.add(sample.sender.send_queued.kib());
        if (measuring && sample.sender_info.tcpi_rtt != 0)
            rtt_ms_.add(sample.sender_info.tcpi_rtt / 1e3);
    }
    send_peak_ = std::max(send_peak_, send);
    recv_peak_ = std::max(recv_peak_, recv);
    if (measuring) {
        send_mib_.add(send.mib());
        recv_mib_.add(recv.mib());
    }
}

Figures Meter::figures(const std::deque<Flow>& flows) const {
    Figures figures{{"memory_mib", send_mib_.value() + recv_mib_.value()},
                    {"send_mean_mib", send_mib_.value()},
                    {"recv_mean_mib", recv_mib_.value()},
                    {"send_peak_mib", send_peak_.mib()},
                    {"recv_peak_mib", recv_peak_.mib()},
                    {"longest_wait_ms", testbed::seconds(longest_wait_) * 1e3},
                    {"longest_gap_ms", testbed::seconds(longest_gap_) * 1e3}};
    if (!rtt_ms_.empty())
        figures["rtt_ms"] = rtt_ms_.value();
    if (!flow_send_kib_.empty())
        figures["flow_send_kib"] = flow_send_kib_.value();
    add_goodput(figures);
    add_totals(figures, flows);
    return figures;
}

void Meter::add_goodput(Figures& figures) const {
    std::vector<double> goodputs;
    for (std::size_t member = 0; member < members_.size(); ++member) {
        const Bytes moved = received_after_[member] - received_before_[member];
        goodputs.push_back((moved / (covered_.to - covered_.from)).mbit());
    }
    figures["goodput_mbit"] = sum(goodputs);
    figures["flow_mbit"] = mean(goodputs);
    if (sum(goodputs) > 0)
        figures["jain"] = jain_index(goodputs);
}

void Meter::add_totals(Figures& figures, const std::deque<Flow>& flows) const {
    double retransmissions = 0;
    std::vector<double> misses;
    std::vector<double> completions;
    std::vector<double> speeds;
    for (const std::size_t index : members_) {
        const Flow& flow = flows[index];
        retransmissions += flow.retransmissions();
        if (flow.group().refill)
            misses.push_back(flow.buffer_misses());
        if (const auto time = flow.completion_time()) {
            completions.push_back(testbed::seconds(*time) * 1e3);
            speeds.push_back((flow.received() / *time).mbit());
        }
    }
    figures["retransmissions"] = retransmissions;
    if (!misses.empty())
        figures["buffer_misses"] = mean(misses);
    // Figures of only those that finished would flatter a run in which some never did.
    if (completions.size() == members_.size()) {
        figures["completion_ms"] = median(completions);
        figures["transfer_s"] = mean(completions) / 1e3;
        figures["transfer_mbit"] = mean(speeds);
        figures["transfer_jain"] = jain_index(speeds);
    }
}

double median(std::vector<double> values) {
    std::sort(values.begin(), values.end());
    return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

} // namespace bench
