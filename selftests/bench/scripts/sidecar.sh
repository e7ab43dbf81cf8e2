#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# nginx as a sidecar, without buffering.  It fetches over 200 Mbit/s and 30 ms for six clients on
# loopback, which read 400 kB/s each.
#
#   sidecar.sh steady|curl [stock|autosize|loopback]...
#
# A steady client reads every 10 ms.  curl --limit-rate empties its socket and then rests.
# 'loopback' is the module with loopback=1.  For one run of each in a fresh VM, it prints the MiB
# that are queued on loopback at seconds 16 and 40, and the clients' Mbit/s over the whole run.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"
# shellcheck source=selftests/bench/scripts/path.sh
. "$TOP/selftests/bench/scripts/path.sh"
# shellcheck source=selftests/bench/scripts/web.sh
. "$TOP/selftests/bench/scripts/web.sh"

CLIENTS=6

start_curl() {
	fetch --limit-rate 400000 http://127.0.0.1/file
}

start_steady() {
	ip netns exec receiver tcp-autosize-testbed get 127.0.0.1 80 read_rate=400kB/s &
	children+=($!)
}

queued_mib() {
	ss -N receiver -Htm dst 127.0.0.1 | sum_queued | awk '{ print $1 / 2 ^ 20 }'
}

# measure CLIENT VARIANT
measure() {
	local children=() start early

	add_paths 200:30
	[[ $2 == stock ]] || enable_module
	[[ $2 != loopback ]] || sysctl -q net.tcp_autosize.loopback=1
	start_nginx sender
	start_nginx receiver 'location / { proxy_pass http://10.0.1.1; proxy_buffering off; }'
	for _ in $(seq $CLIENTS); do
		"start_$1"
	done
	until start=$(progress 127.0.0.1) && [[ $start == *" $CLIENTS" ]]; do
		sleep 0.01
	done
	sleep 16
	early=$(queued_mib)
	sleep 24
	printf '%s %.1f %.1f %.1f\n' "$2" "$early" "$(queued_mib)" "$(goodput 127.0.0.1 $CLIENTS "$start")"
	kill "${children[@]}"
}

if [[ ${TCP_AUTOSIZE_VM:-} ]]; then
	measure "$@"
	exit
fi

[[ ${1:-} != @(-h|--help) ]] || { usage && exit; }
[[ ${1:-} == @(steady|curl) ]] || die "name steady or curl (see --help)"
variants=("${@:2}")
((${#variants[@]})) || variants=(stock autosize loopback)

unpack_nginx
for variant in "${variants[@]}"; do
	[[ $variant == @(stock|autosize|loopback) ]] || die "unknown variant '$variant' (see --help)"
	"$SCRIPTS/vm.sh" --virtual-time --memory 8G --timeout 3600 -- \
		"$TOP/selftests/bench/scripts/sidecar.sh" "$1" "$variant"
done
