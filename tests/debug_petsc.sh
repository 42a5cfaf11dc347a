#!/usr/bin/env bash
# Runs tests with Debian's debug build of PETSc, which checks its arguments. It installs that build
# and loads it in place of the optimised one, whose interface it shares. Arguments go to CTest, and
# replace the choice of the solvers' tests and the gallery. Not part of tests/run.sh.
set -euo pipefail
# shellcheck source=runs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../runs/setup.sh"

install_packages program tests
package=libpetsc-real$(pkg-config --modversion petsc | cut -d. -f1,2)-dbg
install_packages "$package"
configure -DDDESEM_TESTS=ON
if (($# == 0)); then set -- -R '^collocation|^system_(petsc_builds|gallery)$'; fi
build_targets all

library=$(dpkg -L "$package" | grep '/libpetsc_real\.so$')
export LD_LIBRARY_PATH=${library%/*}${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
if [[ $(ldd "$build/ddesem") != *"$library"* ]]; then
  echo "$build/ddesem does not load $library; build it with Debian's PETSc." >&2
  exit 1
fi

cd "$build"
ctest --parallel "$cores" --output-on-failure --no-tests=error "$@"
