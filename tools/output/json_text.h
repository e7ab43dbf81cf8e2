// SPDX-License-Identifier: GPL-2.0
// How JSON is spelled.  This pulls in nlohmann's library, which is slow to compile.
#pragma once

#include <optional>

#include <nlohmann/json.hpp>

#include "cgroups/container.h"

namespace autosize {

using Json = nlohmann::ordered_json;

inline constexpr int one_line = -1;
inline constexpr int indented = 2;

// As ASCII, no name can disturb a terminal.  Bytes that are not UTF-8 become U+FFFD.
inline std::string spell(const Json& value, int indent) {
    return value.dump(indent, ' ', true, Json::error_handler_t::replace);
}

inline std::string document(const Json& value, int indent) {
    return spell(value, indent) + '\n';
}

template <typename Value>
Json nullable(const std::optional<Value>& value) {
    return value ? Json(*value) : Json();
}

// Null stands for zero, where zero means "none" or "unknown".
inline Json unless_zero(std::uint64_t number) {
    return number == 0 ? Json() : Json(number);
}

inline Json encode_container(const std::optional<Container>& container) {
    if (!container)
        return {};
    const auto known = [](const std::string& text) { return text.empty() ? Json() : Json(text); };
    Json object;
    object["runtime"] = container->runtime;
    object["id"] = container->id;
    object["name"] = known(container->name);
    object["pod"] = known(container->pod);
    object["namespace"] = known(container->pod_namespace);
    object["user"] = nullable(container->user);
    return object;
}

} // namespace autosize
