#!/usr/bin/env bash
# Makes a Debian 12 base image with debootstrap, for a host that reaches Debian's packages but no
# image registry. The mirror and the Acquire settings (proxies and the like) are this host's apt's;
# MIRROR overrides the first. The index, the proxy and the certificates for PyPI are this host's pip's.
# usage: make-base-image.sh [TAG]
set -euo pipefail

tag=${1:-otolith-base:bookworm}
if ((EUID != 0)); then
  exec sudo --preserve-env=MIRROR,PIP_CERT,PIP_INDEX_URL,PIP_PROXY,http_proxy,https_proxy,DOCKER_HOST "$0" "$tag"
fi
"$(dirname "$0")/install-packages.sh" base-image

host_mirror() {
  # shellcheck disable=SC2016 # The variables are apt's.
  apt-get indextargets --no-release-info --format '$(RELEASE) $(COMPONENT) $(REPO_URI)' |
    awk '$1 == "bookworm" && $2 == "main" && $3 ~ /^https?:/ && !found++ { print $3 }'
}
mirror=${MIRROR:-$(host_mirror)}

# debootstrap does not read apt's settings.
eval "$(apt-config shell apt_http Acquire::http::Proxy apt_https Acquire::https::Proxy)"
[[ -z ${apt_http:-} ]] || export http_proxy=$apt_http
[[ -z ${apt_https:-} ]] || export https_proxy=$apt_https

root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"
echo "Making $tag with debootstrap"
debootstrap --variant=minbase bookworm "$root" ${mirror:+"$mirror"} | sed -n '/^[EW]:/p' >&2

apt-config dump --no-empty Acquire >"$root/etc/apt/apt.conf.d/90host"

# pip lists the environment's values first, and those win.
pip_config=$(python3 -m pip config list 2>/dev/null || true)
pip_setting() { sed -En "/^(:env:|global)\.$1='(.*)'$/{s//\2/p;q}" <<<"$pip_config"; }
{
  echo "[global]"
  for name in index-url proxy; do
    [[ -z $(pip_setting "$name") ]] || echo "$name = $(pip_setting "$name")"
  done
  if [[ -f $(pip_setting cert) ]]; then
    install --mode 644 "$(pip_setting cert)" "$root/etc/pip-authorities.pem"
    echo "cert = /etc/pip-authorities.pem"
  fi
} >"$root/etc/pip.conf"

# What makes Debian's own image slim: no manuals, translations or caches, now or later.
cat >"$root/etc/apt/apt.conf.d/91slim" <<'END'
Dir::Cache::pkgcache "";
Dir::Cache::srcpkgcache "";
DPkg::Post-Invoke { "rm -f /var/cache/apt/archives/*.deb"; };
END
cat >"$root/etc/dpkg/dpkg.cfg.d/slim" <<'END'
force-unsafe-io
path-exclude /usr/share/doc/*
path-include /usr/share/doc/*/copyright
path-exclude /usr/share/info/*
path-exclude /usr/share/locale/*
path-exclude /usr/share/man/*
END
find "$root"/usr/share/{doc,info,locale,man} "$root"/var/{cache,lib}/apt -type f \
  ! -name copyright ! -name extended_states -delete

tar --directory "$root" --create . | docker import --change 'CMD ["bash"]' - "$tag" >/dev/null
echo "Made $tag. Use it with: BASE_IMAGE=$tag docker-compose up"
