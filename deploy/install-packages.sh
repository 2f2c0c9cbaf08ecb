#!/usr/bin/env bash
# Installs those packages of the named groups in packages.txt that are missing.
# usage: install-packages.sh GROUP...
set -euo pipefail

list="$(dirname "$0")/packages.txt"
wanted=()
for group in "$@"; do
  mapfile -t members < <(awk -v group="$group" '$1 == group { print $2 }' "$list")
  if ((${#members[@]} == 0)); then
    echo "$0: $list has no group '$group'" >&2
    exit 2
  fi
  wanted+=("${members[@]}")
done

if ! command -v dpkg-query >/dev/null; then
  echo "This is not Debian: install the equivalents of ${wanted[*]}" >&2
  exit 0
fi

missing=()
for package in "${wanted[@]}"; do
  if [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) != installed* ]]; then
    missing+=("$package")
  fi
done
((${#missing[@]} > 0)) || exit 0

echo "Installing ${missing[*]}"
apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600)
if ((EUID != 0)); then
  if ! command -v sudo >/dev/null; then
    echo "There is no sudo. Run this as root, then try again: $0 $*" >&2
    exit 1
  fi
  apt=(sudo "${apt[@]}")
fi
# One unreachable third-party source fails the update, yet Debian's own lists may be fine.
"${apt[@]}" update || echo "Some package lists could not be updated; trying with the rest." >&2
"${apt[@]}" install --yes --no-install-recommends "${missing[@]}"
