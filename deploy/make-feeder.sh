#!/usr/bin/env bash
# Makes PREFIX/bin/otolith-bag, which reads bags and videos for `otolith run`, and otolith-mavlink.
# It puts the Python package and all that it depends on into PREFIX/lib/otolith/python. The system's
# Python is only used, and never changed. The two folders can be moved together.
# With `arm64` it takes the compiled packages for Debian 12 on that architecture.
# usage: make-feeder.sh PREFIX [arm64]
set -euo pipefail
umask 022
repository=$(cd "$(dirname "$0")/.." && pwd)
prefix=${1:?usage: make-feeder.sh PREFIX [arm64]}

platforms=()
if [[ ${2:-} == arm64 ]]; then
  # pip needs each version of glibc named, up to Debian 12's.
  platforms=(--only-binary :all: --platform=manylinux{2014,_2_{17..36}}_aarch64)
fi

# Compiled packages fit one minor version of Python, which a Debian package can depend on.
python=/usr/bin/python3
[[ -x $python ]] || python=python3
python=$("$python" -c 'import os, sys; print(os.path.realpath(sys.executable))')

mkdir -p "$prefix/bin" "$prefix/lib/otolith"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
packages=$scratch/python

echo "Making $prefix/bin/otolith-bag"
"$python" -m venv "$scratch/venv"

# From a copy, since a build writes into its source.
mkdir "$scratch/clients"
cp --recursive "$repository/clients/python" "$scratch/clients"
cp --recursive "$repository/proto" "$scratch"
"$scratch/clients/python/build-wheel.sh" "$scratch/venv/bin/python" "$scratch"
# In the versions that the tests use.
"$scratch/venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile \
  --target "$packages" --constraint "$repository/clients/python/requirements-dev.txt" \
  "${platforms[@]}" "$scratch"/otolith-*.whl

rm -rf "${packages:?}/bin" "$packages"/otolith-*.dist-info/direct_url.json
find "$packages/numpy" -type d -name tests -prune -exec rm -r {} +
# Of its 40 MB of dialects, the bridge speaks one.
find "$packages/pymavlink/dialects" -type f -not -name __init__.py -not -path '*/v20/common.py' -delete
# An installation may be read-only, and a copy may change the files' times.
"$python" -m compileall -q -s "$packages" --invalidation-mode unchecked-hash "$packages"

rm -rf "$prefix/bin/otolith-bag" "$prefix/lib/otolith/python"
mv "$packages" "$prefix/lib/otolith/python"

# otolith-bag comes last, since make takes it for the sign that all is there.
for name in mavlink bag; do
  # -I and -S keep out other packages, such as those that a ROS shell puts on the path.
  cat >"$scratch/otolith-$name" <<END
#!$python -ISB
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "lib/otolith/python"))
from otolith.$name.command import main

sys.exit(main())
END
  chmod 755 "$scratch/otolith-$name"
  mv "$scratch/otolith-$name" "$prefix/bin"
done
