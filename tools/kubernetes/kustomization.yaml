# SPDX-License-Identifier: GPL-2.0
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tcp-autosize
resources:
  - namespace.yaml
  - quota.yaml
  - rbac.yaml
  - configmap.yaml
  - daemonset.yaml
images:
  - name: localhost/tcp-autosize
    # Where you have pushed the image.
    newName: localhost/tcp-autosize
    newTag: latest
