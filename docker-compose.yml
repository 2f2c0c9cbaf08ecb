# The three services in three containers. docs/deployment.md describes the variables.

x-service: &service
  image: ${OTOLITH_IMAGE:-otolith}
  user: ${OTOLITH_USER:-10001}
  init: true
  read_only: true
  cap_drop: [ALL]
  # A service cannot join a stream late, so a change of these must recreate all three.
  labels:
    otolith.dataset: ${DATASET:-demo}
    otolith.rate: x${RATE:-1}
    otolith.mode: x${MODE:-}
  healthcheck:
    test: [CMD, otolith, health]
    interval: 5s
    timeout: 5s
    start_period: 10s

# These use the image that the estimator builds, so that it is built once.
x-upstream: &upstream
  <<: *service
  pull_policy: never
  depends_on: [estimator]

services:
  estimator:
    <<: *service
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args:
        BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}
    command: >-
      otolith-estimator --stay --listen 0.0.0.0:50051 --trajectory /out/trajectory.tum
      --tracks tcp://0.0.0.0:5552 --inertial tcp://0.0.0.0:5553 ${OTOLITH_FLAGS:-}
    ports:
      - ${OTOLITH_LISTEN:-127.0.0.1:50051}:50051
    volumes:
      - out:/out

  tracker:
    <<: *upstream
    command: >-
      otolith-tracker --stay --health 127.0.0.1:50051
      --images tcp://0.0.0.0:5551 --tracks tcp://estimator:5552 ${OTOLITH_FLAGS:-}

  ingest:
    <<: *upstream
    # Compose 1.29 cannot choose a value by whether a variable is set, so a shell does.
    entrypoint: [sh, -c, 'exec otolith-ingest "$$(test -c /data && echo demo || echo /data)" "$$@"', sh]
    command: >-
      --stay --health 127.0.0.1:50051 --rate ${RATE:-1} --mode "${MODE:-}"
      --images tcp://tracker:5551 --inertial tcp://estimator:5553 ${OTOLITH_FLAGS:-}
    volumes:
      - type: bind
        source: ${DATASET:-/dev/null}
        target: /data
        read_only: true

volumes:
  out:
