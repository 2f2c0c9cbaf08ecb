# shellcheck shell=bash
# What the tests of the Compose stack share. They source it from the repository's root.

otolith=build/bin/otolith
keys=() # A client's flags for them.
scratch=$(mktemp -d)
export COMPOSE_PROJECT_NAME=otolith-test-$$ OTOLITH_IMAGE=otolith-test OTOLITH_LISTEN=127.0.0.1: OTOLITH_VIEW=127.0.0.1:
unset DATASET LIVE CALIBRATION KEYS MAP LOCALIZE RATE MODE OTOLITH_USER OTOLITH_FLAGS OTOLITH_INGEST_FLAGS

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

bring_up() {
  compose up --detach --no-build
  server=$(compose port estimator 50051)
  [[ $server == 127.0.0.1:* ]] || fail "gRPC is published on $server, not on loopback"
  wait_for "the estimator" "$otolith" status --server "$server" "${keys[@]}"
}

inspect() { docker inspect --format "$2" "$(compose ps -q "$1")"; }
is_healthy() { [[ $(inspect "$1" '{{.State.Health.Status}}') == healthy ]]; }
has_finished() { [[ $("$otolith" status --server "$server" --json "${keys[@]}") == *PHASE_FINISHED* ]]; }

# status_field NAME.NAME...: as Python prints it.
status_field() {
  "$otolith" status --server "$server" --json "${keys[@]}" | python3 -c 'import functools, json, sys
print(functools.reduce(dict.get, sys.argv[1].split("."), json.load(sys.stdin)))' "$1"
}
has_mapped() { [[ $(status_field mapper.finished) == True ]]; }
