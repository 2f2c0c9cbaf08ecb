#!/usr/bin/env bash
# Builds the package's wheel with the tools of requirements-build.txt.
# usage: build-wheel.sh PYTHON FOLDER    Both as absolute paths.
set -euo pipefail
cd "$(dirname "$0")"

# Which of the two variables reaches the build's own environment depends on pip's version.
tools=$("$1" -c 'from pathlib import Path; print(Path("requirements-build.txt").resolve().as_uri())')
PIP_CONSTRAINT=$tools PIP_BUILD_CONSTRAINT=$tools \
  "$1" -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir "$2" .
