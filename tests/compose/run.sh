#!/usr/bin/env bash
# Brings the Compose stack up, queries it from outside the containers, checks its poses against
# ground truth and brings it down: first with the demo, then with a recording.
set -euo pipefail
cd "$(dirname "$0")/../.."

otolith=build/bin/otolith
scratch=$(mktemp -d)
export COMPOSE_PROJECT_NAME=otolith-test-$$ OTOLITH_IMAGE=otolith-test OTOLITH_LISTEN=127.0.0.1:
unset DATASET RATE OTOLITH_USER

compose() {
  if command -v docker-compose >/dev/null; then docker-compose "$@"; else docker compose "$@"; fi
}

finish() {
  local status=$?
  ((status == 0)) || compose logs --no-color || true
  compose down --volumes || true
  rm -rf "$scratch"
  exit "$status"
}
trap finish EXIT

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# wait_for DESCRIPTION COMMAND...
wait_for() {
  local deadline=$((SECONDS + 180))
  until "${@:2}" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || fail "waited in vain for $1"
    sleep 0.2
  done
}

# The test pulls nothing: it takes a base that is here, or makes one.
choose_base_image() {
  for BASE_IMAGE in debian:bookworm-slim otolith-base:bookworm; do
    if docker image inspect "$BASE_IMAGE" >/dev/null 2>&1; then return; fi
  done
  deploy/make-base-image.sh "$BASE_IMAGE"
}

bring_up() {
  compose up --detach --build
  server=$(compose port estimator 50051)
  [[ $server == 127.0.0.1:* ]] || fail "gRPC is published on $server, not on loopback"
  wait_for "the estimator" "$otolith" status --server "$server"
}

inspect() { docker inspect --format "$2" "$(compose ps -q "$1")"; }
is_healthy() { [[ $(inspect "$1" '{{.State.Health.Status}}') == healthy ]]; }
has_finished() { [[ $("$otolith" status --server "$server" --json) == *PHASE_FINISHED* ]]; }

# check_poses TUM_FILE LEAST_POSES
check_poses() {
  "$otolith" eval "$1" "$scratch/flight" | tee "$scratch/score"
  awk -v least="$2" '{ exit !($2 < 0.02 && $9 >= least) }' "$scratch/score" ||
    fail "expected an ATE under 0.02 m over at least $2 poses"
}

compose version >/dev/null 2>&1 || deploy/install-packages.sh compose
[[ -n ${BASE_IMAGE:-} ]] || choose_base_image
export BASE_IMAGE

# The same settings give the demo and this recording the same flight.
flight=(--set simulator.duration_s=15 --set simulator.width=480 --set simulator.height=320)
export OTOLITH_FLAGS="${flight[*]}"
"$otolith" simulate --out "$scratch/flight" "${flight[@]}"
chmod -R a+rX "$scratch"

echo "== The demo, paced"
bring_up
timeout 300 "$otolith" watch --server "$server" | awk '{ print $1, $3, $4, $5, $8, $9, $10, $7 }' >"$scratch/streamed.tum"
check_poses "$scratch/streamed.tum" 50
"$otolith" pose --server "$server"
for service in ingest tracker estimator; do
  wait_for "$service to be healthy" is_healthy "$service"
  [[ $(compose exec -T "$service" id -u) != 0 ]] || fail "$service runs as root"
done
compose stop
for service in ingest tracker estimator; do
  [[ $(inspect "$service" '{{.State.ExitCode}}') == 0 ]] || fail "$service did not stop cleanly"
done
compose down --volumes

echo "== A recording, losslessly"
export DATASET=$scratch/flight RATE=max OTOLITH_FLAGS=
bring_up
wait_for "the replay to finish" has_finished
compose exec -T estimator cat /out/trajectory.tum >"$scratch/containers.tum"
check_poses "$scratch/containers.tum" 291

echo "2 passed, 0 failed"
