# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The programs of programs.sh, inside the VM.  Source it after path.sh.  For each NAME,
# start_NAME prepares it, and each function that MEASURES[NAME] names prints one figure.

# shellcheck disable=SC2034
declare -A MEASURES=([redis]='redis_drops' [postgresql]='postgresql_copy_ms postgresql_result_ms'
	[rsync]='rsync_ms' [nginx]='nginx_file_ms nginx_replies_ms')
WORK=/tmp/programs
ROOT=$WORK/root
POSTGRESQL=$ROOT/usr/lib/postgresql/15/bin
# Three seconds of the path, so that the module has time to step in.
FILE_SIZE=18M

# enter_guest UNPACKED-PACKAGES: PostgreSQL's user must reach them, and sshd clears the environment.
enter_guest() {
	local end

	mkdir -p "$ROOT"
	mount --bind "$1" "$ROOT"
	find "$ROOT" -path '*/lib/x86_64-linux-gnu/lib*.so*' -exec cp -snt /usr/lib/x86_64-linux-gnu {} +
	PATH=$ROOT/usr/bin:$ROOT/usr/sbin:$PATH
	add_paths 50:30 200:30
	for end in sender receiver; do
		ip -n "$end" link set lo up
		ip netns exec "$end" sysctl -q net.ipv4.tcp_no_metrics_save=1
	done
}

# await WHAT COMMAND...
await() {
	local tries

	for ((tries = 0; tries < 600; tries++)); do
		! "${@:2}" >/dev/null 2>&1 || return 0
		sleep 0.1
	done
	die "$1 did not start"
}

listens() {
	[[ $(ss -N "$1" -Htl "sport = $2") ]]
}

milliseconds() {
	local start=${EPOCHREALTIME/./}

	"$@" >/dev/null
	echo $(((${EPOCHREALTIME/./} - start) / 1000))
}

start_redis() {
	local options=(--save '' --protected-mode no --dir "$WORK" --daemonize yes)

	ip netns exec sender redis-server "${options[@]}" --unixsocket "$WORK/primary" \
		--repl-diskless-sync-delay 0 --client-output-buffer-limit 'replica 1mb 0 0' >/dev/null
	ip netns exec receiver redis-server "${options[@]}" --unixsocket "$WORK/replica" >/dev/null
	await Redis redis-cli -s "$WORK/primary" ping
	await Redis redis-cli -s "$WORK/replica" ping
}

redis_figure() {
	redis-cli -s "$WORK/$1" info | tr -d '\r' | sed -n "s/^$2://p"
}

replica_is_up() {
	[[ $(redis_figure replica master_link_status) == up ]]
}

# How often the primary drops its replica, over two bursts of 0.8 MB and six of 2 MB.
redis_drops() {
	local values

	redis-cli -s "$WORK/replica" replicaof 10.1.1.1 6379 >/dev/null
	await 'the replica' replica_is_up
	sleep 1.5
	redis-cli -s "$WORK/primary" config resetstat >/dev/null
	for values in 80 80 200 200 200 200 200 200; do
		redis-benchmark -s "$WORK/primary" -t set -c 1 -d 10000 -n "$values" -q >/dev/null
		sleep 1.5
	done
	await 'the replica' replica_is_up
	echo $(($(redis_figure primary sync_full) + $(redis_figure primary sync_partial_ok)))
	redis-cli -s "$WORK/replica" replicaof no one >/dev/null
}

as_nobody() {
	(cd / && ip netns exec "$1" setpriv --reuid nobody --regid nogroup --clear-groups "${@:2}")
}

start_postgresql() {
	local end

	install -d -o nobody "$WORK/sender" "$WORK/receiver"
	as_nobody sender "$POSTGRESQL/initdb" -D "$WORK/sender" -U bench --no-sync --no-locale -A trust >/dev/null
	echo 'host all all 10.0.0.0/16 trust' >>"$WORK/sender/pg_hba.conf"
	cp -a "$WORK/sender/." "$WORK/receiver"
	for end in sender receiver; do
		as_nobody "$end" "$POSTGRESQL/pg_ctl" -D "$WORK/$end" -l "$WORK/$end/log" -t 600 start \
			-o "-h 0.0.0.0 -k $WORK/$end -c fsync=off -c jit=off -c autovacuum=off" >/dev/null
	done
	head -c "$FILE_SIZE" /dev/zero | tr '\0' x | fold -w 1000 >"$WORK/rows"
	query sender 10.0.2.1 'create unlogged table lines (line text)' >/dev/null
}

# query END SERVER SQL
query() {
	ip netns exec "$1" "$POSTGRESQL/psql" -XAt -h "$2" -U bench postgres -c "$3"
}

postgresql_copy_ms() {
	query sender 10.0.2.1 'truncate lines' >/dev/null
	milliseconds query sender 10.0.2.1 "\\copy lines from $WORK/rows"
}

postgresql_result_ms() {
	milliseconds query receiver 10.0.1.1 "select repeat('x', 1000) from generate_series(1, 18000)"
}

start_rsync() {
	ssh-keygen -q -t ed25519 -N '' -f "$WORK/key"
	grep -q ^sshd: /etc/passwd || echo 'sshd:x:990:65534::/run/sshd:/usr/sbin/nologin' >>/etc/passwd
	mkdir -p /run/sshd
	ip netns exec receiver "$ROOT/usr/sbin/sshd" -f /dev/null -h "$WORK/key" -o StrictModes=no \
		-o "AuthorizedKeysFile=$WORK/key.pub" -o "SetEnv=HOME=$WORK"
	await sshd listens receiver 22
	truncate -s "$FILE_SIZE" "$WORK/original"
}

rsync_ms() {
	local ssh="ssh -F /dev/null -q -i $WORK/key -o BatchMode=yes -o StrictHostKeyChecking=no"

	rm -f "$WORK/copy"
	milliseconds ip netns exec sender rsync -e "$ssh -o UserKnownHostsFile=/dev/null" \
		--rsync-path "$ROOT/usr/bin/rsync" "$WORK/original" "root@10.0.2.1:$WORK/copy"
}

start_nginx() {
	truncate -s "$FILE_SIZE" "$WORK/file"
	truncate -s 1M "$WORK/reply"
	nginx_config "$WORK" >"$WORK/nginx.conf"
	ip netns exec sender nginx -e stderr -c "$WORK/nginx.conf" >/dev/null 2>&1 &
	await nginx listens sender 80
}

fetch() {
	ip netns exec receiver curl --silent --fail --noproxy '*' "$@"
}

nginx_file_ms() {
	milliseconds fetch http://10.0.1.1/file
}

# On one connection.
nginx_replies_ms() {
	milliseconds fetch 'http://10.0.1.1/reply?[1-10]'
}
