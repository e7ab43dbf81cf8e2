#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time --memory 3G
# kernels: any
#
# Debian's Podman: as root, as Quadlet runs it, and rootless.

# shellcheck source=selftests/containers/lib/host.sh
. "$(dirname "$0")/lib/host.sh"

podman=(podman)
options=()

run() {
	play "$1" "${podman[@]}" run --rm "${options[@]}" $IMAGE
}

start() {
	local labels=("${@:3}")

	play "$2" "${podman[@]}" run --detach --name "$1" "${options[@]}" \
		"${labels[@]/#/--annotation=}" $IMAGE >/dev/null
}

remove_all() {
	"${podman[@]}" rm --all --force </dev/null >/dev/null
}

test_1_a_victim_keeps_its_rate() {
	check_a_victim_keeps_its_rate
}

test_2_the_first_connection_is_covered() {
	check_the_first_connection_is_covered
}

# Podman has no daemon to restart, only containers.
test_3_annotations_hold_through_restarts() {
	local id

	cover
	check_labels podman '^/machine.slice/libpod-'
	expect_holds '.rules | length == 4' status
	check_a_restart_of_the_daemon_changes_nothing
	id=$(tcp-autosize status --cgroup modest --json | jq '.rules[0].cgroup_id')
	podman restart modest >/dev/null
	wait_for 60 has_rule modest ".cgroup_id != $id and .send.budget == 2 * $MIB"
}

test_3_labels_are_not_ignored_in_silence() {
	cover
	play idle podman run --detach --name labelled --label tcp-autosize/send-budget=256K $IMAGE >/dev/null
	wait_for 60 daemon_said "labelled (podman) gets the defaults, because Podman's labels"
}

test_4_the_cgroupfs_driver() {
	podman+=(--cgroup-manager cgroupfs)
	check_the_first_connection_is_covered
	systemctl start tcp-autosized
	check_labels podman '^/libpod_parent/libpod-'
}

# Podman 4.3 has no Quadlet yet.  These are the options that its units have.
test_5_a_unit_like_quadlets() {
	local unit=(systemd-run --quiet --property Delegate=yes --property KillMode=mixed)
	local container=(podman run --rm --cgroups=split)

	cover
	play idle "${unit[@]}" --unit web "${container[@]}" --name systemd-web \
		--annotation tcp-autosize/send-budget=2M $IMAGE
	wait_for 60 has_send_budget systemd-web 2
	has_rule systemd-web '(.name | startswith("/system.slice/web.service/libpod-payload-"))'
	systemctl stop web tcp-autosized
	expect_eq "$(figure window_scale play scale "${unit[@]}" --pipe "${container[@]}" $IMAGE)" \
		$LARGE_SCALE
}

test_6_rootless() {
	useradd --create-home --uid 1000 tenant
	loginctl enable-linger tenant
	systemctl start user@1000
	cd /
	podman=(systemd-run --quiet --pipe --wait --machine tenant@ --user --property KillMode=process
		podman)
	options=(--network host)
	install -m 644 /root/load.tar /home/tenant/
	"${podman[@]}" import --quiet /home/tenant/load.tar $IMAGE </dev/null >/dev/null

	check_the_first_connection_is_covered
	systemctl start tcp-autosized
	start modest idle tcp-autosize/send-budget=2M
	wait_for 60 has_send_budget modest 8

	# The unit keeps the daemon out of home directories, until the manual's drop-in lets it in.
	manual_file rootless.conf >/etc/systemd/system/tcp-autosized.service.d/rootless.conf
	systemctl daemon-reload
	systemctl restart tcp-autosized
	wait_for 60 has_send_budget modest 2
	has_rule modest '.container.user == 1000'
}

prepare_host
podman import --quiet /root/load.tar $IMAGE >/dev/null
run_tests
