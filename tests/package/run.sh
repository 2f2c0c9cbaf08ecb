#!/usr/bin/env bash
# Packs and installs what is built in ./build, and uses both results from outside the checkout.
# It changes nothing on the system, and so needs no root.
set -euo pipefail
repository=$(cd "$(dirname "$0")/../.." && pwd)
build=$repository/build
version=$(sed -n 's/^CMAKE_PROJECT_VERSION:STATIC=//p' "$build/CMakeCache.txt")
small=(--set simulator.width=376 --set simulator.height=240)
passed=0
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

# check DESCRIPTION COMMAND...
check() {
  echo "== $1"
  "${@:2}"
  passed=$((passed + 1))
}

# Shows a command's output only if it fails.
quietly() {
  "$@" >output.txt 2>&1 || fail "$*"$'\n'"$(<output.txt)"
}

make_packages() {
  quietly cpack --config "$build/CPackConfig.cmake" -B packages
  local package depends
  for package in packages/*.deb; do dpkg-deb --extract "$package" unpacked; done

  depends=$(dpkg-deb --field packages/otolith_*.deb Depends)
  for package in libgrpc++ libjs-three libprotobuf libzmq; do
    [[ $depends == *"$package"* ]] || fail "$package is not among the dependencies: $depends"
  done
  [[ $depends != *-dev* ]] || fail "a robot should need no development package: $depends"
}

# The move shows that nothing depends on the prefix.
install_and_move() {
  quietly cmake --install "$build" --prefix "$scratch/installed"
  mv installed moved
  if grep --recursive --fixed-strings -e "$repository/" -e "$scratch/" moved/include moved/lib*/cmake; then
    fail "these installed files name a folder of this machine"
  fi
}

# run_demo PREFIX
run_demo() {
  local program
  for program in otolith otolith-{ingest,tracker,estimator,check}; do
    [[ $("$1/bin/$program" --version) == *"$version"* ]] || fail "$program is not version $version"
  done
  [[ -f $1/share/doc/otolith/docs/running.md ]] || fail "the docs are missing"
  quietly timeout 120 "$1/bin/otolith" run demo --out "$1/demo" --rate max --listen 127.0.0.1:0 \
    "${small[@]}" --set simulator.duration_s=3
  (($(wc -l <"$1/demo/trajectory.tum") >= 40)) || fail "the demo gave too few poses"
}

# build_outside_project PREFIX
build_outside_project() {
  cp --recursive "$repository/tests/package" project
  quietly cmake -S project -B project/build -G Ninja -DCMAKE_PREFIX_PATH="$scratch/$1" \
    -DCMAKE_CXX_FLAGS= -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
  grep --quiet "^otolith_DIR:PATH=$scratch/$1/" project/build/CMakeCache.txt ||
    fail "CMake found another Otolith"
  if grep -E -e ' -W|-fno-math-errno|EIGEN' project/build/compile_commands.json; then
    fail "Otolith's compiler flags reach its users"
  fi
  quietly cmake --build project/build
}

# follow_pipeline PREFIX
follow_pipeline() {
  local address='' deadline=$((SECONDS + 60))
  touch served.txt
  "$1/bin/otolith" run demo --out served --listen 127.0.0.1:0 "${small[@]}" \
    --set simulator.duration_s=300 >served.txt 2>&1 &
  pipeline=$!
  until address=$(grep --only-matching --max-count 1 '127\.0\.0\.1:[1-9][0-9]*' served.txt); do
    ((SECONDS < deadline)) || fail "the pipeline did not start: $(<served.txt)"
    sleep 0.1
  done
  timeout 60 project/build/follow-pose "$address" 5 | tee poses.txt
  (($(wc -l <poses.txt) == 5)) || fail "expected 5 poses"
}

check "The packages declare what they need" make_packages
check "The demo runs from the package" run_demo unpacked/usr
check "An installation can be moved" install_and_move
check "The demo runs from the installation" run_demo moved
check "An outside project builds against the package" build_outside_project unpacked/usr
check "It follows a running pipeline" follow_pipeline unpacked/usr

echo "$passed passed, 0 failed"
