# What holds for all services. Whatever no policy allows is refused.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: every-service
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: otolith}
  policyTypes: [Ingress, Egress]
  ingress:
    # From anywhere, since mutual TLS guards it. The tracker and the mapper have no such port.
    - ports:
        - port: grpc
    # Metrics have no guard of their own.
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - port: metrics
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: otolith}
    # To any address, since clusters differ in where their DNS is.
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tracker-links
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/component: tracker}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/component: ingest}
      ports:
        - port: images
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: estimator-links
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/component: estimator}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/component: tracker}
      ports:
        - port: tracks
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/component: ingest}
      ports:
        - port: inertial
