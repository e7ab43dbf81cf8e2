# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For the stages.  Their tests run in the order of their names, and each builds on the last.
#
#   nginx 10.0.1.1 ---- 1 Gbit/s, 20 ms ---- namespace "receiver" 10.0.2.1, curl

# shellcheck source=selftests/lib/guest.sh
. "$(dirname "${BASH_SOURCE[0]}")/../../lib/guest.sh"

NGINX=/system.slice/nginx.service
FILE=/var/www/html/file

prepare_host() {
	useradd --create-home --shell /bin/bash newcomer
	echo 'newcomer ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/newcomer
	cp -r "$TOP/build" ~newcomer/
	echo 'APT::Get::Assume-Yes "true";' >/etc/apt/apt.conf.d/test

	head -c 32M /dev/urandom >$FILE
	echo 'send_timeout 1d;' >/etc/nginx/conf.d/test.conf
	systemctl reload nginx

	"$TOP/selftests/install/vm/use-ccache.sh"

	# They would only compete for the CPU.
	systemctl mask --quiet --now {apt-daily,apt-daily-upgrade,man-db,dpkg-db-backup}.timer
}

# as_newcomer: run standard input as an ordinary user who may use sudo, beside the packages.
as_newcomer() {
	local script

	script=$(cat)
	runuser --login newcomer --command "export LANG=$LANG; set -eo pipefail; $script" </dev/null 2>&1
}

# instructions PAGE HEADING: that section's blocks as a script.  A block of a config opens with
# its path.  The packages are built already.
instructions() {
	awk -v heading="## $2" '
		/^## / && !kind { here = $0 == heading }
		!here { next }
		/^```/ { if (kind && kind != "sh") print "END"; kind = substr($0, 4); first = 1; next }
		kind && kind != "sh" && first { print "sudo mkdir -p $(dirname " $2 ")"
			print "sudo tee " $2 " >/dev/null <<\\END" }
		kind { sub(/^make deb( && )?/, ""); print; first = 0; found = 1 }
		END { exit !found }' "$TOP/$1" || fail "$1 has no commands under '$2'"
}

# follow PAGE HEADING: do as the manual says.  What that prints is left in $OUTPUT.
follow() {
	local script

	script=$(instructions "$@")
	expect_status 0 as_newcomer <<<"$script"
}

# has_rule CGROUP [CONDITION]
has_rule() {
	holds ".rules | any(.name == \"$1\" and ${2:-true})" status
}

# The one download could fall into its control group.
remove_guard() {
	wait_for 120 has_rule $NGINX '.settings.sample == 90'
	sed -i /^guard/d /etc/tcp-autosize/config.d/nginx.toml
	systemctl reload tcp-autosized
	wait_for 120 has_rule $NGINX '.settings.sample == 100'
}

nginx_is_managed() {
	holds ".sockets | any(.process == \"nginx\" and .rule == \"$NGINX\" and .send.managed and
		.send.bytes > 0 and (.observed | not))" sockets
}

is_loaded() {
	[[ -d /sys/module/tcp_autosize ]]
}

# built_for: the series of the kernels that have the module, on one line.
built_for() {
	dkms status tcp-autosize | sed -n 's/^[^ ]* \(6\.[0-9]*\).*: installed$/\1/p' | sort -V | xargs
}

daemon_pid() {
	systemctl show --value --property MainPID tcp-autosized
}

# A download that stops after a first part, until finish_download.
start_download() {
	[[ -e /run/netns/receiver ]] || PATH+=:$TOP/build add_peer rate=1Gbit/s rtt=20ms queue=2MB
	rm -f /run/download.*
	mkfifo /run/download.go
	systemd-run --quiet ip netns exec receiver sh -c "curl -sS http://10.0.1.1/${FILE##*/} |
		{ head -c 2M; touch /run/download.begun; cat /run/download.go -; } >/run/download.part
		mv /run/download.part /run/download.done"
	wait_for 120 test -e /run/download.begun
}

finish_download() {
	[[ $(ss -Ht state established sport = :80) ]] || fail "the download's connection has ended early"
	: >/run/download.go
	wait_for 120 test -e /run/download.done
	cmp $FILE /run/download.done
}

# Every path on the disk, less what the system itself writes as it runs.
list_files() {
	find / -xdev \( -path /tmp -o -path /var/tmp -o -path /var/cache -o -path /var/log/journal \
		-o -path /var/backups -o -path /var/lib/systemd/timers \) -prune -o -print | sort
}

expect_packages_configured() {
	expect_eq "$(dpkg --audit)" ""
	expect_eq "$(dpkg-query -W -f '${db:Status-Status} ' tcp-autosize tcp-autosize-dkms)" \
		'installed installed '
}
