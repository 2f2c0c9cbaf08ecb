#!/usr/bin/env bash
# Makes ROOT anew from Debian's arm64 packages and all that they depend on. It takes them from this
# host's apt sources, and runs none of their code. So it needs neither root nor an emulator, and it
# leaves the host's packages alone, of which some cannot be installed for two architectures at once.
# ROOT.control gets a folder of control files for each package.
# usage: unpack-packages.sh ROOT PACKAGE...    A package may be the absolute path of a file.
set -euo pipefail
umask 022
root=$(realpath --canonicalize-missing "${1:?usage: unpack-packages.sh ROOT PACKAGE...}")

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
lists=$(dirname "$root")/apt-lists
mkdir -p "$lists/partial" "$scratch/archives/partial"
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=true
  -o APT::Sandbox::User="$(id -un)" -o Dir::State="$scratch" -o Dir::State::lists="$lists"
  -o Dir::State::status=/dev/null -o Dir::Cache="$scratch")

echo "Unpacking arm64 packages into $root"
# One unreachable third-party source fails the update, yet Debian's own lists may be fine.
"${apt[@]}" update || echo "Some package lists could not be updated; trying with the rest." >&2
# usr-is-merged stands for the links below, and saves a program that would make them.
"${apt[@]}" install --yes --download-only --no-install-recommends usr-is-merged "${@:2}" >/dev/null
for package in "${@:2}"; do
  [[ $package != /* ]] || ln --symbolic --force "$package" "$scratch/archives"
done

rm -rf "$root" "$root.control"
mkdir -p "$root"/usr/{bin,lib,sbin} "$root.control"
ln --symbolic usr/bin usr/lib usr/sbin "$root"
for package in "$scratch"/archives/*.deb; do
  dpkg-deb --fsys-tarfile "$package" |
    tar --extract --directory "$root" --keep-directory-symlink --no-same-owner \
      --preserve-permissions --exclude=./usr/share/{info,locale,man}
  dpkg-deb --control "$package" "$root.control/$(dpkg-deb --field "$package" Package)"
done

# What update-alternatives would do for the linear algebra that Ceres and OpenCV use.
libraries=$root/usr/lib/aarch64-linux-gnu
find "$libraries" -mindepth 2 -regex '.*/lib\(blas\|lapack\)\.so\(\.3\)?' \
  -exec ln --symbolic --relative --force --target-directory "$libraries" {} +
# An absolute link would lead to the host's file.
find "$root" -type l -lname '/*' -printf '%p\0%l\0' |
  while IFS= read -rd '' link && IFS= read -rd '' target; do
    ln --symbolic --relative --force --no-target-directory "$root$target" "$link"
  done
