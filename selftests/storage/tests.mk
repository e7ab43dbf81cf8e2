# SPDX-License-Identifier: GPL-2.0
#
# The servers are fetched now, because a guest has no network.

.PHONY: storage-servers
check-programs: $(foreach test,storage/raising storage/failures,$(call if_chosen,$(test),storage-servers))
storage-servers:
	@selftests/storage/lib/packages.sh
