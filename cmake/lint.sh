#!/usr/bin/env bash
# Checks the format of all C++ and proto files, the shell scripts and the Python.
# With --fix-format it only reformats.
set -euo pipefail
cd "$(dirname "$0")/.."

sources() { find clients cmake common proto services tests tools \( -name '*.cc' -o -name '*.h' -o -name '*.proto' \) -print0; }

if [[ ${1:-} == --fix-format ]]; then
  sources | xargs -0 clang-format-16 -i
  exit
fi
sources | xargs -0 clang-format-16 --dry-run --Werror
shellcheck .ci/run .ci/step cmake/*.sh deploy/*.sh deploy/arm64/*.sh deploy/debian/* deploy/completions/*.bash tests/*/*.sh clients/python/*.sh
clients/python/check.sh lint
