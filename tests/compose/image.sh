#!/usr/bin/env bash
# Makes the images of docker-compose.yml as otolith-test: deploy/Dockerfile's runtime stage with the programs of ./build, which
# saves compiling them again. With FROM_SOURCE=1, or on a host whose programs would not run on
# Debian 12, it is all of deploy/Dockerfile, as a user builds it.
# usage: image.sh [prepare]    `prepare` does only the part that needs no programs.
set -euo pipefail
cd "$(dirname "$0")/../.."

compose() {
  if command -v docker-compose >/dev/null; then docker-compose "$@"; else docker compose "$@"; fi
}

compose version >/dev/null 2>&1 || deploy/install-packages.sh compose
BASE_IMAGE=$(tests/compose/base_image.sh)
export BASE_IMAGE

if [[ ${FROM_SOURCE:-} == 1 ]] || ! grep --quiet --no-messages '^VERSION_CODENAME=bookworm$' /etc/os-release; then
  OTOLITH_IMAGE=otolith-test compose build
  exit
fi

OTOLITH_IMAGE=otolith-test compose build keys
for stage in runtime mapper-runtime feeder configured; do
  STAGE=$stage OTOLITH_IMAGE=otolith-test:$stage \
    compose --file docker-compose.yml --file tests/compose/stage.yml build estimator
done
docker build --force-rm --tag otolith-test:preprocessed - <tests/compose/preprocessed.Dockerfile
[[ ${1:-} != prepare ]] || exit 0

context=$(mktemp -d)
trap 'rm -rf "$context"' EXIT
cmake --install build --component runtime --strip --prefix "$context" >/dev/null
rm -rf "${context:?}"/{bin/otolith-bag,bin/otolith-mavlink,lib,share} # The image has its own feeder.
strip -o "$context/otolith-mapper" build/bin/otolith-mapper
cp deploy/compose-service.sh "$context/bin/otolith-compose"
cp tests/compose/prebuilt.Dockerfile "$context/Dockerfile"
chmod -R a+rX "$context"
docker build --target mapper --tag otolith-test-mapper "$context"
docker build --tag otolith-test "$context"
