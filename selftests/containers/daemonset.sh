#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time --memory 3G
# kernels: any
#
# Today's image under the manifest of version 0.2.0, which reads containerd's bundles and has no
# token.  It runs under 'podman kube play', beside pods.

# shellcheck source=selftests/containers/lib/host.sh
. "$(dirname "$0")/lib/host.sh"
# shellcheck source=selftests/containers/lib/cri.sh
. "$(dirname "$0")/lib/cri.sh"

DAEMON=tcp-autosize-pod-0-daemon

remove_all() {
	podman logs $DAEMON 2>&1 | tail -n 20
	remove_pods
}

# Podman 4.3 knows no DaemonSet, and on one node a Deployment is the same.  It also refuses a port's
# declaration in the host's network.
play_manifests() {
	{
		cat "$TOP/tools/kubernetes/configmap.yaml"
		echo ---
		sed 's/^kind: DaemonSet$/kind: Deployment/; / ports:$/,/containerPort/d' \
			"$TOP/selftests/containers/lib/released-daemonset.yaml"
	} | podman kube play --quiet "$@" -
}

# update_volume SED-SCRIPT: as the kubelet does.  Podman's volume begins with a plain file.
update_volume() (
	local version=..$SRANDOM

	cd "$(podman volume inspect --format '{{.Mountpoint}}' tcp-autosize)"
	mkdir $version
	sed "$1" config.toml >$version/config.toml
	ln -s $version ..data_tmp
	mv -T ..data_tmp ..data
	[[ -L config.toml ]] || ln -sf ..data/config.toml .
)

probe() {
	podman exec $DAEMON tcp-autosized --ready
}

probe_says() {
	[[ $(probe 2>&1) == *"$1"* ]]
}

test_the_daemonset_manages_the_nodes_pods() {
	local status pid

	cd "$SCRATCH"
	build_our_image
	play_manifests --start=false
	update_volume ''
	podman pod start tcp-autosize-pod-0
	wait_for 60 probe_says 'not ready: waiting for the module'
	expect_status 1 probe
	load_module
	wait_for 60 probe

	pid=$(podman inspect --format '{{.State.Pid}}' $DAEMON)
	status=$(<"/proc/$pid/status")
	expect_contains "$status" $'CapEff:\t0000000000001000'
	expect_contains "$status" $'NoNewPrivs:\t1'
	[[ $(readlink "/proc/$pid/ns/cgroup") != "$(readlink /proc/1/ns/cgroup)" ]]

	start_pod systemd modest idle tcp-autosize/send-budget=2Mi
	start_pod systemd plain idle
	wait_for 60 has_send_budget modest 2
	has_rule plain ".settings.send_budget == 128 * $MIB"
	expect_contains "$(podman exec $DAEMON tcp-autosize sockets)" 'shop/modest/app (kubernetes)'
	expect_contains "$(curl -sS http://10.0.1.1:9941/metrics)" 'namespace="shop",pod="modest"'

	update_volume 's/128M/4M/'
	wait_for 60 has_send_budget plain 4
	update_volume 's/4M/lots/'
	wait_for 60 probe_says 'the new config was refused'
	has_send_budget plain 4
	expect_eq "$(podman inspect --format '{{.State.Pid}}' $DAEMON)" "$pid"
}

prepare_host
start_containerd systemd
import_image
run_tests
