# A scheduler, workers, a one-off job and the service on one machine. Set, in the environment or in deploy/.env:
#   STUDY_DIR  the absolute path of the folder with study.toml, its inputs and its stores
#   TLS_DIR    the absolute path of the folder made by make-certificates.sh
#   RUN_AS     UID:GID of the owner of both, if not 1000:1000
#   GRIDSOLAR_TOKEN  a long random secret, for the service
#
#   docker build -f deploy/Dockerfile -t gridsolar:local .
#   docker compose -f deploy/compose.yaml run --rm job
#   docker compose -f deploy/compose.yaml up -d service
#   docker compose -f deploy/compose.yaml down
name: gridsolar

# No port of Dask is published: whoever reaches a scheduler can run code on its workers.
x-common: &common
  image: gridsolar:local
  pull_policy: never # A public image of this name would be someone else's.
  user: ${RUN_AS:-1000:1000}
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    - ${STUDY_DIR:?the folder with study.toml}:/data # Workers must see stores at the job's path.
    - ${TLS_DIR:?the folder made by make-certificates.sh}:/tls:ro
    - /tmp # Caches and spilled results: a volume, as a tmpfs would use the memory that spilling frees.
  environment: &environment
    DASK_SCHEDULER_ADDRESS: tls://scheduler:8786
    DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
    DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /tls/ca.pem
    DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /tls/cert.pem
    DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__KEY: /tls/key.pem
    DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /tls/cert.pem
    DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY: /tls/key.pem
    DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT: /tls/cert.pem
    DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY: /tls/key.pem

# Dask serves plain HTTP even with --no-dashboard, and on every interface unless given an address.
services:
  scheduler:
    <<: *common
    command: [dask, scheduler, --protocol, tls, --host, 0.0.0.0, --port, "8786", --dashboard-address, "127.0.0.1:8787"]
    restart: unless-stopped
    healthcheck: # Holds the job back until there is a scheduler to connect to.
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8787/health')"]
      interval: 5s
      start_period: 60s

  worker:
    <<: *common
    command: [dask, worker, --nthreads, "1", --memory-limit, 4GiB, --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    restart: unless-stopped
    deploy:
      replicas: 2
    depends_on:
      scheduler: {condition: service_healthy}

  job:
    <<: *common
    command: [gridsolar, run, /data/study.toml, --json]
    profiles: [job] # So that `up` starts the cluster alone.
    depends_on: [worker]

  service:
    <<: *common
    command: [gridsolar, serve, /data/study.toml, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *environment
      GRIDSOLAR_TOKEN: ${GRIDSOLAR_TOKEN:-} # Without it, the service refuses to start.
    ports: ["127.0.0.1:8000:8000"] # It speaks plain HTTP, so others should reach it through a proxy with TLS.
    profiles: [service]
    restart: unless-stopped
    depends_on: [worker]
