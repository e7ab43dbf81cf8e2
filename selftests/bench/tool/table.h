// SPDX-License-Identifier: GPL-2.0
// Strict reading of the TOML in scenarios and experiments.
#pragma once

#include <algorithm>
#include <stdexcept>

#include <fmt/core.h>
#include <toml++/toml.h>

#include "selftests/bench/tool/scenario.h"

namespace bench {

[[noreturn]] inline void reject(const toml::source_region& where, std::string_view cause) {
    throw std::runtime_error(
        fmt::format("{}:{}: {}", where.path ? *where.path : "?", where.begin.line, cause));
}

inline void require(bool condition, std::string_view subject, std::string_view rule) {
    if (!condition)
        throw std::runtime_error(fmt::format("{}: {}", subject, rule));
}

inline toml::table parse_toml(const std::string& text, const std::string& source) {
    try {
        return toml::parse(text, source);
    } catch (const toml::parse_error& error) {
        reject(error.source(), error.description());
    }
}

inline std::string verbatim(std::string_view text) {
    return std::string(text);
}

template <typename Value>
Value choose(std::string_view text,
             std::initializer_list<std::pair<std::string_view, Value>> choices) {
    std::string names;
    for (const auto& [name, value] : choices) {
        if (text == name)
            return value;
        names += fmt::format("{}{}", names.empty() ? "" : ", ", name);
    }
    throw std::invalid_argument(fmt::format("'{}' is not one of {}", text, names));
}

// A TOML table that refuses unknown keys and gives every error a line.
class Table {
public:
    Table(const toml::node& node, std::initializer_list<std::string_view> known)
        : table_(as_table(node)) {
        for (const auto& [key, value] : table_)
            if (std::find(known.begin(), known.end(), key.str()) == known.end())
                reject(key.source(), fmt::format("unknown key '{}'", key.str()));
    }

    template <typename Parse>
    auto get(std::string_view key, Parse parse) const -> std::optional<decltype(parse(""))> {
        const toml::node* node = table_.get(key);
        if (node == nullptr)
            return std::nullopt;
        try {
            return parse(text(*node));
        } catch (const std::invalid_argument& error) {
            reject(node->source(), fmt::format("{}: {}", key, error.what()));
        }
    }

    template <typename Parse>
    auto require(std::string_view key, Parse parse) const {
        if (auto value = get(key, parse))
            return *value;
        reject(table_.source(), fmt::format("'{}' is missing", key));
    }

    template <typename Number>
    Number number(std::string_view key, Number fallback) const {
        const toml::node* node = table_.get(key);
        if (node == nullptr)
            return fallback;
        if (const auto value = node->value<Number>(); value && node->is_number())
            return *value;
        reject(node->source(), fmt::format("'{}' is not a number that it can take", key));
    }

    std::vector<const toml::node*> list(std::string_view key) const {
        std::vector<const toml::node*> nodes;
        if (const toml::node* node = table_.get(key)) {
            if (!node->is_array())
                reject(node->source(), fmt::format("'{}' must be an array", key));
            for (const auto& element : *node->as_array())
                nodes.push_back(&element);
        }
        return nodes;
    }

    Settings settings(std::string_view key) const {
        Settings settings;
        if (const toml::node* node = table_.get(key))
            for (const auto& [name, value] : as_table(*node))
                settings.emplace_back(name.str(), text(value));
        return settings;
    }

    std::vector<std::string> texts(std::string_view key) const {
        std::vector<std::string> texts;
        for (const auto* node : list(key))
            texts.push_back(text(*node));
        return texts;
    }

    const toml::node* find(std::string_view key) const { return table_.get(key); }

    static std::string text(const toml::node& node) {
        if (const auto* integer = node.as_integer())
            return std::to_string(integer->get());
        if (const auto* string = node.as_string())
            return string->get();
        reject(node.source(), "expected a string or an integer");
    }

private:
    static const toml::table& as_table(const toml::node& node) {
        if (!node.is_table())
            reject(node.source(), "expected a table");
        return *node.as_table();
    }

    const toml::table& table_;
};

inline std::optional<Interval> interval_of(const toml::node* node) {
    if (node == nullptr)
        return std::nullopt;
    const Table bounds(*node, {"from", "to"});
    return Interval{bounds.require("from", parse_duration),
                    bounds.get("to", parse_duration).value_or(Duration::max())};
}

// These throw, with the line, at a key or a value that they do not know.
Group read_group(const toml::node& node, Kind kind);
void add_paths(std::vector<testbed::Path>& paths, const toml::node& node);

} // namespace bench
