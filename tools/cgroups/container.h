// SPDX-License-Identifier: GPL-2.0
// A container or a pod, as its runtime names it.  The names are a tenant's text.
#pragma once

#include <optional>
#include <string>

namespace autosize {

// What is not known is empty.
struct Container {
    std::string runtime{};
    std::string id{};
    std::string name{};
    std::string pod{};
    std::string pod_namespace{};
    std::optional<unsigned> user{}; // whose it is, if it is rootless

    bool operator==(const Container&) const = default;

    // "web", "shop/web-0" or "shop/web-0/nginx"; without a name, the start of the id.
    std::string short_name() const;
    // "web (docker)", "web (podman of user 1000)"
    std::string title() const;
};

} // namespace autosize
