// SPDX-License-Identifier: GPL-2.0
#include "containers/state_file.h"

#include <array>

#include <fcntl.h>
#include <nlohmann/json.hpp>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"

namespace autosize {
namespace {

// A tree of the whole document could take fifty times the memory of its text.
class StringFinder : public nlohmann::json_sax<nlohmann::json> {
public:
    explicit StringFinder(const JsonVisitor& visit) : visit_(visit) {}

    bool null() override { return next(); }
    bool boolean(bool /*value*/) override { return next(); }
    bool number_integer(number_integer_t /*value*/) override { return next(); }
    bool number_unsigned(number_unsigned_t /*value*/) override { return next(); }
    bool number_float(number_float_t /*value*/, const string_t& /*text*/) override {
        return next();
    }
    bool binary(binary_t& /*value*/) override { return next(); }
    bool string(string_t& text) override {
        if (in_reach())
            visit_(std::span(keys_).first(depth_), text);
        return next();
    }
    bool start_object(std::size_t /*size*/) override { return enter(); }
    bool start_array(std::size_t /*size*/) override { return enter(); }
    bool end_object() override { return leave(); }
    bool end_array() override { return leave(); }
    bool key(string_t& name) override {
        if (in_reach())
            keys_.at(depth_ - 1) = name;
        return true;
    }
    bool parse_error(std::size_t /*position*/, const std::string& /*token*/,
                     const nlohmann::detail::exception& /*error*/) override {
        return false;
    }

private:
    static constexpr std::size_t reach = 3;

    bool in_reach() const { return depth_ > 0 && depth_ <= reach; }
    bool enter() {
        ++depth_;
        if (in_reach())
            keys_.at(depth_ - 1) = std::to_string(positions_.at(depth_ - 1) = 0);
        return true;
    }
    bool leave() {
        --depth_;
        return next();
    }
    // In an object, the next key takes the place of the position.
    bool next() {
        if (in_reach())
            keys_.at(depth_ - 1) = std::to_string(++positions_.at(depth_ - 1));
        return true;
    }

    const JsonVisitor& visit_;
    std::size_t depth_ = 0;
    std::array<std::string, reach> keys_;
    std::array<std::size_t, reach> positions_{};
};

} // namespace

std::optional<std::string> read_state_file(const std::string& base, const std::string& below,
                                           Bytes limit, std::optional<unsigned> owner) {
    Descriptor place(::open(base.c_str(), O_PATH | O_CLOEXEC));
    for (const auto& name : split(below, '/')) {
        if (name == "..")
            return std::nullopt;
        place = Descriptor(::openat(place.get(), name.c_str(), O_PATH | O_NOFOLLOW | O_CLOEXEC));
    }
    struct stat status {};
    if (::fstat(place.get(), &status) != 0 || !S_ISREG(status.st_mode) ||
        Bytes{static_cast<std::uint64_t>(status.st_size)} > limit ||
        (owner && status.st_uid != *owner))
        return std::nullopt;

    // Its owner could hold a lease on it, which would make a plain open() wait.
    const Descriptor file(::open(fmt::format("/proc/self/fd/{}", place.get()).c_str(),
                                 O_RDONLY | O_NONBLOCK | O_CLOEXEC));
    std::string text(static_cast<std::size_t>(status.st_size), '\0');
    if (::read(file.get(), text.data(), text.size()) != status.st_size)
        return std::nullopt;
    return text;
}

bool visit_json(const std::string& text, const JsonVisitor& visit) {
    StringFinder finder(visit);
    return nlohmann::json::sax_parse(text, &finder);
}

} // namespace autosize
