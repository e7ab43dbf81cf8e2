// SPDX-License-Identifier: GPL-2.0
// The files in which tcp-autosize-pods leaves what the API server says of a node's pods.  Each is
// a JSON object with the strings "name" and "namespace", and the object "annotations".
#pragma once

#include <string>

namespace autosize {

inline constexpr const char* pod_directory = "/run/tcp-autosize/pods";

// The name carries the format's version.
inline std::string pod_file_name(const std::string& uid) {
    return uid + ".v1.json";
}

} // namespace autosize
