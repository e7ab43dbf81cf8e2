// SPDX-License-Identifier: GPL-2.0
// Asks Kubernetes for the pods of one node.  It asks for their metadata alone, so the server never
// sends a pod's environment.
#pragma once

#include <functional>
#include <string>

namespace autosize::pods {

struct ApiServer {
    std::string url;
    std::string credentials; // the directory with a service account's token and ca.crt
    std::string node;

    // Both throw if the server is away or refuses.
    std::string list() const;
    // Hands on each change since that version, as a line of JSON, for a few minutes.
    void watch(const std::string& version,
               const std::function<void(std::string_view line)>& hear) const;
};

} // namespace autosize::pods
