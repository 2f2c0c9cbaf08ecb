#!/usr/bin/env bash
# Runs ingest and the tracker on a robot's network and the estimator on a site's, with keys, and only
# the two links between them. It replays FOLDER/flight to FOLDER/split.tum, in the image
# $OTOLITH_IMAGE.
# usage: two_networks.sh FOLDER
set -euo pipefail
folder=$1
name=otolith-split-$$
otolith=$(dirname "$0")/../../build/bin/otolith

finish() {
  local status=$?
  for service in ingest tracker estimator; do
    ((status == 0)) || docker logs "$name-$service" || true
    docker rm --force "$name-$service" >/dev/null 2>&1 || true
  done
  docker network rm "$name-robot" "$name-site" >/dev/null || true
  exit "$status"
}
trap finish EXIT

"$otolith" keys --out "$folder/keys" >/dev/null
docker network create --internal "$name-robot" >/dev/null
docker network create --internal "$name-site" >/dev/null

# create SERVICE NETWORK ARGUMENT...: each container gets only its own keys.
create() {
  docker create --name "$name-$1" --network "$name-$2" --network-alias "$1" --user "$(id -u)" --init \
    --volume "$folder/keys/$1:/keys:ro" --volume "$folder/flight:/data:ro" \
    "$OTOLITH_IMAGE" "otolith-$1" --keys /keys "${@:3}" >/dev/null
}

create estimator site --tracks tcp://0.0.0.0:5552 --inertial tcp://0.0.0.0:5553 --trajectory /out/trajectory.tum
create tracker robot --images tcp://0.0.0.0:5551 --tracks tcp://estimator:5552
create ingest robot --images tcp://tracker:5551 --inertial tcp://estimator:5553 --rate max /data

# The robot's uplink. The estimator cannot reach the robot's own network, where the images travel.
for service in tracker ingest; do docker network connect "$name-site" "$name-$service"; done
docker start "$name"-{estimator,tracker,ingest} >/dev/null
[[ $(timeout 300 docker wait "$name"-{estimator,tracker,ingest} | xargs) == "0 0 0" ]]
docker cp "$name-estimator:/out/trajectory.tum" "$folder/split.tum"
