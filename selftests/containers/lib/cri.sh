# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What a kubelet does to start a pod: it makes the pod's cgroup, and calls containerd's CRI.
# Messages are protocol buffers in hexadecimal, with the field numbers of Kubernetes' api.proto.

# nest FIELD HEX...: of under 16 KiB.
nest() {
	local IFS='' body length

	body=${*:2}
	length=$((${#body} / 2))
	printf '%02x%02x%02x%s' $(($1 << 3 | 2)) $((length & 127 | 128)) $((length >> 7)) "$body"
}

# text FIELD STRING
text() {
	nest "$1" "$(printf %s "$2" | od -An -v -tx1 | tr -d ' \n')"
}

# command_words WORD...: of a container.
command_words() {
	local word

	for word; do
		text 3 "$word"
	done
}

# cri METHOD HEX...: prints the id that it answers with, if any.
cri() {
	local IFS='' body

	body=${*:2}
	perl -e 'print pack("CN/a*", 0, pack("H*", shift))' "$body" |
		curl -sS --http2-prior-knowledge --unix-socket /run/containerd/containerd.sock \
			-H 'content-type: application/grpc' -H 'te: trailers' --data-binary @- \
			--dump-header /run/cri.headers "http://localhost/runtime.v1.RuntimeService/$1" |
		tail -c +8
	grep -q '^grpc-status: 0' /run/cri.headers || fail "$1: $(</run/cri.headers)"
}

# make_pod_cgroup DRIVER UID: of the class Burstable.  Prints it as the CRI wants it.
make_pod_cgroup() {
	local slice=kubepods-burstable-pod${2//-/_}.slice

	if [[ $1 == systemd ]]; then
		systemctl start "$slice"
		echo "/kubepods.slice/kubepods-burstable.slice/$slice"
	else
		mkdir -p "/sys/fs/cgroup/kubepods/burstable/pod$2"
		echo "/kubepods/burstable/pod$2"
	fi
}

# start_pod DRIVER NAME ROLE [ANNOTATION...]: in the namespace "shop" and the node's network, with
# one container, "app".  That logs to /run/pods/NAME.
start_pod() {
	local uid config annotation sandbox container node_network

	uid=$(</proc/sys/kernel/random/uuid)
	node_network=$(nest 1 0802)
	config=$(nest 1 "$(text 1 "$2")" "$(text 2 "$uid")" "$(text 3 shop)")$(text 3 /run/pods)
	for annotation in "${@:4}"; do
		config+=$(nest 7 "$(text 1 "${annotation%%=*}")" "$(text 2 "${annotation#*=}")")
	done
	config+=$(nest 8 "$(text 1 "$(make_pod_cgroup "$1" "$uid")")" "$(nest 2 "$node_network")")

	mkdir -p /run/pods
	sandbox=$(cri RunPodSandbox "$(nest 1 "$config")")
	echo "$sandbox" >>/run/sandboxes
	container=$(cri CreateContainer "$(text 1 "$sandbox")" "$(nest 3 "$config")" \
		"$(nest 2 "$(nest 1 "$(text 1 app)")" "$(nest 2 "$(text 1 "$IMAGE")")" \
			"$(play "$3" command_words)" "$(text 11 "$2")")")
	cri StartContainer "$(text 1 "$container")"
}

remove_pods() {
	local sandbox

	[[ -e /run/sandboxes ]] || return 0
	while read -r sandbox; do
		cri StopPodSandbox "$(text 1 "$sandbox")"
		cri RemovePodSandbox "$(text 1 "$sandbox")"
	done </run/sandboxes
	rm -r /run/sandboxes /run/pods
	systemctl stop 'kubepods-*.slice'
	find /sys/fs/cgroup -depth -type d -path '*/kubepods/*/pod*' -delete
}

# start_containerd DRIVER [ANNOTATIONS]: with the manual's setting, which passes those on.
start_containerd() {
	{
		manual_file config.toml | sed "s|tcp-autosize/\*|${2:-&}|
			/^version/a plugins.'io.containerd.grpc.v1.cri'.sandbox_image = '$IMAGE'"
		echo "options.SystemdCgroup = $([[ $1 == systemd ]] && echo true || echo false)"
	} >/etc/containerd/config.toml
	systemctl restart containerd
}

cri_is_up() {
	(cri Version '' &>/dev/null)
}

# For both ctr and the CRI.  Its default command stands for Kubernetes' pause.
import_image() {
	local namespace

	podman import --quiet --change 'CMD ["sleep", "infinity"]' --change ENV=PATH=/usr/bin \
		/root/load.tar "$IMAGE" >/dev/null
	podman save --quiet --output /root/image.tar "$IMAGE"
	for namespace in default k8s.io; do
		ctr --namespace $namespace image import /root/image.tar >/dev/null
	done
}

# From the recipe, as localhost/tcp-autosize:latest.
build_our_image() {
	podman import --quiet "$SYSTEM/base.tar" docker.io/library/debian:12-slim
	mkdir context
	cp /root/tcp-autosize_*.deb context/
	podman build --quiet --pull=never --network host --tag tcp-autosize \
		--file "$TOP/tools/kubernetes/Containerfile" context
}
