// SPDX-License-Identifier: GPL-2.0
// From the module's netlink attributes to plain data.
#pragma once

#include "kernel/kernel.h"
#include "kernel/netlink.h"

namespace autosize {

Rule decode_rule(const netlink::Attributes& attributes);
Connection decode_connection(const netlink::Attributes& attributes);
Counter decode_counter(const netlink::Attributes& attributes);
Policy decode_policy(const netlink::Attributes& attributes);

} // namespace autosize
