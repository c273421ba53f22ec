# Set the image and the config, and create the token:
#
#   kubectl create secret generic alibi --from-literal=token=choose-one
#
# It needs no disk. To change a rule, edit the config below and apply this file again.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: alibi
spec:
  replicas: 2
  # Instances with different settings must not run together, so all stop before the new ones start.
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: alibi}
  template:
    metadata:
      labels: {app: alibi}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
        # The config is part of the pod's template, because editing a ConfigMap would restart nothing.
        alibi.toml: |
          brokers = ["kafka:9092"]
          max-speed = "30kn"
          listen = "0.0.0.0:8080"
          log-format = "json"
          threads = 2

          # An empty list watches nobody, so there are no events until you name ids or globs here or
          # add them with PUT /v1/watch/ID. Without this line, every object is watched.
          watch = []

          # Go on under changed rules. Otherwise the new pods would list the differences and stop.
          on-settings-change = "apply"

          # These limits are for each partition, and one pod runs them all while the other is away.
          # They fit the memory limit below for an input of 6 partitions; see docs/deploying.md.
          max-beads = 4_000_000
          max-contacts = 1_000_000
          max-objects = 50_000
          max-open-encounters = 50_000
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
            # A pod keeps its name when its container restarts, which shortens recovery from a crash.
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
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/alibi, readOnly: true}
      volumes:
        - name: config
          downwardAPI:
            items:
              - {path: alibi.toml, fieldRef: {fieldPath: "metadata.annotations['alibi.toml']"}}
---
apiVersion: v1
kind: Service
metadata:
  name: alibi
spec:
  # Either pod lists all encounters, if it may read the output topic.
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
  # A feed that makes every pod unready must not keep a node from being drained.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app: alibi}
