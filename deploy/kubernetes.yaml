# A scheduler, workers, a daily job and the service. Push the image from deploy/Dockerfile to your registry, put its
# name in place of gridsolar:local, and put study.toml and its inputs on the volume. Then:
#   deploy/make-certificates.sh ~/gridsolar-tls
#   kubectl create secret generic gridsolar-tls --from-file="$HOME/gridsolar-tls"
#   kubectl create secret generic gridsolar-token --from-literal=GRIDSOLAR_TOKEN="$(openssl rand -hex 24)"
#   kubectl apply -f deploy/kubernetes.yaml
apiVersion: v1
kind: ConfigMap
metadata:
  name: gridsolar
data:
  DASK_SCHEDULER_ADDRESS: tls://gridsolar-scheduler:8786
  # Any pod can reach the Service, and whoever joins a scheduler can run code: all must show the certificate.
  DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
  DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /tls/ca.pem
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /tls/cert.pem
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__KEY: /tls/key.pem
  DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /tls/cert.pem
  DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY: /tls/key.pem
  DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT: /tls/cert.pem
  DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY: /tls/key.pem
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: gridsolar-data
spec:
  accessModes: [ReadWriteMany] # The job and every worker write to the store, at the same path.
  resources:
    requests: {storage: 100Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: gridsolar-scheduler
spec:
  selector: {app: gridsolar-scheduler}
  ports:
    - {name: tls, port: 8786}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: gridsolar-scheduler
spec:
  replicas: 1
  strategy: {type: Recreate} # Two schedulers behind one Service would split the workers.
  selector:
    matchLabels: {app: gridsolar-scheduler}
  template:
    metadata:
      labels: {app: gridsolar-scheduler}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, runAsGroup: 1000, fsGroup: 1000, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: scheduler
          image: gridsolar:local
          # The dashboard is plain HTTP, so it stays on loopback; kubectl port-forward reaches it.
          command: [dask, scheduler, --protocol, tls, --host, 0.0.0.0, --port, "8786", --dashboard-address, "127.0.0.1:8787"]
          envFrom:
            - configMapRef: {name: gridsolar}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tls, secret: {secretName: gridsolar-tls, defaultMode: 288}} # 0440: the key is read through fsGroup.
        - {name: tmp, emptyDir: {}}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: gridsolar-worker
spec:
  replicas: 2
  strategy: {type: Recreate} # Workers of two versions must not meet.
  selector:
    matchLabels: {app: gridsolar-worker}
  template:
    metadata:
      labels: {app: gridsolar-worker}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, runAsGroup: 1000, fsGroup: 1000, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: worker
          image: gridsolar:local
          # A worker serves plain HTTP even with --no-dashboard, on every interface unless given an address.
          command: [dask, worker, --nthreads, "1", --memory-limit, 4GiB, --no-dashboard, --dashboard-address, "127.0.0.1:0"]
          envFrom:
            - configMapRef: {name: gridsolar}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
            - {name: data, mountPath: /data}
      volumes:
        - {name: tls, secret: {secretName: gridsolar-tls, defaultMode: 288}} # 0440: the key is read through fsGroup.
        - {name: tmp, emptyDir: {}}
        - {name: data, persistentVolumeClaim: {claimName: gridsolar-data}}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: gridsolar
spec:
  schedule: "30 5 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid # A store takes one writer at a time.
  jobTemplate:
    spec:
      backoffLimit: 3 # A retry does only what is missing.
      activeDeadlineSeconds: 82800 # Or a job that hangs would forbid every later one.
      podFailurePolicy:
        rules: # Status 2 is bad input, which a retry does not mend.
          - {action: FailJob, onExitCodes: {operator: In, values: [2]}}
      template:
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          securityContext: {runAsNonRoot: true, runAsUser: 1000, runAsGroup: 1000, fsGroup: 1000, fsGroupChangePolicy: OnRootMismatch}
          containers:
            - name: job
              image: gridsolar:local
              command: [gridsolar, run, /data/study.toml, --json]
              envFrom:
                - configMapRef: {name: gridsolar}
              resources:
                requests: {cpu: "1", memory: 4Gi}
                limits: {memory: 4Gi}
              securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
              volumeMounts:
                - {name: tls, mountPath: /tls, readOnly: true}
                - {name: tmp, mountPath: /tmp}
                - {name: data, mountPath: /data}
          volumes:
            - {name: tls, secret: {secretName: gridsolar-tls, defaultMode: 288}} # 0440: the key is read through fsGroup.
            - {name: tmp, emptyDir: {}}
            - {name: data, persistentVolumeClaim: {claimName: gridsolar-data}}
---
apiVersion: v1
kind: Service
metadata:
  name: gridsolar-http # Plain HTTP: put an Ingress with TLS before it.
spec:
  selector: {app: gridsolar-service}
  ports:
    - {name: http, port: 8000}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: gridsolar-service
spec:
  replicas: 1 # The queue of runs is kept in memory.
  selector:
    matchLabels: {app: gridsolar-service}
  template:
    metadata:
      labels: {app: gridsolar-service}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 1000, runAsGroup: 1000, fsGroup: 1000, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: service
          image: gridsolar:local
          command: [gridsolar, serve, /data/study.toml, --host, 0.0.0.0, --port, "8000"]
          envFrom:
            - configMapRef: {name: gridsolar}
            - secretRef: {name: gridsolar-token}
          readinessProbe:
            httpGet: {path: /health, port: 8000}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
            - {name: data, mountPath: /data}
      volumes:
        - {name: tls, secret: {secretName: gridsolar-tls, defaultMode: 288}} # 0440: the key is read through fsGroup.
        - {name: tmp, emptyDir: {}}
        - {name: data, persistentVolumeClaim: {claimName: gridsolar-data}}
