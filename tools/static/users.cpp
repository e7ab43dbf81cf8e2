// SPDX-License-Identifier: GPL-2.0
// A static program looks up users only in /etc/passwd.  For any other source glibc would load the
// host's plug-ins, which are made for another version of it.
#include <nss.h>

namespace {

[[gnu::constructor]] void look_up_users_only_in_files() {
    ::__nss_configure_lookup("passwd", "files");
}

} // namespace
