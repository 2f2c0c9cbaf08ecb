#!/usr/bin/env bash
# Prints the name of a Debian 12 image for tests: BASE_IMAGE if that is set. It pulls nothing, and
# takes one that is here, or makes one.
set -euo pipefail

image=${BASE_IMAGE:-}
for candidate in debian:bookworm-slim otolith-base:bookworm; do
  if [[ -z $image ]] && docker image inspect "$candidate" >/dev/null 2>&1; then image=$candidate; fi
done
if [[ -z $image ]]; then
  image=otolith-base:bookworm
  "$(dirname "$0")/../../deploy/make-base-image.sh" "$image" >&2
fi
echo "$image"
