// SPDX-License-Identifier: GPL-2.0
// Generic netlink over libnl: owned sockets and messages, checked attributes, extended acks.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

struct nl_msg;
struct nl_sock;

namespace autosize::netlink {

// A view of attributes that lie in a Reply.  Unknown ones are simply never asked for.
class Attributes {
public:
    explicit Attributes(std::string_view stream);

    bool has(int type) const { return find(type).has_value(); }
    std::optional<std::string_view> find(int type) const;

    // An absent attribute reads as zero or empty.  One of the wrong length throws.
    template <typename Number>
    Number number(int type) const {
        Number value{};
        copy(type, &value, sizeof(value));
        return value;
    }
    template <typename Item>
    std::vector<Item> list(int type) const {
        std::vector<Item> items(find(type).value_or("").size() / sizeof(Item));
        if (!items.empty())
            copy(type, items.data(), items.size() * sizeof(Item));
        return items;
    }
    std::string string(int type) const;
    Attributes nest(int type) const { return Attributes(find(type).value_or("")); }

    // Every attribute as a nest, for an array.
    std::vector<Attributes> elements() const;

private:
    void copy(int type, void* value, std::size_t size) const;

    std::vector<std::pair<int, std::string_view>> payloads_;
};

struct Reply {
    std::uint16_t family = 0;
    std::uint8_t command = 0;
    std::string payload;

    Attributes attributes() const& { return Attributes(payload); }
    Attributes attributes() const&& = delete;
};

class Request {
public:
    enum class Kind { change, dump };

    Request(std::uint16_t family, std::uint8_t command, Kind kind);

    template <typename Number>
    Request& number(int type, Number value) {
        return put(type, &value, sizeof(value));
    }
    Request& string(int type, const std::string& text) {
        return put(type, text.c_str(), text.size() + 1);
    }
    template <typename Item>
    Request& list(int type, const std::vector<Item>& items) {
        return items.empty() ? *this : put(type, items.data(), items.size() * sizeof(Item));
    }
    Request& flag(int type, bool set = true) { return set ? put(type, nullptr, 0) : *this; }

private:
    friend class Socket;
    struct Free {
        void operator()(nl_msg* message) const;
    };

    Request& put(int type, const void* data, std::size_t size);

    std::unique_ptr<nl_msg, Free> message_;
};

struct Family {
    std::uint16_t id = 0;
    std::string name;
    std::map<std::string, std::uint32_t> groups;

    // From a message of the controller.
    static Family parse(const Reply& reply);
};

class Socket {
public:
    struct Notices {
        std::vector<Reply> messages;
        bool overflowed = false; // others were dropped
    };

    Socket();

    // Sends the request and gathers its answers.  Throws Rejection.
    std::vector<Reply> exchange(const Request& request);

    // Unlike a look-up by name, this never makes the kernel load a module.
    std::optional<Family> find_family(std::string_view name);

    // False if the group has gone.  A socket that has joined one no longer blocks.
    bool join(std::uint32_t group);
    Notices take_notices();
    // How many notices have found the queue full.
    std::uint32_t drops() const;
    int descriptor() const;

private:
    struct Free {
        void operator()(nl_sock* socket) const;
    };

    std::optional<std::vector<Reply>> try_exchange(const Request& request);

    std::unique_ptr<nl_sock, Free> socket_;
};

// A dump of another protocol than generic netlink, in the calling thread's network namespace.  It
// hands over the body of each message, and keeps none.  Throws Rejection.
void dump_each(int protocol, std::uint16_t type, std::span<const std::byte> request,
               const std::function<void(std::string_view)>& visit);

} // namespace autosize::netlink
