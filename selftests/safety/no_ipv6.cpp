// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time --append ipv6.disable=1
// kernels: any
#include "fixture.h"

namespace selftest {
namespace {

TEST_F(Safety, WithoutIPv6) {
    ASSERT_EQ(error_of([this] { return Socket(network.sender(), Family::ipv6); }), EAFNOSUPPORT);
    expect_sized(Stream(connect(network)));
}

} // namespace
} // namespace selftest
