// SPDX-License-Identifier: GPL-2.0
// Turns samples of some flows into their figures.
#pragma once

#include <deque>
#include <vector>

#include "selftests/bench/tool/flow.h"
#include "selftests/bench/tool/program.h"
#include "selftests/bench/tool/result.h"

namespace bench {

inline constexpr Duration sample_interval = std::chrono::milliseconds(50);

// One flow at one moment.  An end that does not exist yet, or any more, reads as zero.
struct Sample {
    explicit Sample(const Flow& flow);
    explicit Sample(const Program& program);

    Bytes received;
    testbed::Memory sender;
    testbed::Memory receiver;
    tcp_info sender_info{};
    tcp_info receiver_info{};
    Duration longest_wait{};
};

class Meter {
public:
    // `members` are indices into the flows, and into the samples that add() will be given.
    Meter(std::vector<std::size_t> members, Interval measured);

    void add(Duration time, const std::vector<Sample>& samples);
    Figures figures(const std::deque<Flow>& flows) const;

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

    void add_goodput(Figures& figures) const;
    void add_totals(Figures& figures, const std::deque<Flow>& flows) const;

    std::vector<std::size_t> members_;
    Interval measured_;
    Interval covered_; // the measured time, moved to the samples that bound it
    std::vector<Bytes> received_before_;
    std::vector<Bytes> received_after_;
    std::vector<GapTimer> gaps_;
    Duration longest_gap_{};
    Duration longest_wait_{};
    Mean send_mib_;
    Mean recv_mib_;
    Mean flow_send_kib_; // of one sender, while it is open
    Mean rtt_ms_;
    Bytes send_peak_;
    Bytes recv_peak_;
};

double median(std::vector<double> values);

} // namespace bench
