# SPDX-License-Identifier: GPL-2.0
#
# What tcp-autosize-pods needs to learn the names and annotations of pods.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: tcp-autosize
automountServiceAccountToken: false
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: tcp-autosize
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: tcp-autosize
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: tcp-autosize
subjects:
  - kind: ServiceAccount
    name: tcp-autosize
