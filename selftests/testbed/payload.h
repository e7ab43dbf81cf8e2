// SPDX-License-Identifier: GPL-2.0
// The two ends of a stream whose every byte is known in advance.
//
// A stream repeats about a mebibyte of random bytes.  The period is prime, so no loss or
// reordering of whole pages or segments can go unseen, and each stream starts at its own place
// in it, so neither can data that strays between connections.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>

#include "selftests/testbed/system.h"
#include "selftests/testbed/units.h"

namespace testbed {

inline constexpr Bytes endless{std::numeric_limits<std::int64_t>::max()};

enum class Method {
    write,      // 128 KiB a call
    long_write, // all that remains in one call, up to the 2 GiB that Linux accepts
    sendfile,
    splice,
    zerocopy, // the socket needs SO_ZEROCOPY, and gets notices in its error queue
};

class Source {
public:
    // It sends the stream's first `size` bytes, less those that were sent already.
    Source(std::uint64_t stream, Method method, Bytes size, Bytes sent = {});

    // Offers the socket the next piece.  False when a socket that does not block took none.
    bool send(int socket, Bytes most = endless);

    Bytes sent() const { return sent_; }
    bool finished() const { return sent_ == size_; }

private:
    static ssize_t write_everything(int socket, std::size_t offset, std::size_t length);
    ssize_t splice(int socket, std::size_t offset, std::size_t length);

    std::uint64_t stream_;
    Method method_;
    Bytes size_;
    Bytes sent_;
    Descriptor pipe_out_;
    Descriptor pipe_in_;
    std::size_t in_pipe_ = 0;
};

class Sink {
public:
    // With `verify` it throws at the first wrong byte; without, the kernel skips the copy.
    Sink(std::uint64_t stream, bool verify) : stream_(stream), verify_(verify) {}

    // Reads once.  Zero is the end of the stream, and nothing means that the call would block.
    std::optional<Bytes> receive(int socket, Bytes most = endless);

    Bytes received() const { return received_; }

private:
    void compare(const char* data, std::size_t length) const;

    std::uint64_t stream_;
    bool verify_;
    Bytes received_;
};

} // namespace testbed
