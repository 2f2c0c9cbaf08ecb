#!/usr/bin/env bash
# Runs the C++ tests and the tests of recovery under AddressSanitizer and UndefinedBehaviorSanitizer,
# and those of the threaded parts under ThreadSanitizer. usage: run.sh [asan] [tsan]
set -euo pipefail
cd "$(dirname "$0")/../.."
(($# > 0)) || set -- asan tsan

for preset in "$@"; do
  build=$PWD/build/$preset
  cmake --preset "$preset" >/dev/null
  cmake --build "$build" --target all tests --parallel "$(nproc)"

  # A service's report would be lost with its output, so each goes to a file.
  rm -rf "$build/reports"
  mkdir "$build/reports"
  log=log_path=$build/reports/report
  export ASAN_OPTIONS=$log:detect_container_overflow=0 UBSAN_OPTIONS=$log:print_stacktrace=1
  export TSAN_OPTIONS=$log:suppressions=$PWD/tests/sanitize/tsan.txt

  chosen='^(Link|Live|Store|Services|Run\.(CtrlC|APaced)|Priors\.EveryExport)'
  system='killed_estimator or (driver_feeds and max) or each_process'
  [[ $preset == tsan ]] || chosen=. system+=' or restarted_ingest_goes'
  status=0
  ctest --test-dir "$build" --output-on-failure --parallel 2 --no-tests=error -R "$chosen" || status=1
  OTOLITH_BIN=$build/bin OTOLITH_TEST_SLOWDOWN=10 \
    clients/python/check.sh test ../../tests/system --numprocesses 2 -k "$system" || status=1
  if compgen -G "$build/reports/*" >/dev/null; then
    cat "$build"/reports/*
    status=1
  fi
  ((status == 0)) || exit 1
done
