#!/usr/bin/env bash
# Starts a service of docker-compose.yml, with the flags that depend on whether a variable is set.
# Compose 1.29 cannot choose a value. docs/deployment.md describes the variables.
# usage, by its name in the image: otolith-compose SERVICE ARGUMENT...
set -euo pipefail
shopt -s nullglob
service=$1
flags=("${@:2}")
readonly socket=/out/grpc

refuse() {
  echo "$service: error: $*" >&2
  exit 2
}

has_flag() { [[ " ${flags[*]} " == *" $1"[\ =]* ]]; }

# require_readable VARIABLE MOUNT
require_readable() {
  [[ -r $2 ]] || refuse "user $EUID may not read $1=${!1}; set OTOLITH_USER=$(stat --format %u "$2")"
}

# A server must listen on its container's network. While the host publishes that at this address on
# loopback alone, calls that change state need no token.
trust_loopback() {
  if [[ $1 == 127.0.0.1:* ]] && ! has_flag --keys && ! has_flag --token-file; then
    flags+=(--allow-unauthenticated)
  fi
}

choose_source() {
  if [[ -n $LIVE ]]; then
    [[ -z $DATASET ]] || refuse "LIVE and DATASET exclude each other"
    [[ $LIVE == *:* ]] || refuse "LIVE takes HOST:PORT, such as 127.0.0.1:50052, not '$LIVE'"
    flags=(live --input 0.0.0.0:50052 "${flags[@]}")
    trust_loopback "$LIVE"
  elif [[ -c /data ]]; then
    flags=(demo "${flags[@]}")
  else
    require_readable DATASET /data
    flags=(/data "${flags[@]}")
  fi
}

choose_calibration() {
  local file files=()
  if [[ -z $CALIBRATION ]] || has_flag --calibration; then return; fi
  require_readable CALIBRATION /calibration
  # A recording's folder is a calibration as a whole. Any other is one by its files.
  if ! compgen -G '/calibration/*/sensor.yaml' >/dev/null && [[ ! -d /calibration/mav0 ]]; then
    files=(/calibration/*.{yaml,yml,json})
  fi
  for file in "${files[@]:-/calibration}"; do flags+=(--calibration "$file"); done
}

# Each source has a map of its own by default, since another may be of another place.
choose_map() {
  local name=demo.map
  [[ -z $LIVE ]] || name=live.map
  [[ -z $DATASET ]] || name=$(basename -- "$DATASET").map
  name=${MAP:-$name}
  [[ $name != */* ]] || refuse "MAP takes the name of a file in the volume, such as lab.map, not '$MAP'"
  flags+=(--map "/out/$name")
  case ${LOCALIZE,,} in
    1 | true | yes | on) flags+=(--localize) ;;
    "" | 0 | false | no | off) ;;
    *) refuse "LOCALIZE takes 1 or 0, not '$LOCALIZE'" ;;
  esac
}

# With status 0, so that the container is not restarted.
leave_out() {
  echo "$service: warning: the run has no map, since $*" >&2
  exit 0
}

if [[ $service == viewer ]]; then
  # The estimator's certificate does not hold for its name in here.
  server=estimator:50051
  [[ -z $KEYS ]] || server=unix:$socket
  exec otolith view --server "$server" "${flags[@]}"
fi

[[ -z $KEYS ]] || flags+=(--keys /run/keys)
case $service in
  ingest)
    choose_source
    choose_calibration
    ;;
  tracker)
    [[ $MAP == none ]] || flags+=(--map-images tcp://mapper:5554)
    ;;
  estimator)
    [[ $MAP == none ]] || flags+=(--keyframes tcp://mapper:5555 --map-updates tcp://0.0.0.0:5556)
    trust_loopback "$OTOLITH_LISTEN"
    [[ -z $KEYS ]] || flags+=(--socket "$socket")
    ;;
  mapper)
    [[ $MAP != none ]] || leave_out "MAP is none"
    [[ -z $KEYS || -f /run/keys/link.key ]] ||
      leave_out "KEYS=$KEYS has no keys for the mapper; \`otolith keys\` makes a folder that does"
    choose_map
    ;;
esac
exec "otolith-$service" "${flags[@]}"
