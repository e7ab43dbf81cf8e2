#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Print the path of promtool, fetching it into the cache first.  Debian ships it in the
# package of the Prometheus server, and installing that would start the server.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

fill_promtool() {
	unpack_for_guest "$1/package" prometheus
	mv "$1/package/usr/bin/promtool" "$1/"
	rm -r "$1/package"
}

cached "$(for_guest promtool)" fill_promtool
echo "$CACHE/$(for_guest promtool)/promtool"
