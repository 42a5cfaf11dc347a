# shellcheck shell=bash
# What the project's scripts share: packages, the Python interpreter, the build. To be sourced.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${DDESEM_BUILD:-$root/build}
cores=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)

if ((EUID == 0)); then
  export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
fi

# packages_for GROUP: its Debian and Ubuntu packages.
packages_for() {
  case $1 in
    program)
      echo g++ cmake ninja-build pkg-config libopenmpi-dev openmpi-bin libpetsc-real-dev \
        libhdf5-openmpi-dev libboost-program-options-dev libopenblas-dev libarpack2-dev \
        python3 python3-{h5py,numpy,scipy,matplotlib,pandas,mpmath} ;;
    tests)
      echo make git file dpkg-dev catch2 hdf5-tools \
        python3-{pytest,selenium,build,pip,venv,setuptools,wheel}
      # Ubuntu has Chromium only as a snap; without a browser, the report's test is skipped.
      if ! grep -qsi ubuntu /etc/os-release; then echo chromium chromium-driver; fi ;;
    lint) echo make clang-format clang-tidy flake8 mypy shellcheck ;;
    *) echo "$1" ;;
  esac
}

# as_root COMMAND...
as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    echo "You are not root and there is no sudo. Ask an administrator to run: $*" >&2
    return 1
  fi
}

# Fails if apt would install a PETSc that the build then refuses.
require_recent_petsc() {
  local oldest offered
  oldest=$(sed -nE 's/^#if PETSC_VERSION_LT\(([0-9]+), ([0-9]+),.*/\1.\2/p' \
    "$root/src/cmake/requirements.hpp")
  offered=$(apt-cache show --no-all-versions libpetsc-real-dev 2>/dev/null |
    sed -n 's/^Version: //p') || true
  if [[ -z ${PETSC_DIR-} && -n $offered ]] && dpkg --compare-versions "$offered" lt "$oldest"; then
    echo "This system has PETSc $offered, and ddesem needs $oldest or later. Nothing was" \
      "installed. Build a newer PETSc and set PETSC_DIR; see docs/install.md." >&2
    return 1
  fi
}

# install_packages GROUP_OR_PACKAGE...: installs those that are missing.
install_packages() {
  local group package missing=()
  for group in "$@"; do
    for package in $(packages_for "$group"); do
      if [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) != *"ok installed"* &&
            " ${missing[*]-} " != *" $package "* ]]; then
        missing+=("$package")
      fi
    done
  done
  if ((${#missing[@]} == 0)); then return; fi

  if ! command -v apt-get >/dev/null; then
    echo "There is no apt-get here, so nothing is installed. These are needed, by Debian's names:"
    echo "  ${missing[*]}"
    echo "Going on, in case you have them. docs/install.md says how to point the build at them."
    return
  fi
  echo "Installing: ${missing[*]}"
  if ((EUID != 0)) && ! command -v sudo >/dev/null; then
    as_root apt-get install "${missing[@]}"
    return
  fi
  # One unreachable repository fails the update, but need not fail the installation.
  as_root apt-get update -qq || true
  if [[ " ${missing[*]} " == *" libpetsc-real-dev "* ]]; then require_recent_petsc || return; fi
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# find_python [MODULE...]: prints an interpreter that has these and what postprocess/ imports.
# The python3 on the PATH may not be the one that sees the system's packages.
find_python() {
  local candidate modules=(h5py numpy scipy matplotlib pandas mpmath "$@")
  local probe='import sys, importlib.util as u; sys.exit(not all(map(u.find_spec, sys.argv[1:])))'
  for candidate in ${PYTHON:+"$PYTHON"} python3 /usr/bin/python3; do
    if "$candidate" -c "$probe" "${modules[@]}" 2>/dev/null; then
      command -v "$candidate"
      return
    fi
  done
  echo "No Python here has all of: ${modules[*]}. Install them, or set PYTHON." >&2
  return 1
}

# configure [CMAKE_OPTION...]: a build folder that exists keeps its generator and settings.
configure() {
  local first=()
  if [[ ! -f $build/CMakeCache.txt ]]; then
    first=(-DCMAKE_UNITY_BUILD=ON)
    if command -v ninja >/dev/null; then first+=(-G Ninja); fi
  fi
  cmake -S "$root" -B "$build" --log-level=WARNING ${first[@]+"${first[@]}"} "$@"
}

# build_targets TARGET...
build_targets() {
  cmake --build "$build" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$cores}" --target "$@"
}
