// SPDX-License-Identifier: GPL-2.0
// What tcp-autosize-static needs in place of shared libraries.  Debian has no archives of fmt and
// toml++, but their headers hold all of their code.
#define TOML_IMPLEMENTATION
#include <fmt/format-inl.h>
#include <nss.h>
#include <toml++/toml.h>

namespace fmt::detail {
template auto dragonbox::to_decimal<float>(float) noexcept -> dragonbox::decimal_fp<float>;
template auto dragonbox::to_decimal<double>(double) noexcept -> dragonbox::decimal_fp<double>;
template auto thousands_sep_impl<char>(locale_ref) -> thousands_sep_result<char>;
template auto decimal_point_impl<char>(locale_ref) -> char;
} // namespace fmt::detail

namespace {

// To look up a user elsewhere, glibc would load the host's plug-ins, which are for another version.
[[gnu::constructor]] void look_up_users_only_in_files() {
    ::__nss_configure_lookup("passwd", "files");
}

} // namespace
