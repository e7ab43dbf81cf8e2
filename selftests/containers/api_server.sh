#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: none
#
# The manifests and tcp-autosize-pods, against a real API server on loopback that has no node.

# shellcheck source=selftests/lib/lib.sh
. "$(dirname "$0")/../lib/lib.sh"
# shellcheck source=selftests/containers/lib/cluster.sh
. "$(dirname "$0")/lib/cluster.sh"

PATH=$("$TOP/selftests/containers/lib/kubernetes.sh"):$PATH
BUDGET='{"tcp-autosize/send-budget": "2Mi", "other": "hidden"}'

set_up() {
	local port=21000

	while [[ $(ss -Htan "sport >= $port and sport <= $((port + 2))") ]]; do
		port=$((port + 3))
	done
	CLUSTER=$SCRATCH pods=$SCRATCH/pods
	mkdir "$pods"
	make_cluster 127.0.0.1 $port
	make_namespace shop
	kubectl apply --warnings-as-errors --kustomize "$TOP/tools/kubernetes" >/dev/null
	kubectl create token --namespace tcp-autosize tcp-autosize >"$CLUSTER/token"
}

tear_down() {
	stop_servers
}

follow_pods() {
	serve tcp-autosize-pods --node here --server "$SERVER" --credentials "$CLUSTER" --directory "$pods"
}

has_said() {
	grep -qF "$1" "$CLUSTER/tcp-autosize-pods.log"
}

test_the_role_reads_pods_and_nothing_else() {
	local path

	TOKEN=$(<"$CLUSTER/token")
	wait_for 60 api_has /api/v1/pods
	for path in secrets configmaps nodes namespaces/shop/pods/any/log; do
		expect_failure 403 api "/api/v1/$path"
	done
	expect_failure 403 api /api/v1/namespaces/shop/pods/any --request DELETE
}

test_only_the_names_and_settings_of_this_nodes_pods_are_kept() {
	local first second

	first=$(make_pod first here "$BUDGET")
	make_pod elsewhere there "$BUDGET" >/dev/null
	follow_pods
	wait_for 60 test -e "$pods/$first.v1.json"
	second=$(make_pod second here '{}')
	wait_for 60 test -e "$pods/$second.v1.json"
	expect_json "$pods/$first.v1.json" \
		'. == { name: "first", namespace: "shop", annotations: { "tcp-autosize/send-budget": "2Mi" } }'

	api '/api/v1/namespaces/shop/pods/first?gracePeriodSeconds=0' --request DELETE >/dev/null
	wait_for 60 test ! -e "$pods/$first.v1.json"
	expect_eq "$(ls "$pods")" "$second.v1.json"
}

test_the_files_stay_while_the_server_is_away() {
	local first second

	first=$(make_pod first here "$BUDGET")
	follow_pods
	wait_for 60 test -e "$pods/$first.v1.json"
	stop_server kube-apiserver
	wait_for 60 has_said 'cannot ask'
	[[ -e $pods/$first.v1.json ]]
	start_api_server
	second=$(make_pod second here '{}')
	wait_for 120 test -e "$pods/$second.v1.json"
}

test_each_refusal_is_named() {
	kubectl delete clusterrolebinding tcp-autosize >/dev/null
	follow_pods
	wait_for 60 has_said 'apply the role in rbac.yaml'
	echo wrong >"$CLUSTER/token"
	wait_for 120 has_said 'does not accept the token'
	stop_server tcp-autosize-pods

	mkdir "$SCRATCH/other"
	echo admin >"$SCRATCH/other/token"
	openssl req -x509 -noenc -subj /CN=other -keyout /dev/null -out "$SCRATCH/other/ca.crt" 2>/dev/null
	serve tcp-autosize-pods --node here --server "$SERVER" --credentials "$SCRATCH/other" --directory "$pods"
	wait_for 60 has_said certificate
	expect_failure 'must begin with https://' tcp-autosize-pods --node here --server "${SERVER/https/http}"
}

run_tests
