# SPDX-License-Identifier: GPL-2.0
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: tcp-autosize
  labels:
    app.kubernetes.io/name: tcp-autosize
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: tcp-autosize
  template:
    metadata:
      labels:
        app.kubernetes.io/name: tcp-autosize
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9941"
    spec:
      # The module takes orders for the whole node, and sends its events, only there.
      hostNetwork: true
      automountServiceAccountToken: false
      enableServiceLinks: false
      priorityClassName: system-node-critical
      nodeSelector:
        kubernetes.io/os: linux
      tolerations:
        - operator: Exists
      containers:
        - name: daemon
          image: localhost/tcp-autosize:latest
          imagePullPolicy: IfNotPresent
          env:
            - name: TCP_AUTOSIZE_HOST_ROOT
              value: /host
          ports:
            - name: metrics
              containerPort: 9941
          readinessProbe:
            exec:
              command: [tcp-autosized, --ready]
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            requests:
              cpu: 10m
              memory: 32Mi
            limits:
              memory: 256Mi
          securityContext:
            # containerd's files belong to root.
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
              add: [NET_ADMIN]
            seccompProfile:
              type: RuntimeDefault
          volumeMounts:
            - name: config
              mountPath: /etc/tcp-autosize
              readOnly: true
            - name: cgroups
              mountPath: /host/sys/fs/cgroup
              readOnly: true
            # The names and annotations of pods.  The runtime's socket is not in there.
            - name: bundles
              mountPath: /host/run/containerd/io.containerd.runtime.v2.task
              readOnly: true
            # Its lock keeps a second daemon off the node.
            - name: lock
              mountPath: /run/tcp-autosize
      volumes:
        - name: config
          configMap:
            name: tcp-autosize
        - name: cgroups
          hostPath:
            path: /sys/fs/cgroup
            type: Directory
        - name: bundles
          hostPath:
            path: /run/containerd/io.containerd.runtime.v2.task
            type: Directory
        - name: lock
          hostPath:
            path: /run/tcp-autosize
            type: DirectoryOrCreate
