# SPDX-License-Identifier: GPL-2.0
#
# These tests install our package on a Debian system that has the container runtimes.

.PHONY: kubernetes container-host deps-containers
deps-containers:
	@$(DEPS) containers

container-host: deb deps-containers
	@selftests/containers/lib/system.sh >/dev/null

kubernetes:
	@selftests/containers/lib/kubernetes.sh >/dev/null

check-programs: $(foreach test,containerd daemonset docker kubernetes podman,\
	$(call if_chosen,containers/$(test),container-host))
check-programs: $(foreach test,api_server kubernetes,\
	$(call if_chosen,containers/$(test),kubernetes deps-containers))
