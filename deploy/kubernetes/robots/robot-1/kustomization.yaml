# A stereo robot with a map, whose driver and clients are inside the cluster.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

namespace: robot-1

resources:
  - ../../base

components:
  - ../../mapper

configMapGenerator:
  - name: robot
    files: [calibration.yaml, settings.yaml]
