apiVersion: apps/v1
kind: Deployment
metadata:
  name: mapper
spec:
  selector:
    matchLabels:
      app.kubernetes.io/component: mapper
  template:
    metadata:
      labels:
        app.kubernetes.io/component: mapper
    spec:
      containers:
        - name: service
          image: otolith-mapper
          command:
            - otolith-mapper
            - --map=/maps/robot.map
            - --images=tcp://0.0.0.0:5554
            - --keyframes=tcp://0.0.0.0:5555
            - --map-updates=tcp://estimator-links:5556
          ports:
            - {name: images, containerPort: 5554}
            - {name: keyframes, containerPort: 5555}
          resources:
            # The whole map is in memory, which grows with the area.
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: maps, mountPath: /maps}
      volumes:
        - name: keys
          secret:
            secretName: mapper-keys
            defaultMode: 0440
        - name: maps
          persistentVolumeClaim:
            claimName: maps
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: maps
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 2Gi
---
apiVersion: v1
kind: Service
metadata:
  name: mapper-links
spec:
  selector:
    app.kubernetes.io/component: mapper
  ports:
    - {name: images, port: 5554, targetPort: images}
    - {name: keyframes, port: 5555, targetPort: keyframes}
