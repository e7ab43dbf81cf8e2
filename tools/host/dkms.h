// SPDX-License-Identifier: GPL-2.0
// How DKMS is set up on a host.
#pragma once

#include <string>

namespace autosize {

// The certificate of the key that it signs modules with.  The host's files lie under the root.
std::string dkms_certificate(const std::string& root);

} // namespace autosize
