#!/usr/bin/env bash
# Copies each service's folder of /given, which is the host's $KEYS, into its volume in /keys.
# Only their owner can read the originals, so this alone runs as root. No service sees another's
# keys, or the authority's.
set -euo pipefail
umask 022

# Those of an earlier start.
find /keys -mindepth 2 -delete
[[ -n ${KEYS:-} ]] || exit 0

for role in ingest tracker estimator; do
  if [[ ! -f /given/$role/link.key ]]; then
    echo "KEYS=$KEYS has no $role/link.key; give the whole folder that \`otolith keys\` made" >&2
    exit 2
  fi
done
for volume in /keys/*; do
  given=/given/${volume##*/}
  [[ ! -d $given ]] || cp --recursive --dereference --no-preserve=mode "$given/." "$volume"
done
