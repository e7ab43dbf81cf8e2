#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time --memory 3G
# kernels: any
#
# Debian's containerd: through ctr, and through its CRI as a kubelet would drive it.

# shellcheck source=selftests/containers/lib/host.sh
. "$(dirname "$0")/lib/host.sh"
# shellcheck source=selftests/containers/lib/cri.sh
. "$(dirname "$0")/lib/cri.sh"

# With a driver, each container is a pod.
kubelet=
ctr_driver=cgroupfs

# ctr_run NAME ROLE OPTION...
ctr_run() {
	local cgroup=()

	[[ $ctr_driver == cgroupfs ]] ||
		cgroup=(--runc-systemd-cgroup --cgroup "system.slice:containerd:$1")
	play "$2" ctr run --net-host "${cgroup[@]}" "${@:3}" $IMAGE "$1"
}

run() {
	local name=once-$SRANDOM

	[[ $kubelet ]] || { ctr_run $name "$1" --rm && return; }
	start_pod "$kubelet" $name "$1"
	wait_for 60 grep -s window_scale /run/pods/$name
}

start() {
	local labels=("${@:3}")

	if [[ $kubelet ]]; then
		start_pod "$kubelet" "$@"
	else
		ctr_run "$1" "$2" --detach --null-io "${labels[@]/#/--annotation=}"
	fi
}

remove_all() {
	remove_pods
	ctr task list --quiet | xargs -r ctr task delete --force 2>/dev/null
	ctr container list --quiet | xargs -r ctr container delete
}

be_a_kubelet() {
	kubelet=$1
	start_containerd "$1"
	wait_for 60 cri_is_up
}

# Its containers go on running.
check_a_restart_of_containerd() {
	systemctl restart containerd
	wait_for 60 cri_is_up
	start later idle tcp-autosize/send-budget=3M
	wait_for 60 has_send_budget later 3
	has_send_budget modest 2
}

test_1_a_victim_keeps_its_rate() {
	check_a_victim_keeps_its_rate
}

test_2_annotations_hold_through_restarts() {
	check_the_first_connection_is_covered
	systemctl start tcp-autosized
	check_labels containerd '^/default/modest$'
	check_a_restart_of_the_daemon_changes_nothing
	check_a_restart_of_containerd
}

test_3_the_systemd_driver() {
	ctr_driver=systemd
	check_the_first_connection_is_covered
	systemctl start tcp-autosized
	check_labels containerd '^/system.slice/containerd-modest.scope$'
}

test_4_a_victim_pod_keeps_its_rate() {
	be_a_kubelet systemd
	check_a_victim_keeps_its_rate
}

test_5_pods_under_the_systemd_driver() {
	be_a_kubelet systemd
	check_the_first_connection_is_covered
	systemctl start tcp-autosized
	check_labels kubernetes '^/kubepods.slice/kubepods-burstable.slice/[^/]*$'
	expect_contains "$(tcp-autosize sockets --cgroup shop/modest)" 'shop/modest/app (kubernetes)'
	check_a_restart_of_the_daemon_changes_nothing
	check_a_restart_of_containerd
}

test_6_pods_under_the_cgroupfs_driver() {
	be_a_kubelet cgroupfs
	check_the_first_connection_is_covered
	systemctl start tcp-autosized
	check_labels kubernetes '^/kubepods/burstable/[^/]*$'
}

prepare_host
start_containerd systemd
import_image
run_tests
