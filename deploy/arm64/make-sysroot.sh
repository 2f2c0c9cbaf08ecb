#!/usr/bin/env bash
# Makes the folder that the cross compiler takes arm64's headers and libraries from, and in which
# qemu-user finds what the programs and the feeder need.
# usage: make-sysroot.sh SYSROOT
set -euo pipefail
here=$(dirname "$0")
sysroot=${1:?usage: make-sysroot.sh SYSROOT}

# The libraries of these groups. Their other members are tools, which run on the host.
mapfile -t packages < <(awk '$1 ~ /^(build|mapper-build|test)$/ && $2 ~ /-dev$/ && $2 != "dpkg-dev" {
  print $2 }' "$here/../packages.txt")
packages+=(grpc-proto libstdc++-12-dev python3-minimal libpython3-stdlib)

[[ $(cat "$sysroot/packages.txt" 2>/dev/null) != "${packages[*]}" ]] || exit 0
"$here/unpack-packages.sh" "$sysroot" "${packages[@]}"

# Ceres names its linear algebra by absolute paths.
# shellcheck disable=SC2016 # The variable is CMake's.
sed --in-place 's|;/usr/lib/|;${_IMPORT_PREFIX}/lib/|g' \
  "$sysroot/usr/lib/aarch64-linux-gnu/cmake/Ceres/CeresTargets.cmake"

# dpkg-shlibdeps learns from these which package and version a library's symbol needs.
mkdir "$sysroot/DEBIAN"
for file in shlibs symbols; do
  cat "$sysroot".control/*/"$file" >"$sysroot/DEBIAN/$file"
done
echo "${packages[*]}" >"$sysroot/packages.txt"
