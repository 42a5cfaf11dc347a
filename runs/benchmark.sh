#!/usr/bin/env bash
# Builds the program and times it, beside Knut, DDE-Biftool, AUTO-07p and another ddesem if you say
# where they are installed, and beside deSolve if R has it.
# `runs/benchmark.sh --help` lists the options.
set -euo pipefail
# shellcheck source=runs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

install_packages program >&2
python=$(find_python)
if [[ " $* " != *" --help "* && " $* " != *" -h "* ]]; then
  configure >&2
  build_targets ddesem_program bench_kernels bench_series >&2
fi
PYTHONPATH=$root/runs:$root/postprocess exec "$python" -m benchmark --build "$build" "$@"
