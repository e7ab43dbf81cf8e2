#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time --cards virtio
#
# A real driver gives each packet more overhead than veth does, and merges packets by GRO.

# shellcheck source=selftests/bench/scripts/compare.sh
. "$(dirname "$0")/../bench/scripts/compare.sh"

set_up() {
	[[ ${TCP_AUTOSIZE_CARDS:-} ]] || skip "name two cards that are wired to each other in TCP_AUTOSIZE_CARDS"
}

# The link carries 95.6 Mbit/s, of which stock's buffers fill about half.  If slow start ended a
# round early, CUBIC would need another ten seconds to fill it.
test_a_long_path_is_filled_and_every_byte_is_right() {
	without_hystart compare_harm long-fat-cards --verify --rate 100Mbit --rtt 500ms --queue 6MB \
		--measure 9s:11s
	expect '.stock.goodput_mbit < 70 and .autosize.goodput_mbit >= 0.97 * 95.6'
}

# A receive queue comes down by a twelfth of what is read, so 3 MB take 15 s.
test_slow_readers_keep_their_rate_on_less_memory() {
	compare_harm long-fat-cards --verify --rate 100Mbit --rtt 40ms --queue 500kB --flows 2 \
		--read-rate 2.5MB/s --measure 18s:20s
	expect_the_goodput_of_stock
	expect '.autosize.memory_mib <= 0.25 * .stock.memory_mib'
}

run_tests
