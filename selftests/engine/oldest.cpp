// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: 5.10
//
// The module cannot be built for this kernel, so it is not among those that tests are run on.
#include "selftests/engine/sizing.h"
