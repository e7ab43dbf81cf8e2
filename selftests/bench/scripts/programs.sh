#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Debian's own programs under 'auto', beside the stock kernel.
#
#   programs.sh [--repeats N] [redis|postgresql|rsync|nginx]...
#
# Each program has a fresh VM, in which stock and 'auto' take turns after a run that is not
# counted.  The figures are medians of 3 runs, or of N, with their range.  The status is 1 if a
# median under 'auto' is over 105% of stock's.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"
HERE=$TOP/selftests/bench/scripts
# shellcheck source=selftests/bench/scripts/path.sh
. "$HERE/path.sh"
# shellcheck source=selftests/bench/scripts/programs-guest.sh
. "$HERE/programs-guest.sh"

PACKAGES=(redis-server redis-tools postgresql-15 postgresql-client-15 openssh-server openssh-client
	rsync nginx)

# measure PROGRAM REPEATS UNPACKED-PACKAGES: a line of "measure stock auto" for each run.
measure() {
	local name run stock auto

	enter_guest "$3"
	"start_$1"
	for name in ${MEASURES[$1]}; do
		# Virtual time races ahead while a program is first read from the host.
		"$name" >/dev/null
		for ((run = 0; run < $2; run++)); do
			stock=$("$name")
			enable_module
			auto=$("$name")
			rmmod tcp_autosize
			echo "$name $stock $auto"
		done
	done
}

if [[ ${TCP_AUTOSIZE_VM:-} ]]; then
	measure "$@"
	exit
fi

repeats=3 programs=() harmed=()
while (($#)); do
	case $1 in
	--repeats)
		repeats=$(whole_number "$1" "${2:-}")
		shift
		;;
	redis | postgresql | rsync | nginx) programs+=("$1") ;;
	-h | --help) usage && exit ;;
	*) die "unknown argument '$1' (see --help)" ;;
	esac
	shift
done
((${#programs[@]})) || programs=(redis postgresql rsync nginx)

# Installing the packages would start servers on this machine.
cached programs unpack_with_libraries "${PACKAGES[@]}"
printf '%-22s %22s %22s\n' measure stock auto
for program in "${programs[@]}"; do
	runs=$("$SCRIPTS/vm.sh" --virtual-time --timeout 3600 -- "$HERE/programs.sh" \
		"$program" "$repeats" "$CACHE/programs")
	for name in ${MEASURES[$program]}; do
		stock=$(grep "^$name " <<<"$runs" | spread 2)
		auto=$(grep "^$name " <<<"$runs" | spread 3)
		printf '%-22s %22s %22s\n' "$name" "$stock" "$auto"
		((100 * ${auto%% *} <= 105 * ${stock%% *})) || harmed+=("$name")
	done
done
((${#harmed[@]} == 0)) || die "over 105% of stock: ${harmed[*]}"
