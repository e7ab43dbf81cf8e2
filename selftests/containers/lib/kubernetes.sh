#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Fetch etcd and Kubernetes into the cache, and print the directory of their programs.
#
#   kubernetes.sh
#
# Debian has no Kubernetes, so that comes from conda-forge, and this needs micromamba.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"

VERSION=1.34

fill() {
	command -v micromamba >/dev/null || die "the tests of Kubernetes need micromamba; install it"
	say "downloading Kubernetes $VERSION"
	micromamba create --quiet --yes --prefix "$1/conda" --override-channels --channel conda-forge \
		kubernetes-{server,node,client}="$VERSION" >&2
	unpack_packages "$1/debian" etcd-server
	cp "$1"/conda/bin/kube{ctl,let,-apiserver,-controller-manager,-scheduler} "$1/debian/usr/bin/etcd" "$1/"
	rm -r "$1"/{conda,debian}
}

[[ ${1:-} != -h && ${1:-} != --help ]] || { usage && exit; }
cached "kubernetes-$VERSION" fill
echo "$CACHE/kubernetes-$VERSION"
