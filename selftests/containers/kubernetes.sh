#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time --memory 4G --timeout 3600
# kernels: any
#
# The DaemonSet on a real node: etcd, the API server, its controllers, the scheduler and a kubelet.
# There is no network plug-in, so all pods are in the node's network.

# shellcheck source=selftests/containers/lib/host.sh
. "$(dirname "$0")/lib/host.sh"
# shellcheck source=selftests/containers/lib/cri.sh
. "$(dirname "$0")/lib/cri.sh"
# shellcheck source=selftests/containers/lib/cluster.sh
. "$(dirname "$0")/lib/cluster.sh"

CLUSTER=/run/cluster
# That of the service "kubernetes".  With the server itself there, no kube-proxy is needed.
SERVICE_ADDRESS=10.96.0.1

tear_down() {
	if (($?)); then
		tcp-autosize || true
		api /api/v1/events | jq -r '.items[] | .involvedObject.name + ": " + .message' | tail -n 30 || true
		tail -n 8 $CLUSTER/*.log /var/log/pods/*/*/*.log | cut -c -300 || true
	fi
	stop_servers
}

start_node() {
	mkdir $CLUSTER
	cp "$("$TOP/selftests/containers/lib/kubernetes.sh")"/* /usr/bin/
	ip address add $SERVICE_ADDRESS dev lo
	make_cluster $SERVICE_ADDRESS 443
	serve kube-controller-manager --kubeconfig "$KUBECONFIG" --leader-elect=false --secure-port 0 \
		--root-ca-file $CLUSTER/ca.crt --controllers daemonset,resourcequota,root-ca-cert-publisher
	serve kube-scheduler --kubeconfig "$KUBECONFIG" --leader-elect=false --secure-port 0
	# The root is in memory, where the kubelet cannot account for storage.
	cat >$CLUSTER/kubelet.yaml <<-EOF
		apiVersion: kubelet.config.k8s.io/v1beta1
		kind: KubeletConfiguration
		cgroupDriver: systemd
		enableServer: false
		makeIPTablesUtilChains: false
		localStorageCapacityIsolation: false
		evictionHard: {memory.available: 1Mi}
		imageGCHighThresholdPercent: 100
	EOF
	serve kubelet --kubeconfig "$KUBECONFIG" --config $CLUSTER/kubelet.yaml --hostname-override node \
		--node-ip 10.0.1.1
	await api_has /api/v1/nodes/node
	make_namespace shop
}

api_holds() {
	[[ $(api "$1" | jq "$2") == true ]]
}

# Asking takes the API server's time, which the node needs.
await() {
	local tries name

	for ((tries = 0; tries < 150; tries++)); do
		! "$@" || return 0
		for name in "${!SERVERS[@]}"; do
			kill -0 "${SERVERS[$name]}" || fail "$name has ended"
		done
		sleep 2
	done
	fail "still not true after 300 s: $*"
}

start() {
	play "$2" make_pod "$1" node "${3:-{\}}" >/dev/null
}

remove() {
	api "/api/v1/namespaces/shop/pods/$1" --request DELETE >/dev/null
}

has_reported() {
	grep -qs acked_kbit /var/log/pods/shop_"$1"_*/app/0.log
}

# rate NAME: of a new pod, in kbit/s.
rate() {
	start "$1" rate
	await has_reported "$1"
	figure acked_kbit cat /var/log/pods/shop_"$1"_*/app/0.log
}

check_the_daemonset_becomes_ready() {
	cp -r "$TOP/tools/kubernetes" $CLUSTER/kubernetes
	sed -i 's/128M/8M/' $CLUSTER/kubernetes/configmap.yaml
	kubectl apply --warnings-as-errors --kustomize $CLUSTER/kubernetes
	await api_holds /apis/apps/v1/namespaces/tcp-autosize/daemonsets/tcp-autosize '.status.numberReady == 1'
}

check_the_daemon_sees_no_secret() {
	local daemon helper

	daemon=$(pgrep --oldest --exact tcp-autosized) helper=$(pgrep --full '^tcp-autosize-pods')
	expect_status 1 grep -E 'containerd.runtime|secrets' "/proc/$daemon/mounts"
	grep -q secrets "/proc/$helper/mounts"
	expect_contains "$(<"/proc/$helper/status")" $'CapEff:\t0000000000000000'
}

# From the daemon's own metrics, because the host's command could read containerd's files too.
daemon_gives() {
	[[ $(curl -sS http://10.0.1.1:9941/metrics) == \
		*"namespace=\"shop\",pod=\"$1\",direction=\"send\"} $(($2 * MIB))"$'\n'* ]]
}

check_an_annotated_pod_gets_its_budget_and_name() {
	start modest idle '{"tcp-autosize/send-budget": "2Mi"}'
	await daemon_gives modest 2
}

check_a_hoarder_does_not_stall_its_neighbour() {
	local alone beside

	alone=$(rate alone)
	start hoarder hoard
	await has_rule hoarder ".send.limited > 0 and .send.queued > 4 * $MIB"
	beside=$(rate beside)
	echo "kbit/s: $alone alone, and $beside beside the hoarder"
	((alone > 40000 && beside * 10 >= alone * 9))
}

check_deleting_a_pod_removes_its_rule() {
	local cgroup

	cgroup=$(tcp-autosize status --json | jq -e '.rules[] | select(.container.pod == "hoarder").name')
	remove hoarder
	await holds ".rules | all(.name != $cgroup)" status
}

# The kubelet restarts the daemon's container by itself.
check_budgets_outlast_the_api_server_and_the_daemon() {
	local daemon

	stop_server kube-apiserver
	daemon=$(pgrep --oldest --exact tcp-autosized)
	kill -KILL "$daemon"
	await test ! -e "/proc/$daemon"
	await daemon_gives modest 2
}

check_the_bpf_variant_sizes_a_pod_without_the_module() {
	rmmod tcp_autosize
	start_api_server
	cp -r "$TOP/tools/kubernetes-bpf" $CLUSTER/
	kubectl apply --warnings-as-errors --kustomize $CLUSTER/kubernetes-bpf
	await test -e /sys/fs/bpf/tcp_autosize-1
	expect_contains "$(<"/proc/$(pgrep --oldest --exact tcp-autosized)/status")" $'CapEff:\t000000c000001000'
	start sized idle
	await holds '.rules | any(.container.pod == "sized" and .settings.engine == "bpf" and .connections > 0)' status
}

test_the_daemonset_manages_a_real_node() {
	cd "$SCRATCH"
	build_our_image
	podman save --quiet --output ours.tar localhost/tcp-autosize:latest
	ctr --namespace k8s.io image import ours.tar >/dev/null
	load_module
	start_node

	check_the_daemonset_becomes_ready
	check_the_daemon_sees_no_secret
	check_an_annotated_pod_gets_its_budget_and_name
	check_a_hoarder_does_not_stall_its_neighbour
	check_deleting_a_pod_removes_its_rule
	check_budgets_outlast_the_api_server_and_the_daemon
	check_the_bpf_variant_sizes_a_pod_without_the_module
}

prepare_host
start_containerd systemd none
import_image
run_tests
