#!/usr/bin/env bash
# Installs what is missing, builds, and runs every test. Arguments go to CTest: `-R model` picks
# tests by name, `-L mpi` by kind (unit, mpi, system, python), and `-N` only lists them.
set -euo pipefail
# shellcheck source=runs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../runs/setup.sh"

install_packages program tests
configure -DDDESEM_TESTS=ON
build_targets all

cd "$build"
ctest --parallel "$cores" --output-on-failure --no-tests=error "$@"
