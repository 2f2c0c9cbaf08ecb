apiVersion: apps/v1
kind: Deployment
metadata:
  name: ingest
spec:
  selector:
    matchLabels:
      app.kubernetes.io/component: ingest
  template:
    metadata:
      labels:
        app.kubernetes.io/component: ingest
    spec:
      containers:
        - name: service
          image: otolith
          command:
            - otolith-ingest
            - live
            - --calibration=/robot/calibration.yaml
            - --input=0.0.0.0:50052
            - --mutual-tls
            - --images=tcp://tracker-links:5551
            - --inertial=tcp://estimator-links:5553
          ports:
            - {name: grpc, containerPort: 50052}
          resources:
            # The memory includes a full backlog for each of its two links.
            requests: {cpu: 250m, memory: 96Mi}
            limits: {memory: 384Mi}
      volumes:
        - name: keys
          secret:
            secretName: ingest-keys
            defaultMode: 0440
---
# For the robot's driver.
apiVersion: v1
kind: Service
metadata:
  name: ingest
spec:
  selector:
    app.kubernetes.io/component: ingest
  ports:
    - {name: grpc, port: 50052, targetPort: grpc}
