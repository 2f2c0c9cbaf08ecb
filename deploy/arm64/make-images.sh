#!/usr/bin/env bash
# Makes BUILD/images.tar, from which `docker load` takes the images of docker-compose.yml for arm64.
# They hold the packages in BUILD/packages, what those depend on, and Debian's essential tools. Unlike
# deploy/Dockerfile this runs no arm64 code, and so needs neither Docker nor an emulator.
# usage: make-images.sh BUILD    OTOLITH_IMAGE names the images, as for Compose.
set -euo pipefail
umask 022
deploy=$(cd "$(dirname "$0")/.." && pwd)
build=$(realpath "${1:?usage: make-images.sh BUILD}")
name=${OTOLITH_IMAGE:-otolith}
version=$(sed -n 's/^CMAKE_PROJECT_VERSION:STATIC=//p' "$build/CMakeCache.txt")
root=$build/image-root
archive=$build/image-archive
trap 'rm -rf "$root" "$root.control" "$archive"' EXIT
rm -rf "$archive"
mkdir "$archive"

# What the packages' own scripts and the Dockerfile would set up.
configure_root() {
  local control
  { cat "$root/usr/share/base-passwd/passwd.master" && echo "otolith:*:10001:10001::/:/bin/sh"; } \
    >"$root/etc/passwd"
  { cat "$root/usr/share/base-passwd/group.master" && echo "otolith:*:10001:"; } >"$root/etc/group"
  cp "$root/usr/share/libc-bin/nsswitch.conf" "$root/etc"
  install --directory --mode 777 "$root/out"
  install -D "$deploy/compose-service.sh" "$root/usr/local/bin/otolith-compose"
  install "$deploy/compose-keys.sh" "$root/usr/local/bin"
  # Scanners for known vulnerabilities read this list.
  for control in "$root".control/*; do
    install -D --mode 644 "$control/control" "$root/var/lib/dpkg/status.d/${control##*/}"
  done
}

# make_layer NAME PACKAGE...
make_layer() {
  local package files=()
  for package in "${@:2}"; do files+=("$build/packages/${package}_${version}_arm64.deb"); done
  "$deploy/arm64/unpack-packages.sh" "$root" '?essential' "${files[@]}"
  configure_root
  tar --create --file "$archive/$1.tar" --directory "$root" --owner 0 --group 0 --numeric-owner .
}

# describe_image SUFFIX LAYER USER COMMAND: writes its configuration, and prints its manifest.
describe_image() {
  local config=config$1.json tag=$name$1
  [[ ${tag##*/} == *:* ]] || tag+=:latest
  cat >"$archive/$config" <<END
{"architecture": "arm64", "os": "linux", "created": "$(date --utc +%FT%TZ)",
 "config": {"User": "$3", "Cmd": $4, "ExposedPorts": {"50051/tcp": {}},
            "Env": ["PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin"]},
 "rootfs": {"type": "layers", "diff_ids": ["sha256:$(sha256sum <"$archive/$2.tar" | cut -c -64)"]}}
END
  echo "{\"Config\": \"$config\", \"RepoTags\": [\"$tag\"], \"Layers\": [\"$2.tar\"]}"
}

make_layer odometry otolith
make_layer mapper otolith otolith-mapper
{
  describe_image "" odometry 10001 '["otolith", "--help"]'
  describe_image -keys odometry 0 '["compose-keys.sh"]'
  describe_image -mapper mapper 10001 '["otolith-mapper", "--help"]'
} | paste --serial --delimiters , | sed 's/.*/[&]/' >"$archive/manifest.json"
tar --create --file "$build/images.tar" --directory "$archive" .
echo "Made $build/images.tar. On the robot: docker load --input images.tar"
