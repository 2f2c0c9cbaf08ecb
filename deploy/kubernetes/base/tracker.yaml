apiVersion: apps/v1
kind: Deployment
metadata:
  name: tracker
spec:
  selector:
    matchLabels:
      app.kubernetes.io/component: tracker
  template:
    metadata:
      labels:
        app.kubernetes.io/component: tracker
    spec:
      containers:
        - name: service
          image: otolith
          command:
            - otolith-tracker
            - --images=tcp://0.0.0.0:5551
            - --tracks=tcp://estimator-links:5552
          ports:
            - {name: images, containerPort: 5551}
          resources:
            # The memory includes a full backlog for its link.
            requests: {cpu: 250m, memory: 64Mi}
            limits: {memory: 256Mi}
      volumes:
        - name: keys
          secret:
            secretName: tracker-keys
            defaultMode: 0440
---
apiVersion: v1
kind: Service
metadata:
  name: tracker-links
spec:
  selector:
    app.kubernetes.io/component: tracker
  ports:
    - {name: images, port: 5551, targetPort: images}
