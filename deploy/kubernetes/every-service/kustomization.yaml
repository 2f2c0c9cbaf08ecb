# For the base and the mapper alike. To apply it twice changes nothing.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - path: deployment.yaml
    target:
      kind: Deployment

labels:
  - pairs:
      app.kubernetes.io/name: otolith
    includeTemplates: true
