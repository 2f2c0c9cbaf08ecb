#!/usr/bin/env bash
# Brings the Compose stack up, queries it from outside the containers, checks its poses against
# ground truth and brings it down: with the demo, with a recording, and with that under crashes and
# cuts. Then it runs the services on two networks, with keys, and variables.sh and map.sh.
set -euo pipefail
cd "$(dirname "$0")/../.."

# shellcheck source=tests/compose/stack.sh
. tests/compose/stack.sh

# check_poses TUM_FILE LEAST_POSES
check_poses() {
  "$otolith" eval "$1" "$scratch/flight" | tee "$scratch/score"
  awk -v least="$2" '{ exit !($2 < 0.02 && $9 >= least) }' "$scratch/score" ||
    fail "expected an ATE under 0.02 m over at least $2 poses"
}

tests/compose/image.sh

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
for service in ingest tracker estimator mapper; do
  wait_for "$service to be healthy" is_healthy "$service"
  [[ $(compose exec -T "$service" id -u) != 0 ]] || fail "$service runs as root"
done
[[ $(curl --silent --noproxy '*' "http://$(compose port viewer 8080)/") == *Otolith* ]] || fail "the viewer has no page"
[[ $(curl --silent --noproxy '*' --header 'Host: other.example' "http://$(compose port viewer 8080)/") == *--host* ]] ||
  fail "the viewer answers to another site's name"
for container in $(compose ps -q); do
  ! docker port "$container" | grep -v -E '^(50051|50052|8080)/tcp -> 127\.0\.0\.1:' ||
    fail "a link is published, or a port beyond loopback"
done
compose stop
for service in ingest tracker estimator mapper viewer; do
  [[ $(inspect "$service" '{{.State.ExitCode}}') == 0 ]] || fail "$service did not stop cleanly"
done
compose down --volumes

echo "== A recording, losslessly"
export DATASET=$scratch/flight RATE=max OTOLITH_FLAGS=
bring_up
wait_for "the replay to finish" has_finished
compose exec -T estimator cat /out/trajectory.tum >"$scratch/containers.tum"
check_poses "$scratch/containers.tum" 291

compose down --volumes

# step FRAMES: lets about so many more frames pass, and ends paused.
step() {
  ask() { "$otolith" "$1" --server "$(compose port estimator 50051)" "${@:2}"; }
  wait_for "the estimator" ask resume
  ask watch --count "$1" >/dev/null
  ask pause >/dev/null
}

# A restart policy heeds only a process that dies by itself.
crash() {
  local restarts
  restarts=$(inspect "$1" '{{.RestartCount}}')
  compose exec -T "$1" sh -c "kill -KILL \$(cat /proc/1/task/1/children)" || true
  has_restarted() { [[ $(inspect "$1" '{{.RestartCount}} {{.State.Running}}') == "$((restarts + 1)) true" ]]; }
  wait_for "$1 to restart" has_restarted "$1"
}

cut_off() {
  local container network=${COMPOSE_PROJECT_NAME}_default
  container=$(compose ps -q "$1")
  docker network disconnect "$network" "$container"
  sleep 3
  docker network connect --alias "$1" "$network" "$container"
}

has_ended() { server=$(compose port estimator 50051) && has_finished; }

echo "== The same, with a crash of the estimator and of ingest, and each container cut off"
COMPOSE_FILE=docker-compose.yml:tests/compose/paused.yml bring_up
for service in ingest tracker estimator; do
  step 10
  cut_off "$service"
done
step 10
crash ingest
step 10
sleep 1
step 10
sleep 1
step 10
crash estimator
wait_for "the estimator" "$otolith" status --server "$(compose port estimator 50051)"
"$otolith" resume --server "$(compose port estimator 50051)" >/dev/null
wait_for "the replay to finish" has_ended
compose exec -T estimator cat /out/trajectory.tum | cmp - "$scratch/containers.tum" ||
  fail "the trajectory is not that of the undisturbed run"
compose down --volumes

echo "== Paced, with a crash of the tracker"
RATE=1 bring_up
"$otolith" watch --server "$server" --count 40 >/dev/null
crash tracker
wait_for "the replay to finish" has_finished
compose exec -T estimator cat /out/trajectory.tum >"$scratch/paced.tum"
[[ $(tail -n 1 "$scratch/paced.tum") == 1014.9* ]] || fail "the poses end early"
check_poses "$scratch/paced.tum" 50
compose down --volumes

echo "== Ingest and the tracker on one network, and the estimator on another"
tests/compose/two_networks.sh "$scratch"
cmp "$scratch/split.tum" "$scratch/containers.tum" || fail "the trajectory is not that of one network"

tests/compose/variables.sh
tests/compose/map.sh

echo "12 passed, 0 failed"
