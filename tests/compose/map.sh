#!/usr/bin/env bash
# Maps the demo with the Compose stack, and uses that map in two later runs, in the images of image.sh.
set -euo pipefail
cd "$(dirname "$0")/../.."

# shellcheck source=tests/compose/stack.sh
. tests/compose/stack.sh

export RATE=max
small="--set simulator.width=376 --set simulator.height=240"
checksum() { compose exec -T mapper cksum "/out/$1"; }

echo "== The demo closes a loop"
[[ $(docker run --rm "$OTOLITH_IMAGE" dpkg-query --show) != *opencv* ]] || fail "the odometry's image has OpenCV"
OTOLITH_FLAGS=$small bring_up
wait_for "the map" has_mapped
echo "$(status_field map.loops) loops, $(status_field map.keyframes) keyframes"
(($(status_field map.loops) > 0)) || fail "no loop was closed"
compose exec -T mapper test -s /out/trajectory_final.tum || fail "there is no final trajectory"
compose exec -T mapper otolith map show /out/demo.map
keyframes=$(status_field map.keyframes)

echo "== A second run goes on with its map"
compose down
export OTOLITH_FLAGS="$small --set simulator.duration_s=4"
bring_up
wait_for "the map" has_mapped
[[ $(status_field map.located) == True ]] || fail "the second run is not located"
(($(status_field map.keyframes) >= keyframes)) || fail "the map has begun anew"

echo "== A third is located in a copy, and leaves it as it is"
compose exec -T mapper cp /out/demo.map /out/lab.map
before=$(checksum lab.map)
MAP=lab.map LOCALIZE=1 bring_up
wait_for "the map" has_mapped
[[ $(status_field map.file) == /out/lab.map && $(status_field map.located) == True ]] || fail "it is not located"
[[ $(checksum lab.map) == "$before" ]] || fail "the map has changed"
