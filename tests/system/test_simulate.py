"""`ddesem simulate` gives exact solutions, in one file however the work is divided or stopped."""

import os
import re
import resource
import shlex
import signal
import zlib
from math import factorial
from pathlib import Path

import h5py
import numpy as np
import pytest
from sweeps import FEW_CASES, assert_same, hold_when, signal_ranks

import ddesem as package

OUTPUT = "run.simulation.h5"
COMPLETE, UNBOUNDED, FAILED = 1, 2, 3

LINEAR = """\
[equations]
y' = -a*y(t - 1)
z' = y
[start]
history = c, c*t
[sweep]
a = 0.5, 1
c = 1, -2, 3
[simulation]
times = -1:0.25:6
tolerance = 1e-10
"""

MANY_RUNS = """\
[equations]
y' = -y + 2*y(t - tau) / (1 + y(t - tau)^10)
[start]
history = tau/2
[sweep]
tau = linspace(1, 2, 41)
[simulation]
times = 500:510
"""


def by_steps(a, t, integrations=0):
    """y' = -a y(t - 1) from y = 1, for t >= 0; or its integral from 0."""
    return t**integrations + sum(
        (-a)**k * np.maximum(t - k + 1, 0)**(k + integrations) / factorial(k + integrations)
        for k in range(1, int(max(t)) + 2))


def start(ddesem, text, *words, **options):
    return ddesem.launch("simulate", ddesem.run_file(text), *words, **options)


def simulate(ddesem, text, *words, status=0, **options):
    return start(ddesem, text, *words, **options).wait(status)


def computed(job):
    return int(re.search(r"(\d+) runs? computed", job.stdout)[1])


def count_finished(path):
    if not path.exists():
        return 0
    with h5py.File(path) as file:
        return np.count_nonzero(file["simulation/status"][:])


@pytest.fixture(scope="module")
def undisturbed(module_ddesem):
    simulate(module_ddesem, MANY_RUNS, "--strict")
    return module_ddesem.datasets(OUTPUT)


def test_each_combination_follows_the_method_of_steps(ddesem):
    assert "6 runs: 6 complete" in simulate(ddesem, LINEAR).stdout
    assert ddesem.files() == ["run.ini", OUTPUT]
    results = ddesem.datasets(OUTPUT)
    t, a, c = (results[f"simulation/{name}"] for name in ("t", "parameters/a", "parameters/c"))
    assert list(t) == list(np.arange(-1, 6.1, 0.25))
    assert list(a) == [0.5] * 3 + [1] * 3 and list(c) == [1, -2, 3] * 2
    cells = sorted(set(results) - {f"simulation/{name}" for name in ("t", "y", "checksum")})
    for row, y in enumerate(results["simulation/y"]):
        exact = [np.where(t < 0, t**k, by_steps(a[row], t, k)) for k in (0, 1)]
        assert y.T == pytest.approx(c[row] * np.array(exact), abs=1e-8)
        stored = [t, *(results[name][row:row + 1] for name in cells), y]
        assert zlib.crc32(b"".join(map(bytes, stored))) == results["simulation/checksum"][row]


def test_a_run_that_stops_keeps_the_part_before(ddesem):
    text = ("[equations]\ny' = y^2\n[start]\nhistory = 1/pole\n[sweep]\npole = 5, 2.1, 0\n"
            "[simulation]\ntimes = 0:0.25:3\n")
    ended = simulate(ddesem, text, "--strict", status=3)
    assert "3 runs: 1 complete, 1 unbounded, 1 failed" in ended.stdout
    results = ddesem.datasets(OUTPUT)
    t, y = results["simulation/t"], results["simulation/y"][:, :, 0]
    assert list(results["simulation/status"]) == [COMPLETE, UNBOUNDED, FAILED]
    assert y[0] == pytest.approx(1 / (5 - t), rel=1e-6)
    assert y[1] == pytest.approx(np.where(t < 2.1, 1 / (2.1 - t), np.nan), rel=1e-5, nan_ok=True)
    assert np.isnan(y[2, 1:]).all()
    assert b"t = 2.1" in results["simulation/message"][1]


def test_ranks_and_merged_shards_give_the_same_file(ddesem, undisturbed):
    simulate(ddesem, MANY_RUNS, "--shard=1/2", ranks=2)
    simulate(ddesem, MANY_RUNS, "--shard=2/2")
    shards = [ddesem.folder / f"run.simulation.shard-{index}-of-2.h5" for index in (2, 1)]
    assert package.merge(shards, ddesem.folder / "whole.h5") == {"complete": 41}
    assert_same(ddesem.datasets("whole.h5"), undisturbed)

    with ddesem.open(shards[0].name, "r+") as file:
        file["simulation/y"][3, 4, 0] += 1e-9
    assert package.merge(shards, ddesem.folder / OUTPUT) == {"pending": 1, "complete": 40}
    with ddesem.open(OUTPUT, "r+") as file:
        file["simulation/parameters/tau"][12] = 7
        file["simulation/t"][0] = 0
    ended = simulate(ddesem, MANY_RUNS, "--resume")
    assert "found 1 damaged run" in ended.stdout and computed(ended) == 2
    assert_same(ddesem.datasets(OUTPUT), undisturbed)


def test_a_killed_job_resumes_to_the_same_file(ddesem, undisturbed):
    job = start(ddesem, MANY_RUNS)
    hold_when(job, lambda: count_finished(ddesem.folder / OUTPUT) > 0)
    job.kill()
    finished = count_finished(ddesem.folder / OUTPUT)
    assert 0 < finished < 41
    assert computed(simulate(ddesem, MANY_RUNS, "--resume")) == 41 - finished
    assert_same(ddesem.datasets(OUTPUT), undisturbed)
    assert ddesem.files() == ["run.ini", OUTPUT]


def test_a_signal_ends_an_endless_run_in_order(ddesem):
    job = start(ddesem, MANY_RUNS, "--simulation.times=1e9")
    job.wait_until((ddesem.folder / OUTPUT).exists)
    signal_ranks(job, signal.SIGTERM)
    job.wait(75)
    assert "41 runs: 41 pending" in job.stdout
    assert shlex.split(job.stderr.splitlines()[-1])[1:] == [
        "simulate", "run.ini", "--simulation.times=1e9", "--resume"]
    assert np.isnan(ddesem.datasets(OUTPUT)["simulation/y"]).all()

    ended = simulate(ddesem, MANY_RUNS, "--resume", status=2)
    assert "simulation.times was '1e+09'" in ended.stderr


def test_one_run_file_serves_both_commands(ddesem):
    ddesem.run(FEW_CASES)
    text = FEW_CASES + "[simulation]\ntimes = 80:0.002:84\n"
    assert "0 cases computed" in ddesem.run(text, "--resume").stdout
    assert "2 runs of 'ddesem simulate'" in ddesem.call("check", "run.ini").stdout
    assert "no 'history'" in simulate(ddesem, text).stderr
    y = ddesem.datasets(OUTPUT)["simulation/y"][1]
    # The extrema of the stable orbit at tau = 1, as in test_gallery.py.
    assert [y.min(), y.max()] == pytest.approx([0.672061801256, 1.211372012013], abs=1e-5)
    ended = simulate(ddesem, text, "-o", "run.h5", "--resume", status=2)
    assert "the command was 'run' and is now 'simulate'" in ended.stderr


@pytest.mark.parametrize("override, message", [
    ("simulation.times=0, 2, 1", "times must increase, but 1 follows 2"),
    ("simulation.tolerance=1e-20", "must be from"),
    ("start.history=c, tt", "unknown name 'tt'"),
    ("start.history=c, 1/0", "not a finite number"),
])
def test_faulty_keys(ddesem, override, message):
    ended = ddesem.call("check", ddesem.run_file(LINEAR), f"--{override}", status=2)
    assert message in ended.stderr


def test_refusals_leave_nothing_behind(ddesem):
    ended = simulate(ddesem, LINEAR, "--simulation.times=", status=2)
    assert "needs the times" in ended.stderr
    ended = simulate(ddesem, LINEAR, "--sweep.c=1:100000", status=2,
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2**25, 2**25)))
    assert "disk space" in ended.stderr and "store fewer times" in ended.stderr
    assert ddesem.files() == ["run.ini"]


def test_from_python(ddesem, monkeypatch):
    monkeypatch.chdir(ddesem.folder)
    times = np.linspace(0, 5, 10001)
    with package.simulate("[equations]\ny' = -a*y(t - 1)\n", times=times, history=2,
                          tolerance=1e-10, overrides={"sweep.a": [0.5, 1]},
                          program=ddesem.path) as result:
        assert result.counts() == {"complete": 2} and result.tolerance == 1e-10
        assert result.t == pytest.approx(times, abs=1e-14)
        assert result["y"][0] == pytest.approx(2 * by_steps(0.5, times), abs=1e-8)
        assert result.series(a=1)["y"].to_numpy() == pytest.approx(2 * by_steps(1, times), abs=1e-8)
    assert ddesem.files() == []


def test_a_model_in_cpp(ddesem):
    """The example is y' = -r y(t - 1) / M(1, sqrt(1 + y(t - 1)^2)), linear for small y."""
    ddesem.path = Path(os.environ.get("DDESEM_BUILD", ddesem.path.parent)) / "cpp_model"
    simulate(ddesem, "[sweep]\nr = 1.75\n[start]\nhistory = 1e-5\n[simulation]\ntimes = 0:4\n")
    y = ddesem.datasets(OUTPUT)["simulation/y"][0, :, 0]
    assert y / 1e-5 == pytest.approx(by_steps(1.75, np.arange(5.0)), abs=1e-6)
