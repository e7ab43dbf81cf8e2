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
        kubectl.kubernetes.io/default-container: daemon
        prometheus.io/scrape: "true"
        prometheus.io/port: "9941"
    spec:
      # The module takes orders for the whole node, and sends its events, only there.
      hostNetwork: true
      serviceAccountName: tcp-autosize
      # Only the container "pods" gets a token.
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
            # Only root keeps a capability.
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
            - name: pods
              mountPath: /host/run/tcp-autosize/pods
              readOnly: true
            # Its lock keeps a second daemon off the node.
            - name: lock
              mountPath: /run/tcp-autosize
            # The history and the guard's suspensions outlive the pod.
            - name: state
              mountPath: /var/lib/tcp-autosize
        # Copies the names and annotations of this node's pods from the API server.
        - name: pods
          image: localhost/tcp-autosize:latest
          imagePullPolicy: IfNotPresent
          command: [tcp-autosize-pods, --node, $(NODE)]
          env:
            - name: NODE
              valueFrom:
                fieldRef:
                  fieldPath: spec.nodeName
          resources:
            requests:
              cpu: 1m
              memory: 16Mi
            limits:
              memory: 256Mi
          securityContext:
            # The kubelet makes its directory for root.
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
            seccompProfile:
              type: RuntimeDefault
          volumeMounts:
            - name: pods
              mountPath: /run/tcp-autosize/pods
            - name: credentials
              mountPath: /var/run/secrets/kubernetes.io/serviceaccount
              readOnly: true
      volumes:
        - name: config
          configMap:
            name: tcp-autosize
        - name: cgroups
          hostPath:
            path: /sys/fs/cgroup
            type: Directory
        - name: pods
          hostPath:
            path: /run/tcp-autosize/pods
            type: DirectoryOrCreate
        - name: credentials
          projected:
            sources:
              - serviceAccountToken:
                  path: token
              - configMap:
                  name: kube-root-ca.crt
        - name: lock
          hostPath:
            path: /run/tcp-autosize
            type: DirectoryOrCreate
        - name: state
          hostPath:
            path: /var/lib/tcp-autosize
            type: DirectoryOrCreate
