#!/usr/bin/env bash
# Gives the Compose stack a bag, a calibration, live input and keys, in the images of image.sh.
set -euo pipefail
cd "$(dirname "$0")/../.."

# shellcheck source=tests/compose/stack.sh
. tests/compose/stack.sh

small=(--set simulator.duration_s=3 --set simulator.width=376 --set simulator.height=240)
"$otolith" simulate --out "$scratch/flight" "${small[@]}"
"$otolith" run "$scratch/flight" --out "$scratch/direct" --rate max --listen 127.0.0.1:0 >/dev/null
clients/python/check.sh install
python=${OTOLITH_VENV:-build/python}/bin/python
"$python" clients/python/tests/bags.py "$scratch/flight" "$scratch/flight.bag" ros1
mkdir "$scratch/rig"
cp "$scratch"/flight/mav0/cam0/sensor.yaml "$scratch/rig/cam0.yaml"
cp "$scratch"/flight/mav0/cam1/sensor.yaml "$scratch/rig/cam1.yaml"
cp "$scratch"/flight/mav0/imu0/sensor.yaml "$scratch/rig/imu0.yaml"
chmod -R a+rX "$scratch"
"$otolith" keys --out "$scratch/keys" >/dev/null
export RATE=max

check_run() {
  wait_for "the run to finish" has_finished
  compose exec -T estimator cat /out/trajectory.tum | cmp - "$scratch/direct/trajectory.tum" ||
    fail "the trajectory is not that of \`otolith run\`"
}

# The feeder stands in for a driver.
feed() {
  has_input() { [[ $(compose logs ingest) == *"taking sensor data"* ]]; }
  wait_for "the live input" has_input
  "$python" -m otolith.bag --input "$(compose port ingest 50052)" --rate max "${keys[@]}" "$scratch/flight.bag"
}

echo "== A bag, with a folder of calibration files, and keys from before there was a mapper"
cp --recursive "$scratch/keys" "$scratch/older"
rm -r "$scratch"/older/{mapper,*/mapper.pub}
keys=(--keys "$scratch/older")
DATASET=$scratch/flight.bag CALIBRATION=$scratch/rig KEYS=$scratch/older bring_up
check_run
[[ $(compose logs mapper) == *"no keys for the mapper"* ]] || fail "the mapper does not say why it has left"
compose down --volumes

echo "== Live input, with a recording's calibration and private keys"
keys=(--keys "$scratch/keys")
LIVE=127.0.0.1: CALIBRATION=$scratch/flight KEYS=$scratch/keys bring_up
! "$otolith" status --server "$server" 2>/dev/null || fail "the estimator answers without TLS"
feed
check_run
wait_for "the map" has_mapped
[[ $(status_field map.file) == /out/live.map && $(status_field map.keyframes) -gt 0 ]] || fail "there is no map"
[[ $(compose exec -T tracker ls /run/keys) == "$(ls "$scratch/keys/tracker")" ]] ||
  fail "the tracker has other keys than its own"
viewer_follows() { curl --silent --fail --noproxy '*' "http://$(compose port viewer 8080)/prior.pb"; }
wait_for "the viewer to reach the estimator" viewer_follows

echo "== Live input, with one calibration file and no map, in place of that stack"
keys=()
LIVE=127.0.0.1: CALIBRATION=$scratch/direct/calibration.yaml MAP=none bring_up
feed
wait_for "the run to finish" has_finished
(($(compose exec -T estimator cat /out/trajectory.tum | wc -l) >= 40)) || fail "too few poses"
[[ -z $(compose exec -T tracker ls /run/keys) ]] || fail "the earlier keys are still there"
[[ $(status_field mapper) == None ]] || fail "the estimator expects a mapper"
compose down --volumes

# refused SERVICE MESSAGE VARIABLE...
refused() {
  local output
  ! output=$(export "${@:3}" && compose run --rm --no-deps -T "$1" 2>&1) || fail "${*:3} is accepted"
  [[ $output == *"$2"* ]] || fail "${*:3} gives: $output"
}

echo "== Mistakes"
chmod 600 "$scratch/flight.bag"
refused ingest "set OTOLITH_USER=$(id -u)" DATASET="$scratch/flight.bag" OTOLITH_USER=10002
refused ingest "exclude each other" DATASET="$scratch/flight" LIVE=127.0.0.1:
refused mapper "name of a file in the volume" MAP=/home/lab.map
refused keys "give the whole folder" KEYS="$scratch/keys/client"
