// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/noise.h"

#include <cmath>

namespace bench {
namespace {

using namespace testbed;

// As in the SOBAS paper: gaps with a mean, but no variance.
constexpr double pareto_shape = 1.5;
constexpr Bytes ipv4_and_udp_headers{28};

Descriptor open_udp(const Netns& netns) {
    const Netns::Visit visit(netns);
    return {::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), "make a socket"};
}

} // namespace

NoiseSource::NoiseSource(const Noise& noise, const Network& network, std::uint64_t seed)
    : sink_(open_udp(network.receiver())), source_(open_udp(network.sender())), random_(seed) {
    Address address = Network::address(End::receiver, Family::ipv4, noise.path);
    socklen_t length = sizeof(sockaddr_in);
    check(::bind(sink_.get(), address.raw(), length), "bind");
    check(::getsockname(sink_.get(), address.raw(), &length), "getsockname");
    check(::connect(source_.get(), address.raw(), length), "connect");

    int mtu = 0;
    length = sizeof mtu;
    check(::getsockopt(source_.get(), IPPROTO_IP, IP_MTU, &mtu, &length), "get IP_MTU");
    datagram_.resize(mtu - ipv4_and_udp_headers.count);
    const double mean_gap = mtu * 8 / (noise.rate.mbit() * 1e6);
    least_gap_ = std::chrono::duration<double>(mean_gap * (pareto_shape - 1) / pareto_shape);
}

void NoiseSource::send_until(Duration time) {
    std::exponential_distribution<double> exponent(pareto_shape);
    for (; next_ <= time; next_ += least_gap_ * std::exp(exponent(random_)))
        check(::send(source_.get(), datagram_.data(), datagram_.size(), 0), "send noise");
}

} // namespace bench
