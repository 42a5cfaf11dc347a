#!/bin/bash
# A Slurm job that requeues itself until its sweep is complete; also for job arrays.
#
#   sbatch sweep.sbatch RUN.ini [options of ddesem run]
#   sbatch --array=1-8 sweep.sbatch RUN.ini      then: ddesem-post merge RUN.shard-*.h5 -o RUN.h5
#   DDESEM_COMMAND=simulate sbatch sweep.sbatch RUN.ini
#
# ---- Edit from here ------------------------------------------------------------------------------
##SBATCH --account=my_project
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=16
#SBATCH --time=4:00:00
#SBATCH --job-name=ddesem --requeue --open-mode=append

# A login shell's files define `module`, but may also replace the PATH that the job was given.
if ! command -v module >/dev/null; then
  given_path=$PATH
  # shellcheck source=/dev/null
  source /etc/profile
  PATH=$given_path:$PATH
fi
# module load gcc openmpi petsc hdf5 boost
ddesem=${DDESEM:-ddesem}                  # the program, if it is not on the PATH
launcher=${DDESEM_LAUNCHER:-srun}         # or "srun --mpi=pmix", or mpirun
margin=${DDESEM_MARGIN:-60}               # seconds of each job's time that stay unused
most_restarts=${DDESEM_MOST_RESTARTS:-50} # so that a case longer than the job cannot loop for ever
# ---- to here -------------------------------------------------------------------------------------

set -u
if (($# == 0)); then
  echo "usage: sbatch sweep.sbatch RUN.ini [options of ddesem run]" >&2
  exit 2
fi

options=(--resume)

# The number of shards is that of the array's tasks. To run some of them again, give it yourself:
#   DDESEM_SHARDS=8 sbatch --array=3,5 sweep.sbatch RUN.ini
job=$SLURM_JOB_ID
if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then
  job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
  shards=${DDESEM_SHARDS:-$SLURM_ARRAY_TASK_COUNT}
  options+=(--shard "$((SLURM_ARRAY_TASK_ID == 0 ? shards : SLURM_ARRAY_TASK_ID))/$shards")
fi

# A busy controller lets a request time out now and then.
patiently() {
  local pause
  for pause in 2 5 15 30; do
    if "$@"; then return; fi
    sleep "$pause"
  done
  "$@"
}

# Prints when the job ends, in seconds since 1970, or 0 if it has no limit. Any other answer fails.
ask_for_end() (
  unset "${!SQUEUE_@}" # They are filters, which can hide this job.
  answer=$(TZ=UTC0 SLURM_TIME_FORMAT=standard squeue --noheader --jobs="$job" --format=%e) || exit
  answer=${answer##*$'\n'} # The cluster's name may come first.
  case ${answer// /} in
    NONE | UNLIMITED) echo 0 ;;
    [0-9]*-*T*:*) date -u +%s -d "$answer" ;;
    *) exit 1 ;;
  esac
)

# The time that is left is asked of Slurm, so it is stated only once, above or on sbatch's command
# line. From version 23.02 it is in the environment.
end=${SLURM_JOB_END_TIME:-}
if [[ " $*" == *" --time-limit"* ]]; then
  end=0
elif [[ ! $end =~ ^[1-9][0-9]*$ ]] && ! end=$(patiently ask_for_end); then
  echo "squeue does not say when job $job ends, so it could not stop in time to be requeued." \
    "Submit it again, or add a --time-limit that is a minute shorter than the job's." >&2
  exit 1
fi
if ((end > 0)); then
  left=$((end - $(date +%s) - margin))
  if ((left < 1)); then
    echo "The job has less time than the margin of $margin s; ask for more." >&2
    exit 2
  fi
  options+=("--time-limit=$((left / 3600)):$(date -u -d "@$left" +%M:%S)")
fi

# Without this, srun would leave the other ranks waiting for one that has died.
export SLURM_KILL_BAD_EXIT=1
read -ra command <<<"$launcher"
"${command[@]}" "$ddesem" "${DDESEM_COMMAND:-run}" "${options[@]}" "$@"
status=$?

# If a long case had to be cut off at the time limit, srun may report a signal in place of 75.
if ((status > 128 && end > 0 && $(date +%s) > end - margin - 60)); then status=75; fi
if ((status != 75)); then exit "$status"; fi
if ((${SLURM_RESTART_COUNT:-0} >= most_restarts)); then
  echo "The sweep is not complete after $most_restarts restarts; submit it again to go on." >&2
  exit 75
fi
echo "Requeueing job $job."
patiently scontrol requeue "$job"
