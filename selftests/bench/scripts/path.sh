# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Shaped paths for real programs, inside the VM.  Source it after lib.sh.
#
#   sender -------- router -------- receiver
#   10.N.1.1   <- delay   rate ->   10.N.2.1

RAISED_CEILING=$((512 << 20))

# add_paths MBIT:RTT-MS...: each queue holds one round trip of data.
add_paths() {
	local path keys=()

	for path; do
		keys+=(and "rate=${path%:*}Mbit/s" "rtt=${path#*:}ms" "queue=$((${path%:*} * 125 * ${path#*:}))B")
	done
	tcp-autosize-testbed network "${keys[@]:1}"
}

raise_ceilings() {
	ip netns exec sender sysctl -q net.ipv4.tcp_wmem="4096 16384 $RAISED_CEILING"
	ip netns exec receiver sysctl -q net.ipv4.tcp_rmem="4096 131072 $RAISED_CEILING"
}

enable_module() {
	insmod "${TCP_AUTOSIZE_KO:?}" allow_untested=1
	sysctl -q net.tcp_autosize.enable=1
}

# Sums the queued bytes in the output of 'ss -m'.
sum_queued() {
	awk -F '[(,)]' '{ for (i = 1; i <= NF; i++) if ($i ~ /^[rw][0-9]+$/) sum += substr($i, 2) }
		END { print sum + 0 }'
}

# sample_memory STOP-FILE: the bytes queued in both ends' sockets, a line for each look.
sample_memory() {
	until [[ -e $1 ]]; do
		{ ss -N sender -Htm && ss -N receiver -Htm; } | sum_queued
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

# nginx_config DIRECTORY [DIRECTIVES]: serves it, from one process.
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
			server { listen 80; root $1; ${2:-} }
		}
	EOT
}
