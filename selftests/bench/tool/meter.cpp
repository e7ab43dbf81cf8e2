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

double milliseconds(Duration time) {
    return testbed::seconds(time) * 1e3;
}

} // namespace

Sample::Sample(const Member& member)
    : received(member.flow.reader().received()), longest_wait(member.flow.writer().longest_wait()) {
    if (!member.open())
        return;
    sender = member.flow.sender().memory();
    sender_info = member.flow.sender().info();
    receiver = member.flow.receiver().memory();
    receiver_info = member.flow.receiver().info();
}

Meter::Meter(const std::vector<std::size_t>& indices, Interval measured) : measured_(measured) {
    for (const std::size_t index : indices)
        tracks_.push_back({index});
}

void Meter::add(Duration time, const std::vector<Sample>& samples) {
    const bool measuring = time > measured_.from;
    (measuring ? covered_.to : covered_.from) = time;

    Bytes send;
    Bytes recv;
    for (Track& track : tracks_) {
        const Sample& sample = samples[track.index];
        (measuring ? track.received_after : track.received_before) = sample.received;
        time_gap(track, time, sample);
        longest_wait_ = std::max(longest_wait_, sample.longest_wait);
        send += sample.sender.send_queued;
        recv += sample.receiver.recv_queued;
        if (measuring && sample.sender.sndbuf > Bytes{})
            flow_send_kib_.add(sample.sender.send_queued.kib());
        if (measuring && sample.sender_info.tcpi_rtt != 0)
            rtt_ms_.add(sample.sender_info.tcpi_rtt / 1e3);
        const Bytes cwnd =
            Bytes{sample.sender_info.tcpi_snd_mss} * sample.sender_info.tcpi_snd_cwnd;
        if (measuring && cwnd > Bytes{}) {
            sndbuf_per_cwnd_.add(sample.sender.sndbuf.kib() / cwnd.kib());
            window_per_cwnd_.add(Bytes{sample.sender_info.tcpi_snd_wnd}.kib() / cwnd.kib());
        }
    }
    send_peak_ = std::max(send_peak_, send);
    recv_peak_ = std::max(recv_peak_, recv);
    peak_ = std::max(peak_, send + recv);
    if (measuring) {
        send_mib_.add(send.mib());
        recv_mib_.add(recv.mib());
    }
}

void Meter::time_gap(Track& track, Duration time, const Sample& sample) {
    const std::uint64_t arrived = sample.receiver_info.tcpi_bytes_received;
    const Duration since =
        std::exchange(track.arrived, arrived) == arrived ? track.gap_since.value_or(time) : time;
    longest_gap_ = std::max(longest_gap_, time - since);
    track.gap_since.reset();
    if (sample.sender_info.tcpi_notsent_bytes > 0)
        track.gap_since = since;
}

Figures Meter::figures(const std::deque<Member>& members) const {
    Figures figures{{"memory_mib", send_mib_.value() + recv_mib_.value()},
                    {"memory_peak_mib", peak_.mib()},
                    {"send_mean_mib", send_mib_.value()},
                    {"recv_mean_mib", recv_mib_.value()},
                    {"send_peak_mib", send_peak_.mib()},
                    {"recv_peak_mib", recv_peak_.mib()},
                    {"longest_wait_ms", milliseconds(longest_wait_)},
                    {"longest_gap_ms", milliseconds(longest_gap_)}};
    if (!rtt_ms_.empty())
        figures["rtt_ms"] = rtt_ms_.value();
    if (!flow_send_kib_.empty())
        figures["flow_send_kib"] = flow_send_kib_.value();
    if (!sndbuf_per_cwnd_.empty()) {
        figures["sndbuf_per_cwnd"] = sndbuf_per_cwnd_.value();
        figures["window_per_cwnd"] = window_per_cwnd_.value();
    }
    add_goodput(figures, members);
    add_totals(figures, members);
    add_times(figures, members);
    return figures;
}

// A program's goodput covers only the time for which it ran.  Its copies count until the last has
// finished, for otherwise an unfair share would raise their sum.
void Meter::add_goodput(Figures& figures, const std::deque<Member>& members) const {
    std::vector<double> goodputs;
    Interval whole{Duration::max(), Duration{}};
    Bytes total;
    for (const Track& track : tracks_) {
        const Member& member = members[track.index];
        Interval time = covered_;
        if (member.group.kind == Kind::program && member.finished_at > time.from)
            time = {std::max(time.from, member.start),
                    std::min(time.to, member.finished_at.value_or(time.to))};
        const Bytes moved = track.received_after - track.received_before;
        goodputs.push_back((moved / (time.to - time.from)).mbit());
        whole = {std::min(whole.from, time.from), std::max(whole.to, time.to)};
        total += moved;
    }
    figures["goodput_mbit"] = (total / (whole.to - whole.from)).mbit();
    figures["flow_mbit"] = mean(goodputs);
    if (sum(goodputs) > 0)
        figures["jain"] = jain_index(goodputs);
}

void Meter::add_totals(Figures& figures, const std::deque<Member>& members) const {
    std::vector<double> misses;
    for (const Track& track : tracks_) {
        const Member& member = members[track.index];
        const testbed::Writer& writer = member.flow.writer();
        figures["retransmissions"] +=
            member.open() ? member.flow.sender().info().tcpi_total_retrans : member.retransmissions;
        figures["resets"] += member.resets;
        if (member.group.refill)
            misses.push_back(writer.buffer_misses());
        if (member.group.kind != Kind::program)
            continue;
        figures["backlog_kb"] += static_cast<double>(writer.backlog().count) / 1e3;
        figures["dropped_kb"] += static_cast<double>(writer.dropped().count) / 1e3;
        figures["finished"] += member.finished_at ? 1 : 0;
    }
    if (!misses.empty())
        figures["buffer_misses"] = mean(misses);
}

void Meter::add_times(Figures& figures, const std::deque<Member>& members) const {
    std::vector<double> completions;
    std::vector<double> speeds;
    std::vector<double> replies;
    std::vector<double> latencies;
    for (const Track& track : tracks_) {
        const Member& member = members[track.index];
        const testbed::Reader& reader = member.flow.reader();
        if (reader.mark_read() > covered_.from)
            latencies.push_back(milliseconds(reader.mark_read() - covered_.from));
        if (!member.finished_at)
            continue;
        const Duration time = *member.finished_at - member.start;
        completions.push_back(milliseconds(time));
        speeds.push_back((reader.received() / time).mbit());
        if (member.group.answer != testbed::Answer::none)
            replies.push_back(milliseconds(member.flow.writer().slowest_reply()));
    }
    // A figure that only some have would flatter a run in which the others never finished.
    if (latencies.size() == tracks_.size())
        figures["latency_ms"] = std::ranges::max(latencies);
    if (replies.size() == tracks_.size())
        figures["slowest_reply_ms"] = std::ranges::max(replies);
    if (completions.size() < tracks_.size())
        return;
    const bool programs = members[tracks_[0].index].group.kind == Kind::program;
    figures["completion_ms"] = programs ? std::ranges::max(completions) : median(completions);
    figures["transfer_s"] = mean(completions) / 1e3;
    figures["transfer_mbit"] = mean(speeds);
    figures["transfer_jain"] = jain_index(speeds);
}

double median(std::vector<double> values) {
    std::sort(values.begin(), values.end());
    return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

} // namespace bench
