#!/bin/bash
# Runs runs/sweep.sbatch under a real one-node Slurm, which it starts on loopback and stops again.
# It installs Slurm's packages if they are missing, and needs root. Not part of tests/run.sh.
#
#   sudo tests/slurm/run.sh [SECONDS]
#
# SECONDS is the processor time that the sweep takes at least. The default of 18 outlasts a job on
# two idle cores; on a busy machine less will do.
set -euo pipefail
# shellcheck source=runs/setup.sh
source "$(dirname "$0")/../../runs/setup.sh"

least=${1:-18}
if ((EUID != 0)); then
  echo "slurmd has to run as root: sudo $0" >&2
  exit 2
fi
install_packages program slurmctld slurmd slurm-client munge
if [[ -z ${DDESEM:-} ]]; then
  configure
  build_targets ddesem_program
fi
python=$(find_python)

work=$(mktemp -d)
chmod 755 "$work"
daemons=()
export DDESEM=${DDESEM:-$build/ddesem} SLURM_CONF=$work/slurm.conf PYTHONPATH=$root/postprocess
export OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_btl_tcp_if_include=lo
export OMPI_MCA_hwloc_base_binding_policy=none

# wait_for SECONDS COMMAND...
wait_for() {
  local deadline=$((SECONDS + $1))
  until "${@:2}"; do
    if ((SECONDS > deadline)); then
      echo "Gave up waiting for: ${*:2}" >&2
      return 1
    fi
    sleep 0.5
  done
}

node_is_idle() { [[ $(sinfo -h -o %T 2>/dev/null) == idle ]]; }

queue_is_empty() { [[ -z $(squeue -h) ]]; }

shut_down() {
  local status=$? i
  if ((${#daemons[@]} == 3)); then
    timeout 10 scancel --user=root || true
    wait_for 40 queue_is_empty || true
  fi
  for ((i = ${#daemons[@]} - 1; i >= 0; i--)); do
    kill "${daemons[i]}" 2>/dev/null && wait "${daemons[i]}" || true
  done
  if ((status == 0)); then rm -r "$work"; else echo "FAILED; the logs are in $work" >&2; fi
}
trap shut_down EXIT

start_slurm() {
  local host ports
  host=$(hostname -s)
  read -ra ports < <("$python" -c '
import socket
sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(s.getsockname()[1] for s in sockets))')
  mkdir "$work/state" "$work/spool"
  (umask 077 && head -c 128 /dev/urandom >"$work/munge.key")
  # cred_expire is also how long Slurm holds a requeued job back; by default two minutes.
  cat >"$SLURM_CONF" <<END
ClusterName=ddesem
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=${ports[0]}
SlurmdPort=${ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket,cred_expire=5
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName=$host NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES
END
  # In sessions of their own, so that after Ctrl-C they are still there to cancel the jobs.
  setsid munged --foreground --force --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file="$work/munge.pid" --seed-file="$work/munge.seed" &>"$work/munged.log" &
  daemons+=($!)
  wait_for 10 test -S "$work/munge.socket"
  setsid slurmctld -D &>"$work/slurmctld.log" &
  daemons+=($!)
  setsid slurmd -D &>"$work/slurmd.log" &
  daemons+=($!)
  wait_for 60 node_is_idle
}

same_as_direct_run() {
  PYTHONPATH=$root/tests/system "$python" - "$1" <<'END'
import sys
import h5py
from sweeps import assert_same, read_datasets

with h5py.File(sys.argv[1]) as results, h5py.File("direct.h5") as direct:
    assert_same(read_datasets(results), read_datasets(direct))
END
}

# submit NAME SBATCH_OPTION... -- DDESEM_OPTION...: and waits for the end.
submit() {
  local name=$1 options=()
  shift
  while [[ $1 != -- ]]; do options+=("$1") && shift; done
  sbatch --quiet --output="$name.log" "${options[@]}" "$root/runs/sweep.sbatch" sweep.ini "${@:2}"
  wait_for 1800 queue_is_empty
}

# A job of one minute with a margin of 50 s has under 10 s for the sweep.
check_requeueing() {
  local name=${1%% *} restarts
  DDESEM_LAUNCHER=$1 DDESEM_MARGIN=50 submit "$name" --ntasks-per-node=2 --time=1 -- -o "$name.h5"
  restarts=$(grep -c "^Requeueing" "$name.log") # Fails if there was none.
  same_as_direct_run "$name.h5"
  echo "$1: requeued $restarts times, and the results are those of a direct run"
}

# Depending on how it was built, Open MPI refuses such tasks itself, or leaves that to ddesem.
check_srun_without_pmix() {
  DDESEM_LAUNCHER="srun --mpi=none" submit apart --ntasks-per-node=2 --time=10 -- -o apart.h5
  grep -q "PMI support\|MPI has not joined them" apart.log
  [[ -z $(compgen -G "apart.h5*") ]]
  echo "srun without PMIx: refused before any work"
}

check_array() {
  DDESEM_LAUNCHER="srun --mpi=pmix" submit array --array=1-3 --ntasks-per-node=1 --time=10 --
  if "$python" -m ddesem merge sweep.shard-[13]-of-3.h5 -o merged.h5 2>missing.log; then
    return 1
  fi
  grep -q "2/3" missing.log
  "$python" -m ddesem merge sweep.shard-*-of-3.h5 -o merged.h5 >/dev/null
  same_as_direct_run merged.h5
  echo "array of 3: the merge names a missing shard, and all three give the direct run's results"
}

# The grid grows until it takes long enough.
run_directly() {
  local values=$((18 * least)) used TIMEFORMAT=%0U
  while :; do
    sed "s/^tau = .*/tau = linspace(0.5, 2, $values)/" "$root/runs/mackey_glass_grid.ini" \
      >sweep.ini
    { time mpirun -n 2 --oversubscribe "$DDESEM" run sweep.ini -o direct.h5 --overwrite --quiet \
      2>&3; } 3>&2 2>used.txt
    used=$(<used.txt)
    if ((used >= least)); then break; fi
    values=$((values * (least + 4) / (used + 1)))
  done
}

cd "$work"
run_directly
start_slurm
check_srun_without_pmix
check_requeueing "srun --mpi=pmix"
check_requeueing mpirun
check_array
echo "Passed, with $(sinfo --version)."
