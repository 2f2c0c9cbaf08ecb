# A robot with one camera, whose driver and clients are outside the cluster.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

namespace: robot-2

resources:
  - ../../base

configMapGenerator:
  - name: robot
    files: [calibration.yaml, settings.yaml]

patches:
  - target:
      kind: Service
      name: ingest|estimator
    patch: |-
      - {op: add, path: /spec/type, value: LoadBalancer}
