apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mapper-links
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/component: mapper}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/component: tracker}
      ports:
        - port: images
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/component: estimator}
      ports:
        - port: keyframes
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: map-updates
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/component: estimator}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/component: mapper}
      ports:
        - port: map-updates
