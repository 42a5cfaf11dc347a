#!/bin/bash
# Runs sweeps on two nodes over TCP, and cuts the link between them. The nodes are network
# namespaces with host names of their own, which it makes and removes again. It installs the
# packages that are missing, and needs root. Not part of tests/run.sh.
#
#   sudo tests/nodes/run.sh
set -euo pipefail
# shellcheck source=runs/setup.sh
source "$(dirname "$0")/../../runs/setup.sh"

if ((EUID != 0)); then
  echo "Only root can make network namespaces: sudo $0" >&2
  exit 2
fi
install_packages program python3-pytest iproute2 util-linux mount hostname
if [[ -z ${DDESEM:-} ]]; then
  configure
  build_targets ddesem_program
fi
python=$(find_python pytest)
DDESEM=$(realpath "${DDESEM:-$build/ddesem}")
NODES_FOLDER=$(mktemp -d)
export DDESEM NODES_FOLDER
nodes=()

# Whatever runs in these namespaces was started by this script.
remove_nodes() {
  local status=$? node process
  for node in "${nodes[@]}"; do
    for process in $(ip netns pids "$node"); do kill -KILL "$process" 2>/dev/null || true; done
    ip netns delete "$node"
  done
  if ((status == 0)); then
    rm -r "$NODES_FOLDER"
  else
    echo "FAILED; the files are in $NODES_FOLDER" >&2
  fi
}
trap remove_nodes EXIT

# The addresses are of the range for examples, and no route leads out of the two namespaces.
make_nodes() {
  local node i
  for node in "ddesem-$$-a" "ddesem-$$-b"; do
    ip netns add "$node"
    nodes+=("$node")
  done
  ip -n "${nodes[0]}" link add wire type veth peer name wire netns "${nodes[1]}"
  echo "127.0.0.1 localhost" >"$NODES_FOLDER/hosts"
  for i in 0 1; do
    ip -n "${nodes[i]}" address add "192.0.2.$((i + 1))/24" dev wire
    ip -n "${nodes[i]}" link set lo up
    ip -n "${nodes[i]}" link set wire up
    echo "192.0.2.$((i + 1)) ${nodes[i]}" >>"$NODES_FOLDER/hosts"
  done
}

make_nodes
cd "$NODES_FOLDER"
PYTHONPATH=$root/tests/system "$python" -B "$root/tests/nodes/check.py" "${nodes[@]}"
echo "Passed, with $(mpirun --version | sed -n 1p)."
