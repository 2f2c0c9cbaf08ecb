# What the Deployments share. Each has its own image, and its own flags in `command`. These are in `args`.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: every-service
spec:
  # A link has one sender and one receiver, so a new pod must not overlap the old one.
  replicas: 1
  strategy:
    type: Recreate
  template:
    metadata:
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        # Lets that user read the keys and write the checkpoints.
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: service
          imagePullPolicy: IfNotPresent
          args:
            # The kubelet takes any exit for a crash, and waits ever longer before the restart.
            - --repeat
            - --keys=/keys
            - --config=/robot/settings.yaml
            # Only the estimator writes there. It tells the others that a restart can be bridged.
            - --set=estimator.checkpoint_dir=/checkpoints
            - --metrics=0.0.0.0:9090
            - --log-format=json
          ports:
            - name: metrics
              containerPort: 9090
          # Over HTTP, because the kubelet's gRPC probe has no client certificate.
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 1
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: keys, mountPath: /keys, readOnly: true}
            - {name: robot, mountPath: /robot, readOnly: true}
      volumes:
        - name: robot
          configMap:
            name: robot
