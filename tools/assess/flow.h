// SPDX-License-Identifier: GPL-2.0
// One connection over time, and what is wrong with it.
//
// "In flight" is its rate times its least RTT, which leaves out any queue.  sock_diag does not show
// SO_BUF_LOCK, and taking a program's descriptor to ask can change the socket's class, so a size
// that the program set is inferred.
#pragma once

#include "assess/reading.h"
#include "assess/stack.h"
#include "host/syn_proxy.h"

namespace autosize::assess {

enum class Cause {
    ceiling,     // the kernel's autotuning has reached its end
    app_size,    // the buffer is the limit, and yet the kernel does not grow it
    cookie,      // the handshake agreed no window scale, because a SYN cookie had no room for one
    no_scale,    // it agreed none for another reason
    small_scale, // it agreed one that is too small for the buffer
    syn_proxy,   // the peer seems to have been told a smaller scale than ours
    slow_reader,
    stopped_reader,
    long_transfer, // its writer is always ahead of the path
    path_queue,
};

// Memory that is held for a time, in byte-seconds.
using Holding = double;

struct Symptom {
    Cause cause{};
    Direction way{};
    Peer peer{};
    std::uint16_t local_port = 0;
    std::string program{}; // empty if it is not known
    Rate rate{};
    Rate best_rate{}; // that the path was seen to carry for a round trip
    Duration rtt{};
    Duration least_rtt{};
    Bytes buffer{};
    Bytes window{};
    Holding held{};
    Holding spare{}; // of that, what the connection's pace does not need
    unsigned scale = 0;
    unsigned proxy_scale = 0;
};

// What happened between two readings.
struct Step {
    BothWays<Bytes> moved{};
    BothWays<Duration> rtt{};
    Bytes memory{};
    std::uint32_t segments = 0;
    std::uint32_t retransmitted = 0;
    std::uint32_t dropped = 0;
};

// Parts of the time in which data moved, from 0 to 1.
struct Limits {
    double send_buffer = 0;
    double peer_window = 0;
    double recv_buffer = 0;
};

// The delay that the module leaves in a queue that it shortens.
Duration tolerated_delay(Duration least_rtt);

class Flow {
public:
    // One that is new began since the last look, and so all that it has done counts.
    Flow(const Reading& first, bool is_new, const Stack& stack);

    Step add(const Reading& reading, Seconds elapsed);

    // A backlog or a queue counts once it has lasted for the given time.
    std::vector<Symptom> symptoms(const Stack& stack, Seconds lasting) const;
    Limits limits() const;
    // What waited to be sent before the peer had taken twice the buffer.
    Holding first_fill() const { return first_fill_; }
    Bytes moved(Direction way) const { return course_[way].moved; }

private:
    // The active time since the buffer last changed its size.
    struct Steady {
        Seconds time{};
        Seconds full{};
        Seconds wanting{}; // the congestion window would have let more go
        double rtt_time = 0;
        Duration lowest_rtt = Duration::max();
        Bytes moved{};
        Bytes window{};
        Rate best_rate{};
        bool filled = false;
    };
    struct Course {
        Steady steady{};
        Bytes moved{};
        Seconds active{};
        Seconds bulk{}; // it kept the path busy
        double bulk_rtt_time = 0;
        Seconds backlogged{};
        Holding backlog{};
        Seconds stalled{}; // since its reader last took anything
        Holding stuck{};   // in that time
    };
    // The stretches of time in which data came in; see host/syn_proxy.h.
    struct Stretches {
        Bytes received{}; // when the present one began
        Bytes sent{};     // the same
        Seconds length{};
        int all = 0;
        int matching = 0;
        unsigned proxy_scale = 0;
    };
    struct Look;

    Look look_at_sender(const Reading& reading, Seconds elapsed) const;
    Look look_at_receiver(const Reading& reading, Seconds elapsed) const;
    void follow(Direction way, const Reading& reading, const Look& look, Seconds elapsed);
    void follow_stretch(const Reading& reading, Seconds elapsed);

    Bytes in_flight(Direction way) const;
    bool window_binds(Direction way) const;
    bool path_has_room() const;
    bool send_buffer_binds() const;
    std::optional<Cause> holder(Direction way, const Stack& stack) const;
    Symptom describe(Cause cause, Direction way) const;
    std::optional<Symptom> throttle(Direction way, const Stack& stack) const;
    std::optional<Symptom> backlog(Direction way, Seconds lasting) const;
    std::optional<Symptom> surplus(Seconds lasting) const;
    std::optional<Symptom> queue(Direction way, Seconds lasting) const;
    std::optional<Symptom> proxy() const;

    Reading last_;
    unsigned kernel_scale_;
    Stretches stretches_{};
    BothWays<Course> course_{};
    Seconds watched_{};
    Seconds starved_{}; // the send buffer was full of data in flight, and had nothing to send
    Seconds window_limited_{};
    Seconds ahead_{};  // the send buffer was full, and had more than could be sent
    Holding unsent_{}; // in that time
    Holding first_fill_{};
};

} // namespace autosize::assess
