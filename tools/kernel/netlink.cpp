// SPDX-License-Identifier: GPL-2.0
#include "kernel/netlink.h"

#include <array>
#include <cstdlib>

#include <linux/sock_diag.h>
#include <netlink/genl/genl.h>
#include <netlink/netlink.h>

#include "base/error.h"

namespace autosize::netlink {
namespace {

// The kernel fills no page of a dump beyond this, so nothing need be peeked at first.
constexpr std::size_t datagram_size = 32768;
// Room for a rule with the longest patterns.
constexpr std::size_t request_size = 8192;
// Room for a burst of events.  net.core.rmem_max may allow less.
constexpr int notice_queue_size = 4 << 20;
constexpr int dump_attempts = 5;
// Neither the controller nor the module looks at it.
constexpr std::uint8_t protocol_version = 1;

void require(int result, std::string_view action) {
    if (result < 0)
        throw Error("cannot {}: {}", action, nl_geterror(result));
}

void read_whole_pages(nl_sock* socket) {
    nl_socket_disable_auto_ack(socket);
    nl_socket_disable_msg_peek(socket);
    nl_socket_set_msg_buf_size(socket, datagram_size);
}

class Datagram {
public:
    explicit Datagram(nl_sock* socket) {
        sockaddr_nl sender{};
        unsigned char* data = nullptr;
        result_ = nl_recv(socket, &sender, &data, nullptr);
        data_.reset(data);
        from_kernel_ = sender.nl_pid == 0;
    }

    // A libnl error if negative.
    int result() const { return result_; }

    std::vector<const nlmsghdr*> messages() const {
        std::vector<const nlmsghdr*> found;
        int left = from_kernel_ ? result_ : 0;
        for (auto* header = reinterpret_cast<nlmsghdr*>(data_.get()); nlmsg_ok(header, left);
             header = nlmsg_next(header, &left))
            found.push_back(header);
        return found;
    }

private:
    struct Free {
        void operator()(unsigned char* data) const { std::free(data); }
    };

    std::unique_ptr<unsigned char, Free> data_;
    int result_;
    bool from_kernel_;
};

std::string_view body_of(const nlmsghdr* header, std::size_t least) {
    const std::string_view body(static_cast<const char*>(nlmsg_data(header)),
                                static_cast<std::size_t>(nlmsg_datalen(header)));
    if (body.size() < least)
        throw Error("the kernel sent a truncated netlink message");
    return body;
}

Reply to_reply(const nlmsghdr* header) {
    const auto body = body_of(header, GENL_HDRLEN);
    return {header->nlmsg_type, reinterpret_cast<const genlmsghdr*>(body.data())->cmd,
            std::string(body.substr(GENL_HDRLEN))};
}

// Both an ack and the end of a dump open with an errno, and may close with an explanation.
void throw_if_refused(const nlmsghdr* header) {
    const auto fixed = header->nlmsg_type == NLMSG_ERROR ? sizeof(nlmsgerr) : sizeof(int);
    const auto body = body_of(header, fixed);
    const int error = -*reinterpret_cast<const int*>(body.data());
    if (error <= 0)
        return;
    const bool explained = (header->nlmsg_flags & NLM_F_ACK_TLVS) != 0;
    throw Rejection(error,
                    explained ? Attributes(body.substr(fixed)).string(NLMSGERR_ATTR_MSG) : "");
}

} // namespace

Attributes::Attributes(std::string_view stream) {
    int left = static_cast<int>(stream.size());
    for (const auto* attribute = reinterpret_cast<const nlattr*>(stream.data());
         nla_ok(attribute, left); attribute = nla_next(attribute, &left))
        payloads_.emplace_back(nla_type(attribute),
                               std::string_view(static_cast<const char*>(nla_data(attribute)),
                                                static_cast<std::size_t>(nla_len(attribute))));
}

std::optional<std::string_view> Attributes::find(int type) const {
    for (const auto& [candidate, payload] : payloads_)
        if (candidate == type)
            return payload;
    return std::nullopt;
}

std::string Attributes::string(int type) const {
    const auto payload = find(type).value_or("");
    return std::string(payload.substr(0, payload.find('\0')));
}

std::vector<Attributes> Attributes::elements() const {
    std::vector<Attributes> nests;
    nests.reserve(payloads_.size());
    for (const auto& element : payloads_)
        nests.emplace_back(element.second);
    return nests;
}

void Attributes::copy(int type, void* value, std::size_t size) const {
    const auto payload = find(type);
    if (!payload)
        return;
    if (payload->size() != size)
        throw Error("netlink attribute {} has {} bytes instead of {}; install the module and the "
                    "tools from the same release",
                    type, payload->size(), size);
    std::memcpy(value, payload->data(), size);
}

void Request::Free::operator()(nl_msg* message) const {
    nlmsg_free(message);
}

Request::Request(std::uint16_t family, std::uint8_t command, Kind kind)
    : message_(nlmsg_alloc_size(request_size)) {
    const int flags = NLM_F_REQUEST | (kind == Kind::dump ? NLM_F_DUMP : NLM_F_ACK);
    if (!message_ || !genlmsg_put(message_.get(), NL_AUTO_PORT, NL_AUTO_SEQ, family, 0, flags,
                                  command, protocol_version))
        throw std::bad_alloc();
}

Request& Request::put(int type, const void* data, std::size_t size) {
    require(nla_put(message_.get(), type, static_cast<int>(size), data), "build a netlink request");
    return *this;
}

Family Family::parse(const Reply& reply) {
    const auto attributes = reply.attributes();
    Family family{attributes.number<std::uint16_t>(CTRL_ATTR_FAMILY_ID),
                  attributes.string(CTRL_ATTR_FAMILY_NAME),
                  {}};
    for (const auto& group : attributes.nest(CTRL_ATTR_MCAST_GROUPS).elements())
        family.groups[group.string(CTRL_ATTR_MCAST_GRP_NAME)] =
            group.number<std::uint32_t>(CTRL_ATTR_MCAST_GRP_ID);
    return family;
}

void Socket::Free::operator()(nl_sock* socket) const {
    nl_socket_free(socket);
}

Socket::Socket() : socket_(nl_socket_alloc()) {
    if (!socket_)
        throw std::bad_alloc();
    require(genl_connect(socket_.get()), "open a generic netlink socket");
    read_whole_pages(socket_.get());
    // A capped ack does not repeat the request, so its explanation lies at a fixed place.
    const int on = 1;
    for (const int option : {NETLINK_EXT_ACK, NETLINK_CAP_ACK})
        check(::setsockopt(descriptor(), SOL_NETLINK, option, &on, sizeof(on)),
              "ask for extended acks");
}

// Nothing if the kernel says that the dump is inconsistent.
std::optional<std::vector<Reply>> Socket::try_exchange(const Request& request) {
    const auto sequence = nl_socket_use_seq(socket_.get());
    nlmsg_hdr(request.message_.get())->nlmsg_seq = sequence;
    require(nl_send_auto(socket_.get(), request.message_.get()), "send a netlink request");

    std::vector<Reply> replies;
    for (bool consistent = true;;) {
        const Datagram datagram(socket_.get());
        require(datagram.result(), "receive a netlink reply");
        for (const auto* header : datagram.messages()) {
            if (header->nlmsg_seq != sequence)
                continue;
            consistent = consistent && (header->nlmsg_flags & NLM_F_DUMP_INTR) == 0;
            if (header->nlmsg_type == NLMSG_ERROR || header->nlmsg_type == NLMSG_DONE) {
                throw_if_refused(header);
                return consistent ? std::optional(std::move(replies)) : std::nullopt;
            }
            replies.push_back(to_reply(header));
        }
    }
}

std::vector<Reply> Socket::exchange(const Request& request) {
    for (int attempt = 0; attempt < dump_attempts; ++attempt)
        if (auto replies = try_exchange(request))
            return std::move(*replies);
    throw Error("the kernel's list kept changing while it was read; try again");
}

std::optional<Family> Socket::find_family(std::string_view name) {
    for (const auto& reply : exchange({GENL_ID_CTRL, CTRL_CMD_GETFAMILY, Request::Kind::dump}))
        if (auto family = Family::parse(reply); family.name == name)
            return family;
    return std::nullopt;
}

bool Socket::join(std::uint32_t group) {
    require(nl_socket_set_nonblocking(socket_.get()), "set up a netlink socket");
    require(nl_socket_set_buffer_size(socket_.get(), notice_queue_size, 0),
            "set up a netlink socket");
    const int result = nl_socket_add_membership(socket_.get(), static_cast<int>(group));
    if (result == -NLE_OBJ_NOTFOUND)
        return false;
    if (result == -NLE_PERM)
        throw Error("following the module's events needs CAP_NET_ADMIN; run this as root");
    require(result, "join a netlink multicast group");
    return true;
}

Socket::Notices Socket::take_notices() {
    for (Notices notices;;) {
        const Datagram datagram(socket_.get());
        if (datagram.result() == 0 || datagram.result() == -NLE_AGAIN)
            return notices;
        // This is libnl's word for ENOBUFS.
        if (datagram.result() == -NLE_NOMEM) {
            notices.overflowed = true;
            continue;
        }
        require(datagram.result(), "receive netlink events");
        for (const auto* header : datagram.messages())
            notices.messages.push_back(to_reply(header));
    }
}

std::uint32_t Socket::drops() const {
    std::array<std::uint32_t, SK_MEMINFO_VARS> memory{};
    socklen_t size = sizeof(memory);
    check(::getsockopt(descriptor(), SOL_SOCKET, SO_MEMINFO, memory.data(), &size),
          "ask a netlink socket for its drops");
    return memory[SK_MEMINFO_DROPS];
}

int Socket::descriptor() const {
    return nl_socket_get_fd(socket_.get());
}

void dump_each(int protocol, std::uint16_t type, std::span<const std::byte> request,
               const std::function<void(std::string_view)>& visit) {
    const std::unique_ptr<nl_sock, void (*)(nl_sock*)> socket(nl_socket_alloc(), nl_socket_free);
    if (!socket)
        throw std::bad_alloc();
    require(nl_connect(socket.get(), protocol), "open a netlink socket");
    read_whole_pages(socket.get());
    require(nl_send_simple(socket.get(), type, NLM_F_DUMP, const_cast<std::byte*>(request.data()),
                           request.size()),
            "send a netlink request");
    for (;;) {
        const Datagram datagram(socket.get());
        require(datagram.result(), "receive a netlink reply");
        for (const auto* header : datagram.messages()) {
            if (header->nlmsg_type == NLMSG_ERROR || header->nlmsg_type == NLMSG_DONE)
                return throw_if_refused(header);
            visit(body_of(header, 0));
        }
    }
}

} // namespace autosize::netlink
