#!/usr/bin/env bash
# Installs, tests or lints the Python package, in the virtualenv build/python.
#   check.sh install | test [PYTEST ARGUMENT]... | lint
set -euo pipefail
cd "$(dirname "$0")"
repository=$(cd ../.. && pwd)
venv=${OTOLITH_VENV:-$repository/build/python}

pip() { "$venv/bin/python" -m pip --quiet --disable-pip-version-check "$@"; }

# Runs a step, unless it last succeeded with the same fingerprint of its inputs.
refresh() {
  local step=$1 fingerprint=$2
  local stamp=$venv/$step.stamp
  if [[ -f $stamp && $(<"$stamp") == "$fingerprint" ]]; then return; fi
  rm -f "$stamp"
  "$step"
  echo "$fingerprint" >"$stamp"
}

install_tools() {
  echo "Making $venv"
  python3 -m venv --clear "$venv"
  pip install --no-compile --requirement requirements-dev.txt
}

# From a wheel, so that the tests see what a user gets.
install_package() {
  echo "Building and installing the Python package"
  rm -rf "$venv/wheel"
  ./build-wheel.sh "$venv/bin/python" "$venv/wheel"
  pip install --no-deps --force-reinstall "$venv"/wheel/*.whl
  pip install "$venv"/wheel/*.whl # Adds any dependency that is not pinned.
}

# In a folder that only the node's tests put on their path. They skip where no wheels fit.
install_ros() {
  rm -rf "$venv/ros"
  [[ $("$venv/bin/python" -V) == "Python 3.11."* && $(uname -m) == x86_64 ]] || return 0
  pip install --no-compile --no-deps --ignore-installed --no-warn-script-location \
    --prefix "$venv/ros" --requirement requirements-ros.txt
}

# A virtualenv does not survive a move, so its path counts.
tool_inputs() {
  echo "$venv"
  cat requirements-dev.txt
}

package_inputs() {
  find pyproject.toml hatch_build.py requirements-build.txt src ../../proto \
    \( -path src/otolith/v1 -o -name __pycache__ \) -prune -o -type f -print0 |
    sort --zero-terminated | xargs -0 sha256sum
}

install() {
  # The virtualenv's Python may be gone, or the generated code that mypy reads.
  [[ -x $venv/bin/python ]] || rm -f "$venv/install_tools.stamp"
  [[ -d src/otolith/v1 ]] || rm -f "$venv/install_package.stamp"
  refresh install_tools "$(tool_inputs | sha256sum)"
  refresh install_ros "$(sha256sum <requirements-ros.txt)"
  refresh install_package "$(package_inputs | sha256sum)"
}

lint() {
  local options=(--config "$PWD/pyproject.toml" --no-cache --extend-exclude 'build,*.md')
  (cd "$repository" && "$venv/bin/ruff" check "${options[@]}")
  (cd "$repository" && "$venv/bin/ruff" format --check "${options[@]}")
  "$venv/bin/mypy" --strict --cache-dir "$venv/mypy-cache" src/otolith examples
}

case ${1:-} in
  install) install ;;
  test)
    install
    "$venv/bin/python" -m pytest -o cache_dir="$venv/pytest-cache" "${@:2}"
    ;;
  lint)
    install
    lint
    ;;
  *)
    echo "usage: $0 install | test [PYTEST ARGUMENT]... | lint" >&2
    exit 2
    ;;
esac
