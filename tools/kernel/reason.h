// SPDX-License-Identifier: GPL-2.0
// Why a buffer has its size, in one word and in a phrase.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "tcp_autosize.h"

namespace autosize {

// An enum tcp_autosize_reason, or a number that a newer module has added to it.
enum class Reason : std::uint32_t {};

constexpr bool is_managed(Reason reason) {
    return reason < Reason{TCP_AUTOSIZE_REASON_UNMANAGED};
}

std::string to_string(Reason reason);
std::string explain(Reason reason);

// "3 are idle"
std::string so_many_are(std::size_t count, Reason reason);

} // namespace autosize
