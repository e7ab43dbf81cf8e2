#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Unpack Debian's NFS and NBD servers into the cache.  Installing them would start them here.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"

cached storage unpack_with_libraries nfs-kernel-server nbd-server nbd-client
