# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A real API server on a local address.  Set CLUSTER to a directory for its files, and have the
# programs of kubernetes.sh in the PATH.

declare -A SERVERS=()

# serve PROGRAM ARGUMENT...
serve() {
	"$@" &>>"$CLUSTER/$1.log" &
	SERVERS[$1]=$!
}

stop_server() {
	kill -KILL "${SERVERS[$1]}" || true
	wait "${SERVERS[$1]}" 2>/dev/null || true
	unset "SERVERS[$1]"
}

stop_servers() {
	local name

	for name in "${!SERVERS[@]}"; do
		stop_server "$name"
	done
}

# api PATH [CURL-OPTION...]: as the administrator, or with $TOKEN.  It is much quicker than kubectl.
api() {
	curl -sS --fail --noproxy '*' --cacert "$CLUSTER/ca.crt" --oauth2-bearer "${TOKEN:-admin}" \
		"${@:2}" "$SERVER$1"
}

api_has() {
	api "$1" &>/dev/null
}

# create PATH: the object on standard input.
create() {
	api "$1" --header 'Content-Type: application/yaml' --data-binary @-
}

# make_cluster ADDRESS PORT: one key signs everything.
make_cluster() {
	ADDRESS=$1 PORT=$2 SERVER=https://$1:$2
	export KUBECONFIG=$CLUSTER/kubeconfig KUBECACHEDIR=$CLUSTER/cache
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN=cluster \
		-addext "subjectAltName=IP:$1" -keyout "$CLUSTER/key" -out "$CLUSTER/ca.crt" 2>/dev/null
	echo admin,admin,admin,system:masters >"$CLUSTER/tokens"
	cat >"$KUBECONFIG" <<-EOF
		{apiVersion: v1, kind: Config, current-context: c,
		 contexts: [{name: c, context: {cluster: c, user: c}}], users: [{name: c, user: {token: admin}}],
		 clusters: [{name: c, cluster: {server: "$SERVER", certificate-authority: ca.crt}}]}
	EOF
	serve etcd --data-dir "$CLUSTER/etcd" --listen-client-urls "http://127.0.0.1:$((PORT + 1))" \
		--advertise-client-urls "http://127.0.0.1:$((PORT + 1))" \
		--listen-peer-urls "http://127.0.0.1:$((PORT + 2))"
	start_api_server
}

start_api_server() {
	serve kube-apiserver --bind-address "$ADDRESS" --secure-port "$PORT" --advertise-address 10.96.0.1 \
		--endpoint-reconciler-type none --service-cluster-ip-range 10.96.0.0/24 \
		--etcd-servers "http://127.0.0.1:$((PORT + 1))" --authorization-mode RBAC \
		--token-auth-file "$CLUSTER/tokens" --tls-cert-file "$CLUSTER/ca.crt" \
		--tls-private-key-file "$CLUSTER/key" --service-account-issuer "$SERVER" \
		--service-account-key-file "$CLUSTER/ca.crt" --service-account-signing-key-file "$CLUSTER/key"
	wait_for 300 api_has /readyz
}

# make_namespace NAME
make_namespace() {
	create /api/v1/namespaces <<<"metadata: {name: $1}" >/dev/null
	# A controller may have made it first.
	create "/api/v1/namespaces/$1/serviceaccounts" <<<'metadata: {name: default}' &>/dev/null ||
		api_has "/api/v1/namespaces/$1/serviceaccounts/default"
}

# make_pod NAME NODE ANNOTATIONS [WORD...]: in the namespace "shop".  Prints its id.
make_pod() {
	jq -n --arg name "$1" --arg node "$2" --argjson annotations "$3" --arg image "${IMAGE:-none}" '{
		metadata: { $name, $annotations },
		spec: { nodeName: $node, hostNetwork: true, automountServiceAccountToken: false,
			restartPolicy: "Never", terminationGracePeriodSeconds: 1,
			containers: [{ name: "app", $image, imagePullPolicy: "Never", command: $ARGS.positional,
				env: [{ name: "PASSWORD", value: "hidden" }] }] } }' --args "${@:4}" |
		create /api/v1/namespaces/shop/pods | jq -er .metadata.uid
}
