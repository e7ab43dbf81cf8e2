// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/payload.h"

#include <algorithm>
#include <array>
#include <climits>
#include <cstring>
#include <random>
#include <stdexcept>
#include <vector>

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/uio.h>

#include <fmt/core.h>

namespace testbed {
namespace {

constexpr std::size_t period = 1'048'573;
constexpr std::size_t stream_spacing = 7919;
constexpr std::size_t write_size = std::size_t{128} << 10;
constexpr std::size_t read_size = std::size_t{256} << 10;

// Three periods, so that two can be had in one piece from any offset in the first.
struct Pattern {
    std::vector<char> bytes = std::vector<char>(3 * period);
    Descriptor file{::memfd_create("pattern", MFD_CLOEXEC), "memfd_create"};

    Pattern() {
        std::mt19937_64 random;
        for (std::size_t at = 0; at < period; at += sizeof(std::uint64_t)) {
            const std::uint64_t word = random();
            std::memcpy(&bytes[at], &word, sizeof word);
        }
        std::memcpy(&bytes[period], bytes.data(), period);
        std::memcpy(&bytes[2 * period], bytes.data(), period);
        check(::write(file.get(), bytes.data(), bytes.size()), "write the pattern");
    }
};

const Pattern& pattern() {
    static const Pattern instance;
    return instance;
}

std::size_t offset_of(std::uint64_t stream, Bytes position) {
    return (stream * stream_spacing + position.count) % period;
}

} // namespace

Source::Source(std::uint64_t stream, Method method, Bytes size, Bytes sent)
    : stream_(stream), method_(method), size_(size), sent_(sent) {
    pattern(); // made now, so that no transfer is timed with it
    if (method == Method::splice) {
        std::array<int, 2> ends{};
        check(::pipe2(ends.data(), O_CLOEXEC), "make a pipe");
        pipe_out_ = Descriptor(ends[0], "make a pipe");
        pipe_in_ = Descriptor(ends[1], "make a pipe");
    }
}

bool Source::send(int socket, Bytes most) {
    const std::size_t offset = offset_of(stream_, sent_);
    const std::size_t left = std::min(size_ - sent_, most).count;
    auto file_offset = static_cast<off_t>(offset);
    ssize_t result = 0;
    switch (method_) {
    case Method::write:
        result = ::send(socket, &pattern().bytes[offset], std::min(left, write_size), MSG_NOSIGNAL);
        break;
    case Method::zerocopy:
        result = ::send(socket, &pattern().bytes[offset], std::min(left, write_size),
                        MSG_NOSIGNAL | MSG_ZEROCOPY);
        break;
    case Method::long_write:
        result = write_everything(socket, offset, left);
        break;
    case Method::sendfile:
        result = ::sendfile(socket, pattern().file.get(), &file_offset, std::min(left, period));
        break;
    case Method::splice:
        result = splice(socket, offset, std::min(left, write_size));
        break;
    }
    // Each zero-copy write holds memory of optmem_max until it is acknowledged.
    if (result < 0 && (errno == EAGAIN || (errno == ENOBUFS && method_ == Method::zerocopy)))
        return false;
    sent_.count += check(result, "send");
    return true;
}

ssize_t Source::write_everything(int socket, std::size_t offset, std::size_t length) {
    std::vector<iovec> pieces;
    for (auto left = length; left > 0 && pieces.size() < IOV_MAX;) {
        pieces.push_back({const_cast<char*>(&pattern().bytes[offset]), std::min(left, 2 * period)});
        left -= pieces.back().iov_len;
    }
    msghdr message{};
    message.msg_iov = pieces.data();
    message.msg_iovlen = pieces.size();
    return ::sendmsg(socket, &message, MSG_NOSIGNAL);
}

ssize_t Source::splice(int socket, std::size_t offset, std::size_t length) {
    if (in_pipe_ == 0) {
        auto from = static_cast<off_t>(offset);
        in_pipe_ = check(::splice(pattern().file.get(), &from, pipe_in_.get(), nullptr, length, 0),
                         "fill the pipe");
    }
    const ssize_t result = ::splice(pipe_out_.get(), nullptr, socket, nullptr, in_pipe_, 0);
    if (result > 0)
        in_pipe_ -= result;
    return result;
}

std::optional<Bytes> Sink::receive(int socket, Bytes most) {
    thread_local std::vector<char> buffer;
    if (verify_)
        buffer.resize(read_size);
    const ssize_t result =
        ::recv(socket, buffer.data(), std::min(most.count, read_size), verify_ ? 0 : MSG_TRUNC);
    if (result < 0 && errno == EAGAIN)
        return std::nullopt;
    const Bytes length{static_cast<std::uint64_t>(check(result, "receive"))};
    if (verify_)
        compare(buffer.data(), length.count);
    received_ += length;
    return length;
}

void Sink::compare(const char* data, std::size_t length) const {
    const char* expected = &pattern().bytes[offset_of(stream_, received_)];
    if (std::memcmp(data, expected, length) == 0)
        return;
    const auto index = std::mismatch(data, data + length, expected).first - data;
    throw std::runtime_error(
        fmt::format("byte {} of stream {} is wrong", received_.count + index, stream_));
}

} // namespace testbed
