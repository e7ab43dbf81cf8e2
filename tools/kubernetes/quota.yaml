# SPDX-License-Identifier: GPL-2.0
#
# GKE admits pods of the class system-node-critical only into a namespace with a quota for them.
apiVersion: v1
kind: ResourceQuota
metadata:
  name: tcp-autosize
spec:
  hard:
    pods: 1M
  scopeSelector:
    matchExpressions:
      - scopeName: PriorityClass
        operator: In
        values: [system-node-critical]
