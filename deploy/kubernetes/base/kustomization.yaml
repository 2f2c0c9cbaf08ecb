# One robot's pipeline. An overlay adds a namespace and the ConfigMap `robot`, and the operator adds
# the Secrets. docs/deployment.md is the manual.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - namespace.yaml
  - ingest.yaml
  - tracker.yaml
  - estimator.yaml
  - network-policies.yaml

components:
  - ../every-service
