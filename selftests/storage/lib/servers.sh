# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# One file, served over TCP in the VM.  The client is in the initial namespace, which is the only
# one that NVMe/TCP knows on Linux 6.1.  For each of nfs, nbd and nvme there are four functions:
#
#   serve_KIND, stop_KIND      the server of $BACKING, in the namespace $SERVER_NS
#   attach_KIND, detach_KIND   the client, which makes the file appear as $DISK

SERVERS=${XDG_CACHE_HOME:?}/tcp_autosize/storage
EXPORT=/run/export
BACKING=$EXPORT/disk
NVMET=/sys/kernel/config/nvmet
HUGE_PAGES=/sys/kernel/mm/transparent_hugepage/enabled

# add_storage_path write|read MIB PATH-KEY=VALUE...: the bottleneck lies in the data's direction.
add_storage_path() {
	if [[ $1 == write ]]; then
		SERVER_NS=receiver SERVER_IP=10.0.2.1
		tcp-autosize-testbed network --from-host "${@:3}"
	else
		SERVER_NS=sender SERVER_IP=10.0.1.1
		tcp-autosize-testbed network --to-host "${@:3}"
	fi
	mkdir -p "$EXPORT"
	mount -t tmpfs export "$EXPORT"
	truncate -s "$2M" "$BACKING"
}

remove_storage_path() {
	umount -l "$EXPORT"
	ip -batch - <<<"link del path0"$'\n'"netns del router"$'\n'"netns del $SERVER_NS"
}

# Unlike 'ip netns exec', it leaves the mounts shared with us.
at_server() {
	nsenter "--net=/run/netns/$SERVER_NS" "$@"
}

# set_ceilings SEND RECEIVE: at both ends.
set_ceilings() {
	local settings=("net.ipv4.tcp_wmem=4096 16384 $1" "net.ipv4.tcp_rmem=4096 131072 $2")

	sysctl -q "${settings[@]}"
	at_server sysctl -q "${settings[@]}"
}

# Prints the path of one of Debian's programs.
unpacked() {
	compgen -G "$SERVERS/sbin/$1" || compgen -G "$SERVERS/usr/sbin/$1" || compgen -G "$SERVERS/bin/$1"
}
export LD_LIBRARY_PATH=$SERVERS/usr/lib/x86_64-linux-gnu:$SERVERS/lib/x86_64-linux-gnu

await_port() {
	local tries

	for ((tries = 0; tries < 600; tries++)); do
		[[ -z $(at_server ss -Htl "sport = $1") ]] || return 0
		sleep 0.1
	done
	echo "no server listens on port $1" >&2
	return 1
}

# end_processes PID...
end_processes() {
	local pid

	for pid; do
		# A server's child ends by itself when its client has gone.
		kill -KILL "$pid" 2>/dev/null || true
		while [[ $(ps -o stat= -p "$pid") == [^Z]* ]]; do
			sleep 0.1
		done
	done
}

serve_nfs() {
	modprobe nfsd
	mkdir -p /var/lib/nfs/v4recovery
	touch /var/lib/nfs/{etab,rmtab}
	at_server mount -t nfsd nfsd /proc/fs/nfsd
	at_server "$(unpacked exportfs)" -i -o rw,fsid=0,no_root_squash,no_subtree_check,insecure "*:$EXPORT"
	at_server "$(unpacked rpc.mountd)" --no-nfs-version 3
	at_server "$(unpacked rpc.nfsd)" --no-nfs-version 3 --grace-time 10 --lease-time 10 8
	await_port 2049
}

stop_nfs() {
	at_server "$(unpacked rpc.nfsd)" 0
	# shellcheck disable=SC2046
	end_processes $(pidof rpc.mountd)
	umount /proc/fs/nfsd
}

# attach_nfs [DIRECTORY]
attach_nfs() {
	local point=${1:-/run/nfs}

	modprobe nfsv4
	mkdir -p "$point"
	mount -i -t nfs4 -o "vers=4.1,addr=$SERVER_IP" "$SERVER_IP:/" "$point"
	DISK=$point/disk
	# No file opens until the server's grace period is over.
	: <"$DISK"
}

detach_nfs() {
	umount -i -l "${DISK%/*}"
}

serve_nbd() {
	printf '[generic]\n[disk]\nexportname = %s\n' "$BACKING" >/run/nbd.conf
	at_server "$(unpacked nbd-server)" -C /run/nbd.conf -p /run/nbd.pid
	await_port 10809
}

stop_nbd() {
	# shellcheck disable=SC2046
	end_processes $(pidof nbd-server)
}

attach_nbd() {
	modprobe nbd
	DISK=/dev/nbd0
	"$(unpacked nbd-client)" -N disk "$SERVER_IP" "$DISK" >/dev/null
}

detach_nbd() {
	"$(unpacked nbd-client)" -d "$DISK"
}

serve_nvme() {
	local system=$NVMET/subsystems/disk port=$NVMET/ports/1

	# A path within one kernel hands the server the writer's own pages.  If a fragment spans two huge
	# pages, Linux 6.1 takes the copy for an overrun and panics, with the module or without.
	[[ ! -e $HUGE_PAGES ]] || echo never >"$HUGE_PAGES"
	modprobe nvmet-tcp
	mountpoint -q /sys/kernel/config || mount -t configfs configfs /sys/kernel/config
	if [[ ! -d $system ]]; then
		mkdir "$system" "$system/namespaces/1" "$port"
		echo 1 | tee "$system/attr_allow_any_host" >"$system/namespaces/1/buffered_io"
		printf %s "$BACKING" >"$system/namespaces/1/device_path"
	fi
	echo 1 >"$system/namespaces/1/enable"
	echo tcp >"$port/addr_trtype"
	echo ipv4 >"$port/addr_adrfam"
	echo "$SERVER_IP" >"$port/addr_traddr"
	echo 4420 >"$port/addr_trsvcid"
	at_server ln -s "$system" "$port/subsystems/"
	await_port 4420
}

stop_nvme() {
	rm "$NVMET/ports/1/subsystems/disk"
	echo 0 >"$NVMET/subsystems/disk/namespaces/1/enable"
}

attach_nvme() {
	modprobe nvme-tcp
	echo "transport=tcp,traddr=$SERVER_IP,trsvcid=4420,nqn=disk,nr_io_queues=1,reconnect_delay=1" \
		>/dev/nvme-fabrics
	until DISK=$(compgen -G '/dev/nvme*n1'); do
		sleep 0.1
	done
}

detach_nvme() {
	echo 1 | tee /sys/class/nvme/nvme*/delete_controller >/dev/null
}
