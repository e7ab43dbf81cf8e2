// SPDX-License-Identifier: GPL-2.0
// Turns samples of some flows into their figures.
#pragma once

#include <vector>

#include "selftests/bench/tool/result.h"
#include "selftests/bench/tool/traffic.h"

namespace bench {

inline constexpr Duration sample_interval = std::chrono::milliseconds(50);

// One flow at one moment.  The sockets of one that is not open read as zero.
struct Sample {
    explicit Sample(const Member& member);

    Bytes received;
    testbed::Memory sender;
    testbed::Memory receiver;
    tcp_info sender_info{};
    tcp_info receiver_info{};
    Duration longest_wait{};
};

class Meter {
public:
    // `indices` are into the members, and into the samples that add() will be given.
    Meter(const std::vector<std::size_t>& indices, Interval measured);

    void add(Duration time, const std::vector<Sample>& samples);
    Figures figures(const std::deque<Member>& members) const;

private:
    class Mean {
    public:
        void add(double value) {
            sum_ += value;
            ++count_;
        }
        bool empty() const { return count_ == 0; }
        double value() const { return sum_ / count_; }

    private:
        double sum_ = 0;
        int count_ = 0;
    };

    struct Track {
        std::size_t index;
        Bytes received_before{};
        Bytes received_after{};
        // A gap is a time in which no data arrives, although the sender has some that is unsent.
        std::optional<Duration> gap_since{};
        std::uint64_t arrived = 0;
    };

    void time_gap(Track& track, Duration time, const Sample& sample);
    void add_goodput(Figures& figures, const std::deque<Member>& members) const;
    void add_totals(Figures& figures, const std::deque<Member>& members) const;
    void add_times(Figures& figures, const std::deque<Member>& members) const;

    std::vector<Track> tracks_;
    Interval measured_;
    Interval covered_; // the measured time, moved to the samples that bound it
    Duration longest_gap_{};
    Duration longest_wait_{};
    Mean send_mib_;
    Mean recv_mib_;
    Mean flow_send_kib_; // of one sender, while it is open
    Mean rtt_ms_;
    Mean sndbuf_per_cwnd_;
    Mean window_per_cwnd_;
    Bytes send_peak_;
    Bytes recv_peak_;
    Bytes peak_;
};

double median(std::vector<double> values);

} // namespace bench
