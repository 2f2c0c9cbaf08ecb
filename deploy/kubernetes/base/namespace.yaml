# With a namespace for each robot, the services have the same names in every pipeline.
apiVersion: v1
kind: Namespace
metadata:
  name: otolith
  labels:
    pod-security.kubernetes.io/enforce: restricted
