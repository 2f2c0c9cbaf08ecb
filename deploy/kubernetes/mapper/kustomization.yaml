# Adds the mapper to a robot's pipeline, and its links to the tracker and the estimator.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - mapper.yaml
  - network-policies.yaml

components:
  - ../every-service

patches:
  - target: {kind: Deployment, name: tracker}
    patch: |
      - {op: add, path: /spec/template/spec/containers/0/command/-, value: "--map-images=tcp://mapper-links:5554"}
  - target: {kind: Deployment, name: estimator}
    patch: |
      - {op: add, path: /spec/template/spec/containers/0/command/-, value: "--keyframes=tcp://mapper-links:5555"}
      - {op: add, path: /spec/template/spec/containers/0/command/-, value: "--map-updates=tcp://0.0.0.0:5556"}
      - {op: add, path: /spec/template/spec/containers/0/ports/-, value: {name: map-updates, containerPort: 5556}}
  - target: {kind: Service, name: estimator-links}
    patch: |
      - {op: add, path: /spec/ports/-, value: {name: map-updates, port: 5556, targetPort: map-updates}}
