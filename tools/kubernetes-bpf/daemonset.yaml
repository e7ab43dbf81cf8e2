# SPDX-License-Identifier: GPL-2.0
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: tcp-autosize
spec:
  template:
    spec:
      containers:
        - name: daemon
          securityContext:
            capabilities:
              # PERFMON lets the programs read a socket's fields.  Linux 5.10 also needs SYS_RESOURCE.
              add: [NET_ADMIN, BPF, PERFMON]
          volumeMounts:
            # The engine is pinned here, so that sizing outlives the pod.
            - name: bpf
              mountPath: /host/sys/fs/bpf
      volumes:
        - name: bpf
          hostPath:
            path: /sys/fs/bpf
            type: Directory
