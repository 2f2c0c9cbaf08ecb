# The three services and the viewer, each in a container. docs/deployment.md describes the variables.

x-container: &container
  image: ${OTOLITH_IMAGE:-otolith}
  user: ${OTOLITH_USER:-10001}
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: on-failure:5

x-service: &service
  <<: *container
  # A change of these begins a new run, and so must recreate all three.
  labels:
    otolith.dataset: ${DATASET:-demo}
    otolith.rate: x${RATE:-1}
    otolith.mode: x${MODE:-}
  healthcheck:
    test: [CMD, otolith, health, --server, "127.0.0.1:50050"]
    interval: 5s
    timeout: 5s
    start_period: 10s

# These use the image that the estimator builds, so that it is built once.
x-prebuilt: &prebuilt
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
    # It must listen on the container's network. While the host publishes that on loopback alone,
    # calls that change state need no token. Compose 1.29 cannot choose a value, so a shell does.
    entrypoint:
      - sh
      - -c
      - |
        case "$$0 $$*" in
          *--keys* | *--token-file*) ;;
          127.0.0.1:*) set -- --allow-unauthenticated "$$@" ;;
        esac
        exec otolith-estimator "$$@"
      - ${OTOLITH_LISTEN:-127.0.0.1:50051}
    command: >-
      --stay --health 127.0.0.1:50050 --set estimator.checkpoint_dir=/out/checkpoints
      --listen 0.0.0.0:50051 --trajectory /out/trajectory.tum
      --tracks tcp://0.0.0.0:5552 --inertial tcp://0.0.0.0:5553 ${OTOLITH_FLAGS:-}
    ports:
      - ${OTOLITH_LISTEN:-127.0.0.1:50051}:50051
    volumes:
      - out:/out

  tracker:
    <<: [*service, *prebuilt]
    command: >-
      otolith-tracker --stay --health 127.0.0.1:50050 --set estimator.checkpoint_dir=/out/checkpoints
      --images tcp://0.0.0.0:5551 --tracks tcp://estimator:5552 ${OTOLITH_FLAGS:-}

  ingest:
    <<: [*service, *prebuilt]
    entrypoint: [sh, -c, 'exec otolith-ingest "$$(test -c /data && echo demo || echo /data)" "$$@"', sh]
    command: >-
      --stay --health 127.0.0.1:50050 --set estimator.checkpoint_dir=/out/checkpoints
      --rate ${RATE:-1} --mode "${MODE:-}"
      --images tcp://tracker:5551 --inertial tcp://estimator:5553 ${OTOLITH_FLAGS:-}
    volumes:
      - type: bind
        source: ${DATASET:-/dev/null}
        target: /data
        read_only: true

  viewer:
    <<: [*container, *prebuilt]
    command: otolith view --server estimator:50051 --listen 0.0.0.0:8080 ${OTOLITH_VIEW_FLAGS:-}
    ports:
      - ${OTOLITH_VIEW:-127.0.0.1:8080}:8080

volumes:
  out:
