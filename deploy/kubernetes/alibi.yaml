# Set the image and the config, and create the token:
#
#   kubectl create secret generic alibi --from-literal=token=choose-one
apiVersion: v1
kind: ConfigMap
metadata:
  name: alibi
data:
  alibi.toml: |
    brokers = ["kafka:9092"]
    max-speed = "30kn"
    watch = []
    listen = "0.0.0.0:8080"
    log-format = "json"
    threads = 2
---
# It needs no disk. A StatefulSet gives each pod a lasting name, which shortens recovery from a crash.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: alibi
spec:
  serviceName: alibi
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app: alibi}
  template:
    metadata:
      labels: {app: alibi}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: alibi
          image: alibi:0.1.0
          args: [run, --config, /etc/alibi/alibi.toml]
          env:
            - name: ALIBI_INSTANCE_ID
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: ALIBI_TOKEN
              valueFrom: {secretKeyRef: {name: alibi, key: token}}
          ports:
            - {name: http, containerPort: 8080}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/alibi, readOnly: true}
      volumes:
        - name: config
          configMap: {name: alibi}
---
apiVersion: v1
kind: Service
metadata:
  name: alibi
spec:
  clusterIP: None
  # A monitor that drops most of its feed is not ready, and that is when its page is needed.
  publishNotReadyAddresses: true
  selector: {app: alibi}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: alibi
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: alibi}
