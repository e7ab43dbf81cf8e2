# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Shaped paths for real programs, inside the VM.  Source it after lib.sh.
#
#   sender -------- router -------- receiver
#   10.N.1.1   <- delay   rate ->   10.N.2.1

RAISED_CEILING=$((512 << 20))

# add_end NAME PATH SUBNET
add_end() {
	[[ -e /run/netns/$1 ]] || ip netns add "$1"
	ip -n router link add "$1$2" up type veth peer name "wire$2" netns "$1"
	ip -n router address add "10.$2.$3.2/24" dev "$1$2"
	ip -n "$1" -batch - <<-EOT
		link set wire$2 up
		address add 10.$2.$3.1/24 dev wire$2
		route add 10.$2.0.0/16 via 10.$2.$3.2
	EOT
}

# add_path N MBIT RTT-MS: the queue holds one round trip of data, and the bucket one millisecond.
add_path() {
	local bytes_per_ms=$(($2 * 1000 / 8))

	[[ -e /run/netns/router ]] || ip netns add router
	ip netns exec router sysctl -q net.ipv4.ip_forward=1
	add_end sender "$1" 1
	add_end receiver "$1" 2
	tc -n router -batch - <<-EOT
		qdisc add dev sender$1 root netem delay ${3}ms limit 1000000
		qdisc add dev receiver$1 root tbf rate ${2}mbit burst $bytes_per_ms \
			limit $((bytes_per_ms * $3))
	EOT
}

raise_ceilings() {
	ip netns exec sender sysctl -q net.ipv4.tcp_wmem="4096 16384 $RAISED_CEILING"
	ip netns exec receiver sysctl -q net.ipv4.tcp_rmem="4096 131072 $RAISED_CEILING"
}

enable_module() {
	insmod "${TCP_AUTOSIZE_KO:?}" allow_untested=1
	sysctl -q net.tcp_autosize.enable=1
}

# sample_memory STOP-FILE: the bytes queued in both ends' sockets, a line for each look.
sample_memory() {
	until [[ -e $1 ]]; do
		{ ss -N sender -Htm && ss -N receiver -Htm; } |
			awk -F '[(,)]' '{ for (i = 1; i <= NF; i++) if ($i ~ /^[rw][0-9]+$/) sum += substr($i, 2) }
				END { print sum + 0 }'
		sleep 0.05
	done
}

# mean FILE DIVISOR
mean() {
	awk -v unit="$2" '{ sum += $1 } END { if (!NR) exit 1; print sum / NR / unit }' "$1" ||
		die "the traffic ended before anything was measured"
}

# spread COLUMN: the median of the input's lines, and their range.
spread() {
	cut -d' ' -f"$1" | sort -g | awk '{ value[NR] = $1 }
		END { printf "%.0f (%.0f-%.0f)", value[int((NR + 1) / 2)], value[1], value[NR] }'
}

# nginx_config DIRECTORY: serves it, from one process.
nginx_config() {
	cat <<-EOT
		daemon off;
		master_process off;
		pid $1/pid;
		events { worker_connections 1024; }
		http {
			access_log off;
			sendfile on;
			$(printf "%s_temp_path $1/temp;" client_body proxy fastcgi uwsgi scgi)
			server { listen 80; root $1; }
		}
	EOT
}
