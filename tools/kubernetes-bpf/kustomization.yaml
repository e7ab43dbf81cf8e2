# SPDX-License-Identifier: GPL-2.0
#
# The DaemonSet with the BPF engine, which needs nothing installed on the nodes.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../kubernetes
patches:
  - path: configmap.yaml
  - path: daemonset.yaml
