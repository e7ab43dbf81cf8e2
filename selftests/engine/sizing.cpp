// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
#include "selftests/engine/sizing.h"
