# SPDX-License-Identifier: GPL-2.0
apiVersion: v1
kind: ConfigMap
metadata:
  name: tcp-autosize
data:
  config.toml: |
    [containers]
    runtimes = ["kubernetes"]
    engine = "bpf"

    [metrics]
    listen = "0.0.0.0:9941"
