#!/usr/bin/env bash
# Runs what `make image ARCH=arm64` has made under qemu-user, and compares it with the host's
# programs in ./build. The arm64 programs are those of the image, and find no library but the image's:
# what the packages depend on. It changes nothing on the system.
# usage: run.sh [CHECK...]    Without one, all of the functions that the end lists.
set -euo pipefail
repository=$(cd "$(dirname "$0")/../.." && pwd)
build=$repository/build/arm64
small=(--set simulator.width=376 --set simulator.height=240)
pipeline=

scratch=$(mktemp -d)
finish() {
  if [[ -n $pipeline ]] && kill "$pipeline"; then wait "$pipeline" || true; fi
  rm -rf "$scratch"
}
trap finish EXIT
cd "$scratch"

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# Shows a command's output only if it fails.
quietly() {
  "$@" >output.txt 2>&1 || fail "$*"$'\n'"$(<output.txt)"
}

# field FILE KEY
field() { python3 -c 'import json, sys; print(json.load(open(sys.argv[1]))[sys.argv[2]])' "$@"; }

# require CONDITION, on numbers with fractions.
require() { awk "BEGIN { exit !($1) }" || fail "expected $1"; }

# The kernel cannot start an arm64 program by itself, and each program looks for the others beside
# itself. So they share the folder `emulated`, where their names are scripts that run qemu.
unpack_images() {
  local layer program script
  for layer in odometry mapper; do
    mkdir "$layer"
    tar --extract --to-stdout --file "$build/images.tar" "./$layer.tar" | tar --extract --directory "$layer"
  done
  mkdir emulated
  cp odometry/usr/bin/otolith emulated
  emulate host "$repository/build/bin/otolith"
  emulate arm64 qemu-aarch64 -cpu cortex-a72 -L "$scratch/odometry" "$scratch/emulated/otolith"
  for program in odometry/usr/bin/otolith-{ingest,tracker,estimator,check} mapper/usr/bin/otolith-mapper; do
    script=$scratch/emulated/${program##*/}
    cp "$program" "$script.arm64"
    emulate "$script" qemu-aarch64 -cpu cortex-a72 -L "$scratch/${program%%/*}" "$script.arm64"
  done
  program=$(sed -n '1s/^#!//p' odometry/usr/bin/otolith-bag)
  emulate emulated/otolith-bag qemu-aarch64 -cpu cortex-a72 -L "$scratch/odometry" \
    "$scratch/odometry${program% *}" "${program#* }" "$scratch/odometry/usr/bin/otolith-bag"
}

# emulate SCRIPT COMMAND...
emulate() {
  printf '#!/bin/sh\nexec %s"$@"\n' "$(printf '%q ' "${@:2}")" >"$1"
  chmod +x "$1"
}

# run_on MACHINE SOURCE OUT ARGUMENT...
run_on() { quietly "./$1" run "$2" --out "$3" --rate max --listen 127.0.0.1:0 "${@:4}"; }

make_flight() {
  [[ -d flight ]] || quietly ./host simulate --out flight "${small[@]}" --set simulator.duration_s=5
}

kernels() {
  quietly qemu-aarch64 -cpu cortex-a72 -L "$build/sysroot" "$build/bin/test-unit-tracker" \
    --gtest_filter='On/Kernels.*'
  grep --quiet 'OK ] On/Kernels.RunOnThatSet/NEON' output.txt || fail "NEON did not run: $(<output.txt)"
  echo "$(grep --count 'OK ] .*/NEON' output.txt) tests passed on NEON"
}

packages() {
  local package machines
  for package in "$build"/packages/*.deb; do
    [[ $(dpkg-deb --field "$package" Architecture) == arm64 ]] || fail "$package is not for arm64"
    dpkg-deb --extract "$package" packed
  done
  machines=$(find packed -type f \( -name '*.so*' -o -name '*.a' -o -path '*/bin/*' \) \
    -exec readelf --file-header {} + 2>/dev/null | sed -n 's/ *Machine: *//p' | sort --unique || true)
  [[ $machines == AArch64 ]] || fail "the packages hold code for: $machines"
  [[ $(dpkg-deb --field "$build"/packages/otolith_*.deb Depends) != *opencv* ]] ||
    fail "only the mapper may need OpenCV"
}

# Under another name, so that the host's own images stay.
images() {
  local image
  quietly qemu-aarch64 -L odometry odometry/usr/bin/bash -n odometry/usr/local/bin/otolith-compose
  if ! docker info >/dev/null 2>&1; then
    echo "No Docker engine answers: skipping docker load."
    return
  fi
  mkdir archive
  tar --extract --file "$build/images.tar" --directory archive
  sed --in-place --regexp-extended 's/"RepoTags": \[[^]]*\]/"RepoTags": []/g' archive/manifest.json
  tar --create --directory archive . | docker load --quiet | grep --only-matching 'sha256:.*' >images.txt
  (($(wc -l <images.txt) == 3)) || fail "expected three images: $(<images.txt)"
  while read -r image; do
    docker image inspect --format '{{.Architecture}} {{.Config.Cmd}} {{.Size}}' "$image" >image.txt
    docker image rm "$image" >/dev/null
    grep '^arm64 ' image.txt || fail "not an arm64 image: $(<image.txt)"
  done <images.txt
}

# pass_prior WRITER READER: a prior from the first 3 s, with which the reader flies the rest.
pass_prior() {
  local address deadline=$((SECONDS + 1800)) machine
  touch "$1.txt"
  "./$1" run start --out "$1-start" --rate max --listen 127.0.0.1:0 --stay >"$1.txt" 2>&1 &
  pipeline=$!
  until [[ -f $1-start/summary.json ]]; do
    { kill -0 "$pipeline" && ((SECONDS < deadline)); } || fail "the run did not end: $(<"$1.txt")"
    sleep 0.5
  done
  address=$(grep --only-matching --max-count 1 '127\.0\.0\.1:[1-9][0-9]*' "$1.txt")
  quietly "./$1" prior export "$1.pb" --resumable --whole --server "$address"
  kill "$pipeline"
  wait "$pipeline" || true
  pipeline=

  for machine in "$1" "$2"; do "./$machine" prior show "$1.pb" --json >"$machine.json"; done
  require "$(field "$1.json" rank) > 0 && $(field "$2.json" rank) == $(field "$1.json" rank)"
  run_on "$2" flight "$2-rest" --resume "$1.pb"
  # A run that had to initialize would lack some of the poses of these 2 s.
  require "$(field "$2-rest/summary.json" poses) == 40 && $(field "$2-rest/summary.json" ate_m) < 0.01"
  echo "$2 resumed a prior of rank $(field "$2.json" rank) from $1: ATE $(field "$2-rest/summary.json" ate_m) m"
}

priors() {
  make_flight
  quietly ./host simulate --out start "${small[@]}" --set simulator.duration_s=3
  pass_prior host arm64
  pass_prior arm64 host
}

# The feeder's compiled Python packages, the preset and the mapper, in one run.
bag_and_map() {
  make_flight
  quietly "$repository/clients/python/check.sh" install
  quietly "${OTOLITH_VENV:-$repository/build/python}/bin/python" \
    "$repository/clients/python/tests/bags.py" flight flight.bag ros1
  run_on arm64 flight.bag bag --calibration flight --map flight.map --set preset=low_power
  require "$(field bag/summary.json poses) >= 90 && $(wc -l <bag/trajectory_final.tum) >= 90"
  quietly ./host map show flight.map
}

demo() {
  local host arm64
  run_on host demo host-demo
  run_on arm64 demo arm64-demo
  host=$(field host-demo/summary.json ate_m)
  arm64=$(field arm64-demo/summary.json ate_m)
  echo "ATE $arm64 m on arm64, and $host m on this host"
  require "$arm64 >= 0.9 * $host && $arm64 <= 1.1 * $host"
}

checks=("$@")
(($# > 0)) || checks=(kernels packages images priors bag_and_map demo)
unpack_images
for check in "${checks[@]}"; do
  echo "== $check"
  "$check"
done
echo "${#checks[@]} passed, 0 failed"
