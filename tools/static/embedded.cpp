// SPDX-License-Identifier: GPL-2.0
// The code of toml++ and of Debian 12's fmt, which their headers hold.  With it inside, a program
// can be linked statically, and its package installs where those libraries have other versions.
#define TOML_IMPLEMENTATION
#include <fmt/core.h>
#include <toml++/toml.h>

#if FMT_VERSION / 10000 == 9
#include <fmt/format-inl.h>

namespace fmt::detail {
template auto dragonbox::to_decimal<float>(float) noexcept -> dragonbox::decimal_fp<float>;
template auto dragonbox::to_decimal<double>(double) noexcept -> dragonbox::decimal_fp<double>;
template auto thousands_sep_impl<char>(locale_ref) -> thousands_sep_result<char>;
template auto decimal_point_impl<char>(locale_ref) -> char;
} // namespace fmt::detail
#endif
