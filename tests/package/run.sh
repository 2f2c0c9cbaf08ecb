#!/usr/bin/env bash
# Packs and installs what is built in ./build, and uses both results from outside the checkout.
# It changes nothing on the system, and so needs no root. If a Docker engine answers, it also installs
# the package in a clean container.
set -euo pipefail
repository=$(cd "$(dirname "$0")/../.." && pwd)
build=$repository/build
version=$(sed -n 's/^CMAKE_PROJECT_VERSION:STATIC=//p' "$build/CMakeCache.txt")
small=(--set simulator.width=376 --set simulator.height=240)
passed=0
pipeline=
container=

scratch=$(mktemp -d)
finish() {
  if [[ -n $pipeline ]] && kill "$pipeline"; then wait "$pipeline" || true; fi
  if [[ -n $container ]]; then docker rm --force "$container" >/dev/null; fi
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
  for package in libgrpc++ libjs-three libprotobuf libzmq python3; do
    [[ $depends == *"$package"* ]] || fail "$package is not among the dependencies: $depends"
  done
  [[ $depends != *-dev* ]] || fail "a robot should need no development package: $depends"
  [[ $depends != *@(opencv|sqlite|mapper)* ]] || fail "the odometry needs the mapper's libraries: $depends"

  depends=$(dpkg-deb --field packages/otolith-mapper_*.deb Depends)
  for package in libopencv-calib3d libsqlite3 "otolith (= $version)"; do
    [[ $depends == *"$package"* ]] || fail "$package is not among the mapper's dependencies: $depends"
  done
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
  for program in otolith otolith-{ingest,tracker,estimator,mapper,check}; do
    [[ $("$1/bin/$program" --version) == *"$version"* ]] || fail "$program is not version $version"
  done
  [[ -f $1/share/doc/otolith/docs/running.md ]] || fail "the docs are missing"
  quietly timeout 120 "$1/bin/otolith" run demo --out "$1/demo" --rate max --listen 127.0.0.1:0 \
    "${small[@]}" --set simulator.duration_s=3 --map "$1/demo.map"
  (($(wc -l <"$1/demo/trajectory.tum") >= 40)) || fail "the demo gave too few poses"
  quietly "$1/bin/otolith" map show "$1/demo.map"
}

make_bag() {
  quietly "$build/bin/otolith" simulate --out flight "${small[@]}" --set simulator.duration_s=3
  quietly "$repository/clients/python/check.sh" install
  quietly "${OTOLITH_VENV:-$build/python}/bin/python" "$repository/clients/python/tests/bags.py" \
    flight flight.bag ros1
}

# run_bag PREFIX
# The other Python packages on the path must neither be needed nor be in the way.
run_bag() {
  [[ -f flight.bag ]] || make_bag
  mkdir -p broken && echo 'raise ImportError' >broken/numpy.py
  quietly env --unset OTOLITH_PYTHON PATH=/usr/bin:/bin PYTHONPATH="$scratch/broken" timeout 120 \
    "$1/bin/otolith" run flight.bag --calibration flight --out bag --rate max --listen 127.0.0.1:0
  (($(wc -l <bag/trajectory.tum) >= 40)) || fail "the bag gave too few poses"
  rm -r bag
}

# read_manual PREFIX
read_manual() {
  local page link links=0 package program option
  while read -r page; do
    while read -r link; do
      [[ -e $(dirname "$page")/$link ]] || fail "$page has a dead link to $link"
      links=$((links + 1))
    done < <(grep --only-matching --perl-regexp '\]\(\K[^)#:\s]+(?=[)#])' "$page")
  done < <(find "$1/share/doc/otolith" -name '*.md')
  ((links > 100)) || fail "only $links links were found"
  for package in otolith otolith-mapper libotolith-dev; do
    [[ -s $1/share/doc/$package/copyright ]] || fail "$package has no copyright file"
  done

  for program in "$1"/bin/*; do
    MANWIDTH=1000 LC_ALL=C man --warnings --local-file "$1/share/man/man1/${program##*/}.1.gz" \
      >page.txt 2>warnings.txt
    [[ ! -s warnings.txt ]] || fail "the man page of $program: $(<warnings.txt)"
    for option in $({ "$program" --help && "$program" run --help; } | grep -Eo -e '--[a-z-]+'); do
      grep --quiet -e "$option" page.txt || fail "the man page of $program lacks $option"
    done
  done
}

# complete_words PREFIX
complete_words() {
  local line expected offered words
  while IFS='|' read -r line expected; do
    read -ra words <<<"$line"
    offered=$(PATH=$scratch/$1/bin:$PATH bash -c 'source "$0"; compopt() { :; }
      COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _otolith "$1"; echo "${COMPREPLY[*]}"' \
      "$1/share/bash-completion/completions/${words[0]}" "${words[@]}")
    [[ $offered == "$expected" ]] || fail "'$line' is completed to '$offered', not '$expected'"
  done <<'END'
otolith re|resume reset
otolith prior ex|export
otolith run demo --stay --res|--restarts --resume
otolith run demo --out r|
otolith run --out prior --see|--seed
otolith run --set estimator.keyframes|estimator.keyframes=
otolith-tracker --tra|--tracks
otolith-mapper --loc|--localize
END
}

install_in_container() {
  local image
  image=$("$repository/tests/compose/base_image.sh")
  container=$(docker create --workdir /srv "$image" bash in_container.sh)
  tar --create --mode a+rX packages/otolith{,-mapper}_*.deb flight flight.bag \
    --directory "$repository/tests/package" in_container.sh | docker cp - "$container:/srv"
  quietly docker start --attach "$container"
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
check "So does a bag" run_bag unpacked/usr
check "The manual is whole" read_manual unpacked/usr
check "Bash completes commands, options and settings" complete_words unpacked/usr
check "An installation can be moved" install_and_move
check "The demo runs from the installation" run_demo moved
check "So does a bag" run_bag moved
check "An outside project builds against the package" build_outside_project unpacked/usr
check "It follows a running pipeline" follow_pipeline unpacked/usr
if docker info >/dev/null 2>&1; then
  check "The packages install in a clean container, and run a bag and the unit there" install_in_container
else
  echo "No Docker engine answers: skipping the installation in a clean container."
fi

echo "$passed passed, 0 failed"
