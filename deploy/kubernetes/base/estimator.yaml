apiVersion: apps/v1
kind: Deployment
metadata:
  name: estimator
spec:
  selector:
    matchLabels:
      app.kubernetes.io/component: estimator
  template:
    metadata:
      labels:
        app.kubernetes.io/component: estimator
    spec:
      containers:
        - name: service
          image: otolith
          command:
            - otolith-estimator
            - --listen=0.0.0.0:50051
            - --mutual-tls
            - --tracks=tcp://0.0.0.0:5552
            - --inertial=tcp://0.0.0.0:5553
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: tracks, containerPort: 5552}
            - {name: inertial, containerPort: 5553}
          resources:
            # The memory leaves room for clients.
            requests: {cpu: 250m, memory: 96Mi}
            limits: {memory: 384Mi}
          volumeMounts:
            - {name: checkpoints, mountPath: /checkpoints}
      volumes:
        - name: keys
          secret:
            secretName: estimator-keys
            defaultMode: 0440
        - name: checkpoints
          persistentVolumeClaim:
            claimName: checkpoints
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: checkpoints
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      # Far more than checkpoints need, but the least that many storage classes give.
      storage: 1Gi
---
# For clients.
apiVersion: v1
kind: Service
metadata:
  name: estimator
spec:
  selector:
    app.kubernetes.io/component: estimator
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
---
# Apart from gRPC, so that publishing that does not publish the links.
apiVersion: v1
kind: Service
metadata:
  name: estimator-links
spec:
  selector:
    app.kubernetes.io/component: estimator
  ports:
    - {name: tracks, port: 5552, targetPort: tracks}
    - {name: inertial, port: 5553, targetPort: inertial}
