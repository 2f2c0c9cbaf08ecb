#!/usr/bin/env bash
# Runs clang-tidy on the sources and tests, or on those units whose path matches PATTERN.
# usage: tidy.sh [PATTERN]
set -euo pipefail
cd "$(dirname "$0")/.."
out=build/lint

# Much of clang-tidy's time goes into parsing library headers, so the lint preset joins each target's
# files into one translation unit, however ./build is configured.
cmake --preset lint >/dev/null
cmake --build "$out" --target generated_code >/dev/null

plugin=$out/skip_system_headers.so
if [[ ! $plugin -nt cmake/skip_system_headers.cc ]]; then
  g++ -std=c++17 -shared -fPIC -isystem /usr/lib/llvm-16/include cmake/skip_system_headers.cc -o "$plugin"
fi
tidy=(clang-tidy-16 --load "$PWD/$plugin" --config-file .clang-tidy --quiet)

# A plugin that hid too much would make all code look clean.
echo 'int* Null() { return 0; }' >"$out/faulty.cc"
if [[ $("${tidy[@]}" "$out/faulty.cc" -- 2>&1) != *modernize-use-nullptr* ]]; then
  echo "clang-tidy with $plugin misses the fault in $out/faulty.cc" >&2
  exit 1
fi

# The tests come last in that list, and take longest.
sed -n 's/^ *"file": "\(.*\)".*/\1/p' "$out/compile_commands.json" | grep -E -e "${1:-.}" | tac |
  xargs -d '\n' -r -n 1 -P "$(nproc)" "${tidy[@]}" -p "$out" 2>&1 |
  sed '/warnings\? generated\.$/d'
