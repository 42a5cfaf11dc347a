#!/usr/bin/env bash
# Installs what is missing, builds build/ddesem, runs the paper's two experiments under mpirun and
# draws their figures. Everything lands in results/. RANKS sets the number of MPI ranks.
set -euo pipefail
# shellcheck source=runs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

install_packages program
python=$(find_python)
configure
build_targets ddesem_program

ranks=${RANKS:-$((cores < 4 ? cores : 4))}
# Open MPI counts physical cores, and nproc hardware threads.
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
export PYTHONPATH=$root/postprocess${PYTHONPATH:+:$PYTHONPATH}

cd "$root"
mkdir -p results
for name in mackey_glass quadratic; do
  echo
  echo "== mpirun -n $ranks ddesem run runs/$name.ini"
  mpirun -n "$ranks" "$build/ddesem" run "runs/$name.ini" -o "results/$name.h5" --overwrite
  "$python" -m ddesem figures "results/$name.h5" -o "results/$name"
done
echo
echo "The results and their figures are in $root/results"
