# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What the tests of storage share.  Their kernel ceilings are far too low for their paths.

# shellcheck source=selftests/lib/guest.sh
. "$(dirname "${BASH_SOURCE[0]}")/../../lib/guest.sh"
# shellcheck source=selftests/storage/lib/servers.sh
. "$TOP/selftests/storage/lib/servers.sh"

LOW_CEILING=$((256 << 10))
declare -A PORTS=([nfs]=2049 [nbd]=10809 [nvme]=4420)

# begin KIND write|read MIB PATH-KEY=VALUE...: with the host's rule enabled.
begin() {
	kind=$1
	add_storage_path "$2" "$3" bucket=70kB "${@:4}"
	set_ceilings $LOW_CEILING $LOW_CEILING
	load_module
	sysctl -q net.tcp_autosize.enable=1
	"serve_$kind"
	"attach_$kind"
}

reconnect() {
	"detach_$kind"
	"attach_$kind"
}

tear_down() {
	[[ -z ${DISK:-} ]] || "detach_$kind"
	"stop_$kind"
	remove_storage_path
	[[ ! -d /sys/module/tcp_autosize ]] || rmmod tcp_autosize
}

# write_checked MIB and read_checked MIB: new random data, which must arrive whole.
write_checked() {
	head -c "$1M" /dev/urandom >"$SCRATCH/data"
	dd "if=$SCRATCH/data" "of=$DISK" bs="$1M" oflag=direct conv=notrunc status=none
	cmp -n "$1M" "$SCRATCH/data" "$BACKING"
}

read_checked() {
	head -c "$1M" /dev/urandom | dd "of=$BACKING" conv=notrunc bs=1M status=none
	dd "if=$DISK" bs="$1M" count=1 iflag=direct status=none | cmp -n "$1M" - "$BACKING"
}

# any_socket CONDITION: the jq expression is true of one end of the storage's connections.
any_socket() {
	holds "any(.sockets[] | select(.local.port == ${PORTS[$kind]} or .remote.port == ${PORTS[$kind]}); $1)" \
		sockets
}

# is_raised send|recv
is_raised() {
	any_socket ".$1.buffer > $LOW_CEILING"
}

# for_each_kind FUNCTION: defines a test of that name for NFS, NBD and NVMe/TCP.
for_each_kind() {
	local each

	for each in nfs nbd nvme; do
		eval "test_${each}_$1() { $1 $each; }"
	done
}
