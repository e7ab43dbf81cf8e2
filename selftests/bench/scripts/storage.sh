#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Twelve direct reads or writes of 32 MiB, over 1 Gbit/s and 80 ms with a queue of 10 MB.
#
#   storage.sh [--kernel SERIES] nfs|nbd|nvme read|write [stock|raised|autosize]...
#
# It prints the Mbit/s of each variant, from one run in a fresh VM.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"
# shellcheck source=selftests/bench/scripts/path.sh
. "$TOP/selftests/bench/scripts/path.sh"

BLOCK_MIB=32
BLOCKS=12

# measure KIND DIRECTION VARIANT
measure() {
	local ends

	# shellcheck source=selftests/storage/lib/servers.sh
	. "$TOP/selftests/storage/lib/servers.sh"
	add_storage_path "$2" $((BLOCKS * BLOCK_MIB)) rate=1Gbit/s rtt=80ms queue=10MB
	[[ $3 != raised ]] || set_ceilings "$RAISED_CEILING" "$RAISED_CEILING"
	[[ $3 != autosize ]] || enable_module
	"serve_$1"
	"attach_$1"
	ends=("if=$DISK" iflag=direct of=/dev/null)
	[[ $2 == read ]] || ends=(if=/dev/zero "of=$DISK" oflag=direct conv=notrunc)
	dd "${ends[@]}" bs=${BLOCK_MIB}M count=$BLOCKS 2>&1 |
		awk -v variant="$3" '/copied/ { printf "%s %.0f\n", variant, $1 * 8 / $(NF - 3) / 1e6 }'
}

if [[ ${TCP_AUTOSIZE_VM:-} ]]; then
	measure "$@"
	exit
fi

kernel=6.12
case ${1:-} in
-h | --help) usage && exit ;;
--kernel) kernel=${2:-} && shift && shift ;;
esac
[[ ${1:-} == @(nfs|nbd|nvme) ]] || die "name nfs, nbd or nvme (see --help)"
[[ ${2:-} == @(read|write) ]] || die "name read or write (see --help)"
variants=("${@:3}")
((${#variants[@]})) || variants=(stock raised autosize)

"$TOP/selftests/storage/lib/packages.sh"
for variant in "${variants[@]}"; do
	[[ $variant == @(stock|raised|autosize) ]] || die "unknown variant '$variant' (see --help)"
	"$SCRIPTS/vm.sh" --kernel "$kernel" --virtual-time --memory 8G --timeout 3600 -- \
		"$TOP/selftests/bench/scripts/storage.sh" "$1" "$2" "$variant"
done
