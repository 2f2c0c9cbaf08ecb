#!/usr/bin/env bash
# Checks the format of all C++ and proto files, the shell scripts and the Python, and runs
# clang-tidy on sources and tests. With --fix-format it only reformats.
set -euo pipefail
cd "$(dirname "$0")/.."

sources() { find clients common proto services tests tools \( -name '*.cc' -o -name '*.h' -o -name '*.proto' \) -print0; }

if [[ ${1:-} == --fix-format ]]; then
  sources | xargs -0 clang-format-16 -i
  exit
fi
sources | xargs -0 clang-format-16 --dry-run --Werror
shellcheck .ci/run cmake/*.sh deploy/*.sh tests/*/*.sh clients/python/*.sh
clients/python/check.sh lint

# Nearly all of clang-tidy's time goes into library headers, so the lint preset joins each target's
# files into one translation unit.
cmake --preset lint >/dev/null
cmake --build build/lint --target generated_code >/dev/null
sed -n 's/^ *"file": "\(.*\)".*/\1/p' build/lint/compile_commands.json | tac |
  xargs -d '\n' -n 1 -P "$(nproc)" clang-tidy-16 -p build/lint --config-file .clang-tidy --quiet 2>&1 |
  sed '/warnings\? generated\.$/d'
echo "Format and lint are clean."
