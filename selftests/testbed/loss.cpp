// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/loss.h"

#include <algorithm>
#include <cstddef>
#include <limits>

#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <sys/socket.h>

namespace testbed {
namespace {

// TCA_NETEM_PRNG_SEED, which is newer than Debian 12's headers.
constexpr unsigned short netem_seed = 14;
constexpr std::uint32_t netem_default_limit = 1000;

// Every member is a multiple of four bytes long, as netlink wants.
struct [[gnu::packed]] Request {
    nlmsghdr header;
    tcmsg qdisc;
    rtattr options;
    tc_netem_qopt netem;
    rtattr loss;
    rtattr model;
    tc_netem_gemodel gilbert;
    rtattr seed;
    std::uint64_t seed_value;
};

std::uint32_t chance(double probability) {
    return static_cast<std::uint32_t>(std::min(probability, 1.0) *
                                      std::numeric_limits<std::uint32_t>::max());
}

rtattr spanning(std::size_t from, std::size_t to, unsigned short type) {
    return {static_cast<unsigned short>(to - from), type};
}

// Gilbert's model: a state that loses all, entered so often that the mean comes out as given.
Request make_request(int device, const Loss& loss) {
    const std::size_t length = loss.seed == 0 ? offsetof(Request, seed) : sizeof(Request);
    const double leave = 1 - loss.again;
    Request request{};
    request.header.nlmsg_len = length;
    request.header.nlmsg_type = RTM_NEWQDISC;
    request.header.nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK;
    request.qdisc.tcm_ifindex = device;
    request.qdisc.tcm_handle = TC_H_MAKE(1U << 16, 0);
    request.qdisc.tcm_parent = TC_H_ROOT;
    request.options = spanning(offsetof(Request, options), length, TCA_OPTIONS);
    request.netem.limit = netem_default_limit;
    request.loss = spanning(offsetof(Request, loss), offsetof(Request, seed), TCA_NETEM_LOSS);
    request.model = spanning(offsetof(Request, model), offsetof(Request, seed), NETEM_LOSS_GE);
    request.gilbert.p = chance(leave * loss.mean / (1 - loss.mean));
    request.gilbert.r = chance(leave);
    request.seed = spanning(offsetof(Request, seed), sizeof(Request), netem_seed);
    request.seed_value = loss.seed;
    return request;
}

} // namespace

void set_loss(const Netns& netns, const std::string& device, const Loss& loss) {
    const Netns::Visit visit(netns);
    const Descriptor route(::socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE),
                           "use rtnetlink");
    const Request request = make_request(static_cast<int>(::if_nametoindex(device.c_str())), loss);
    check(::send(route.get(), &request, request.header.nlmsg_len, 0), "use rtnetlink");

    struct {
        nlmsghdr header;
        nlmsgerr outcome;
    } reply{};
    check(::recv(route.get(), &reply, sizeof reply, 0), "use rtnetlink");
    if (reply.outcome.error != 0)
        throw autosize::SystemError(-reply.outcome.error, "set the loss of", device);
}

} // namespace testbed
