# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# nginx and curl on the paths of path.sh.  Their process ids are added to the array 'children'.

# This is for the host.  Installing the package would start a server there.
unpack_nginx() {
	cached nginx unpack_packages nginx
}

# start_nginx NAMESPACE [DIRECTIVES]: serves /file, which is large.
start_nginx() {
	local root

	root=$(mktemp -d)
	truncate -s 8G "$root/file"
	nginx_config "$root" "${2:-}" >"$root/nginx.conf"
	ip netns exec "$1" "$CACHE/nginx/usr/sbin/nginx" -e stderr -c "$root/nginx.conf" &
	children+=($!)
	until [[ $(ss -N "$1" -Htl) ]]; do
		kill -0 "${children[-1]}" 2>/dev/null || die "nginx did not start"
		sleep 0.05
	done
}

fetch() {
	ip netns exec receiver curl --silent --no-progress-meter --noproxy '*' "$@" >/dev/null &
	children+=($!)
}

# progress SERVER: the time, the bytes that its clients have read, and their number.
progress() {
	ss -N receiver -HOtin dst "$1:80" |
		awk '{ unread += $2; sub(/.*bytes_received:/, ""); received += $1 }
			END { getline now <"/proc/uptime"; printf "%s %.0f %d\n", now + 0, received - unread, NR }'
}

# goodput SERVER CLIENTS PROGRESS-BEFORE
goodput() {
	echo "$3 $(progress "$1")" |
		awk -v clients="$2" '$3 != clients || $6 != clients { exit 1 }
			{ print ($5 - $2) * 8 / ($4 - $1) / 1e6 }' ||
		die "not all $2 clients of $1 stayed connected"
}
