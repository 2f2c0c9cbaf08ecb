# The services and the viewer, each in a container. docs/deployment.md describes the variables, and
# deploy/compose-service.sh turns them into flags.

x-container: &container
  image: ${OTOLITH_IMAGE:-otolith}
  user: ${OTOLITH_USER:-10001}
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: on-failure:5
  # All containers have these, since a change begins a new run and so must recreate them all.
  environment:
    DATASET: "${DATASET:-}"
    LIVE: "${LIVE:-}"
    CALIBRATION: "${CALIBRATION:-}"
    KEYS: "${KEYS:-}"
    MAP: "${MAP:-}"
    LOCALIZE: "${LOCALIZE:-}"
    OTOLITH_LISTEN: "${OTOLITH_LISTEN:-127.0.0.1:50051}"
  labels:
    otolith.ingest: x${RATE:-1} ${MODE:-} ${OTOLITH_INGEST_FLAGS:-}

x-service: &service
  <<: *container
  healthcheck:
    test: [CMD, otolith, health, --server, "127.0.0.1:50050"]
    interval: 5s
    timeout: 5s
    start_period: 10s

x-build: &build
  context: .
  dockerfile: deploy/Dockerfile
  args:
    BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}

# These use the image that the estimator builds, so that it is built once.
x-prebuilt: &prebuilt
  pull_policy: never
  depends_on: [estimator]

services:
  estimator:
    <<: *service
    build: *build
    depends_on:
      keys: {condition: service_completed_successfully}
    entrypoint: [otolith-compose, estimator]
    command: >-
      --stay --health 127.0.0.1:50050 --set estimator.checkpoint_dir=/out/checkpoints
      --listen 0.0.0.0:50051 --trajectory /out/trajectory.tum
      --tracks tcp://0.0.0.0:5552 --inertial tcp://0.0.0.0:5553 ${OTOLITH_FLAGS:-}
    ports:
      - ${OTOLITH_LISTEN:-127.0.0.1:50051}:50051
    volumes:
      - out:/out
      - estimator-keys:/run/keys:ro

  tracker:
    <<: [*service, *prebuilt]
    command: >-
      otolith-compose tracker --stay --health 127.0.0.1:50050 --set estimator.checkpoint_dir=/out/checkpoints
      --images tcp://0.0.0.0:5551 --tracks tcp://estimator:5552 ${OTOLITH_FLAGS:-}
    volumes:
      - tracker-keys:/run/keys:ro

  ingest:
    <<: [*service, *prebuilt]
    entrypoint: [otolith-compose, ingest]
    command: >-
      --stay --health 127.0.0.1:50050 --set estimator.checkpoint_dir=/out/checkpoints
      --rate ${RATE:-1} --mode "${MODE:-}"
      --images tcp://tracker:5551 --inertial tcp://estimator:5553 ${OTOLITH_FLAGS:-} ${OTOLITH_INGEST_FLAGS:-}
    # Without LIVE this is any free port of loopback, and nothing listens behind it.
    ports:
      - "${LIVE:-127.0.0.1:}:50052"
    tmpfs: [/tmp]  # For the feeder of bags.
    volumes:
      - ingest-keys:/run/keys:ro
      - {type: bind, source: "${DATASET:-/dev/null}", target: /data, read_only: true}
      - {type: bind, source: "${CALIBRATION:-/dev/null}", target: /calibration, read_only: true}

  # It has an image of its own, since OpenCV is large. No other service needs it to run.
  mapper:
    <<: *service
    image: ${OTOLITH_IMAGE:-otolith}-mapper
    build:
      <<: *build
      target: mapper
    depends_on:
      keys: {condition: service_completed_successfully}
    command: >-
      otolith-compose mapper --stay --health 127.0.0.1:50050 --out /out
      --images tcp://0.0.0.0:5554 --keyframes tcp://0.0.0.0:5555 --map-updates tcp://estimator:5556
      ${OTOLITH_FLAGS:-}
    volumes:
      - out:/out
      - mapper-keys:/run/keys:ro

  viewer:
    <<: [*container, *prebuilt]
    command: otolith-compose viewer --listen 0.0.0.0:8080 ${OTOLITH_VIEW_FLAGS:-}
    ports:
      - ${OTOLITH_VIEW:-127.0.0.1:8080}:8080
    volumes:
      - out:/out:ro

  # Gives each service its own keys, if there are any, and exits.
  keys:
    image: ${OTOLITH_IMAGE:-otolith}-keys
    build:
      <<: *build
      target: keys
    read_only: true
    network_mode: none
    cap_drop: [ALL]
    cap_add: [DAC_OVERRIDE]
    security_opt: ["no-new-privileges:true"]
    environment:
      KEYS: "${KEYS:-}"
    volumes:
      - {type: bind, source: "${KEYS:-/dev/null}", target: /given, read_only: true}
      - ingest-keys:/keys/ingest
      - tracker-keys:/keys/tracker
      - estimator-keys:/keys/estimator
      - mapper-keys:/keys/mapper

volumes:
  out:
  ingest-keys:
  tracker-keys:
  estimator-keys:
  mapper-keys:
