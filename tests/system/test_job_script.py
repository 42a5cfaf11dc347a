"""runs/sweep.sbatch with stand-ins for Slurm's commands. tests/slurm has it under a real Slurm."""

import os
import re
import subprocess
import time
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "runs" / "sweep.sbatch"
IN_AN_HOUR = "date -d '1 hour' +%FT%T"


@pytest.fixture
def submit(tmp_path):
    """Runs the script as Slurm does, and returns its end and the calls that it made."""
    def run(squeue, *words, scontrol="true", **variables):
        bodies = {"squeue": squeue, "scontrol": scontrol, "srun": 'exec "$@"', "ddesem": "exit 75",
                  "sleep": "true"}
        for name, body in bodies.items():
            (tmp_path / name).write_text(f'#!/bin/sh\necho {name} "$@" >>calls\n{body}\n')
            (tmp_path / name).chmod(0o755)
        env = {"PATH": f"{tmp_path}:{os.defpath}", "HOME": str(tmp_path), "SLURM_JOB_ID": "7",
               "TZ": "EST5", **variables}
        shell = SCRIPT.read_text().splitlines()[0].removeprefix("#!").split()
        ended = subprocess.run([*shell, SCRIPT, "a.ini", *words], cwd=tmp_path, env=env, text=True,
                               capture_output=True, timeout=60)
        calls = tmp_path / "calls"
        return ended, calls.read_text() if calls.exists() else ""
    return run


def test_the_job_can_simulate(submit):
    calls = submit(IN_AN_HOUR, DDESEM_COMMAND="simulate")[1]
    assert re.search(r"^ddesem simulate --resume --time-limit=\S+ a.ini$", calls, re.M)


def failing_twice(name, then):
    return f'[ "$(grep -c ^{name} calls)" -gt 2 ] || exit 1\n{then}'


@pytest.mark.parametrize("squeue, variables", [
    (IN_AN_HOUR, {}),
    (f"echo CLUSTER: one; {IN_AN_HOUR}", {}),
    (failing_twice("squeue", IN_AN_HOUR), {}),
    (f'[ -n "$SQUEUE_STATES$SQUEUE_USERS" ] || {IN_AN_HOUR}',
     {"SQUEUE_STATES": "PENDING", "SQUEUE_USERS": "other"})])
def test_the_job_stops_in_time_and_is_requeued(submit, squeue, variables):
    ended, calls = submit(squeue, **variables)
    assert ended.returncode == 0, ended.stderr
    assert re.search(r"^ddesem run --resume --time-limit=0:5[89]:\d\d a.ini$", calls, re.M)
    assert calls.endswith("scontrol requeue 7\n")


def test_the_end_in_the_environment_needs_no_squeue(submit):
    _, calls = submit("exit 1", SLURM_JOB_END_TIME=str(int(time.time()) + 7200))
    assert re.search(r"--time-limit=1:5[89]:", calls) and "squeue" not in calls


@pytest.mark.parametrize("squeue", ["exit 1", "true", "echo N/A", f"{IN_AN_HOUR}; exit 1"])
def test_no_answer_is_not_taken_for_no_limit(submit, squeue):
    ended, calls = submit(squeue)
    assert ended.returncode == 1 and "--time-limit" in ended.stderr
    assert "srun" not in calls


def test_a_job_without_a_limit_gets_none(submit):
    assert "\nddesem run --resume a.ini\n" in submit("echo NONE")[1]


def test_a_limit_of_the_user_takes_the_place_of_the_job_s(submit):
    calls = submit("exit 1", "--time-limit=0:10:00")[1]
    assert "\nddesem run --resume a.ini --time-limit=0:10:00\nscontrol requeue 7\n" in calls


def test_requeueing_is_tried_again(submit):
    ended, calls = submit(IN_AN_HOUR, scontrol=failing_twice("scontrol", "true"))
    assert ended.returncode == 0 and calls.count("scontrol requeue 7") == 3
