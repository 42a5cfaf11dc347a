"""A sweep that is killed, stopped or damaged ends as an undisturbed one does."""

import os
import random
import re
import shlex
import signal
import time
import zlib

import numpy as np
import pytest
from sweeps import (FEW_CASES, MANY_CASES, PLANNED, assert_finished_cases_whole, assert_same,
                    hold_halfway, hold_when, profile_rows, signal_ranks)


@pytest.fixture(scope="module")
def undisturbed(module_ddesem):
    return module_ddesem.solve(MANY_CASES)


def computed(job):
    return int(re.search(r"(\d+) cases? computed", job.stdout)[1])


@pytest.mark.parametrize("ranks", [1, 2])
def test_kills_at_random_moments(ddesem, undisturbed, ranks):
    start = time.monotonic()
    assert_same(ddesem.solve(MANY_CASES, ranks=ranks), undisturbed)
    duration = time.monotonic() - start
    total = len(undisturbed["cases/status"])
    chance = random.Random(ranks)
    seen = set()
    for trial in range(12):
        ddesem.output.unlink(missing_ok=True)
        job = ddesem.start(MANY_CASES, ranks=ranks)
        if trial == 0:
            hold_halfway(job, ddesem.output)
        else:
            time.sleep(duration * (trial - 1 + chance.random()) / 11)
        if trial % 2 == 1 and job.process.poll() is None:
            # After a pause a write is due, so the kill is likely to fall into it.
            signal_ranks(job, signal.SIGSTOP)
            time.sleep(0.5)
            signal_ranks(job, signal.SIGCONT)
            time.sleep(chance.uniform(0, 0.004))
        job.kill()

        finished = 0
        if ddesem.output.exists():
            finished = assert_finished_cases_whole(ddesem.datasets(), undisturbed)
        seen.add(finished)
        assert computed(ddesem.run(MANY_CASES, "--resume", ranks=3 - ranks)) == total - finished
        assert_same(ddesem.datasets(), undisturbed)
        assert [name for name in ddesem.files() if "run.h5." in name] == []
    assert 0 in seen and seen - {0, total}


@pytest.mark.parametrize("words", [
    ["--stability.multipliers=3"], ["--solver.precision=quad"],
    ["--", "-plan_snes_max_it", "999"]])
def test_cases_finished_with_their_meshes_equal_those_solved_later(ddesem, words):
    words = ["--sweep.tau=0.6, 1, 1.5", *words]
    ddesem.run(PLANNED, *words)
    early = ddesem.datasets()
    with ddesem.open(mode="r+") as file:
        file["cases/status"][:] = 0
    assert computed(ddesem.run(PLANNED, "--resume", *words)) == 3
    assert_same(ddesem.datasets(), early)


def test_a_kill_while_meshes_are_planned(ddesem):
    expected = ddesem.solve(PLANNED)
    journal = ddesem.folder / "run.h5.journal"
    traced = len(expected["resume/families"])
    job = ddesem.start(PLANNED)
    hold_when(job, lambda: journal.exists() and journal.stat().st_size > traced + 3000)
    job.kill()
    assert not ddesem.output.exists()

    refused = ddesem.run(PLANNED, "--resume", "--mesh.tolerance=1e-8", status=2)
    assert "mesh.tolerance" in refused.stderr
    with journal.open("ab") as torn:
        torn.write(b"half of a record")
    resumed = ddesem.run(PLANNED, "--resume", ranks=2)
    assert 0 < int(re.search(r"1 of the families and (\d+) of the meshes", resumed.stdout)[1]) < 91
    assert_same(ddesem.datasets(), expected)

    # From now on the meshes come from the file, as a change to one shows.
    with ddesem.open(mode="r+") as file:
        file["cases/status"][0] = 0
        moved = file["resume/meshes"][3] = 0.99 * file["resume/meshes"][3]
    ddesem.run(PLANNED, "--resume")
    assert ddesem.datasets()["profiles/t"][expected["cases/m"][0]] == moved


@pytest.mark.parametrize("name, ranks, target", [
    ("SIGUSR1", 1, "all"), ("SIGTERM", 1, "all"), ("SIGINT", 1, "all"),
    ("SIGUSR1", 2, "launcher"), ("SIGTERM", 2, "last rank")])
def test_a_signal_stops_cleanly(ddesem, undisturbed, name, ranks, target):
    job = ddesem.start(MANY_CASES, "--overwrite", ranks=ranks)
    hold_halfway(job, ddesem.output)
    if target == "last rank":
        os.kill(job.children()[-1], signal.Signals[name])
    else:
        job.process.send_signal(signal.Signals[name])
        time.sleep(0.2 if target == "launcher" else 0)
    signal_ranks(job, signal.SIGCONT)
    job.wait(status=75)
    finished = assert_finished_cases_whole(ddesem.datasets(), undisturbed)
    assert f"{finished} converged, {len(undisturbed['cases/status']) - finished} pend" in job.stdout

    assert job.stderr.count("To resume:") == 1
    command = shlex.split(job.stderr.split("To resume:\n")[1].splitlines()[0])
    launcher = ["mpirun", "-n", "2"] if ranks == 2 else []
    assert command == [*launcher, str(ddesem.path), "run", "run.ini", "--resume"]
    ddesem.run(MANY_CASES, "--resume")
    assert_same(ddesem.datasets(), undisturbed)


def test_the_time_limit_stops_cleanly(ddesem, undisturbed):
    job = ddesem.start(MANY_CASES, "--time-limit", "0:00:01")
    hold_when(job, lambda: any(ddesem.folder.glob("*.lock")))
    time.sleep(0.7)
    signal_ranks(job, signal.SIGCONT)
    assert "time limit" in job.wait(status=75).stderr
    ddesem.run(MANY_CASES, "--resume", "--time-limit", "1-0:00:00")
    assert_same(ddesem.datasets(), undisturbed)


def test_an_old_file_lasts_until_the_new_one_is_laid_out(ddesem):
    ddesem.run(FEW_CASES)
    old = ddesem.output.read_bytes()
    ddesem.run(FEW_CASES, "--overwrite", "--mesh.m=9", "--time-limit", "0:00:00", status=75)
    assert ddesem.output.read_bytes() == old
    ddesem.run(FEW_CASES, "--resume", "--mesh.m=9")
    assert set(ddesem.datasets()["cases/m"]) == {9}


def test_damaged_cases_are_computed_again(ddesem, undisturbed):
    ddesem.run(MANY_CASES)
    with ddesem.open(mode="r+") as file:
        file["profiles/y"][profile_rows(undisturbed, 3).stop - 1] = 0
        file["profiles/t"][profile_rows(undisturbed, 700)] = 0
        file["cases/period"][10] = np.nextafter(file["cases/period"][10], 0)
        file["cases/parameters/tau"][20] = 0
        file["cases/L"][30] = 10**9
        file["cases/profile_offset"][40] = 0
        file["cases/status"][50] = 2
        file["cases/status"][60] = -7
    job = ddesem.run(MANY_CASES, "--resume", ranks=2)
    assert "8 damaged cases" in job.stdout and computed(job) == 8
    assert_same(ddesem.datasets(), undisturbed)


def test_the_branch_is_reused_unless_it_is_damaged(ddesem):
    ddesem.run(FEW_CASES)
    expected = ddesem.datasets()
    with ddesem.open(mode="r+") as file:
        marked = file["resume/families"][:-4].tobytes().replace(b"Hopf", b"HOPF")
        seal = (zlib.crc32(marked) ^ 0xFFFFFFFF).to_bytes(4, "little")
        file["resume/families"][:] = np.frombuffer(marked + seal, np.uint8)
    assert "HOPF" in ddesem.run(FEW_CASES, "--resume").stdout
    with ddesem.open(mode="r+") as file:
        file["resume/families"][1000:2000] = 0
        file["cases/status"][:] = 0
    assert "Hopf" in ddesem.run(FEW_CASES, "--resume").stdout
    assert assert_finished_cases_whole(ddesem.datasets(), expected) == 12


@pytest.mark.parametrize("words, named", [
    (["--parameters.b=2.5"], "parameters.b was '2' and is now '2.5'"),
    (["--equations.y'=a*y + b*y(t - tau) / (1 + y(t - tau)^8)"], "equations.y"),
    (["--sweep.tau=0.8, 1.1"], "sweep.tau"),
    (["--mesh.m=5:8"], "mesh.m"),
    (["--shard", "1/2", "-o", "run.h5"], "--shard")])
def test_another_sweep_is_refused(ddesem, words, named):
    ddesem.run(FEW_CASES)
    before = ddesem.output.read_bytes(), ddesem.output.stat().st_mtime_ns
    assert named in ddesem.run(FEW_CASES, "--resume", *words, status=2).stderr
    assert (ddesem.output.read_bytes(), ddesem.output.stat().st_mtime_ns) == before
    assert ddesem.files() == ["run.h5", "run.ini"]


def test_the_layout_of_the_run_file_does_not_matter(ddesem):
    ddesem.run(FEW_CASES)
    expected = ddesem.datasets()
    with ddesem.open(mode="r+") as file:
        file["cases/status"][::2] = 0
    reordered = FEW_CASES.replace("a = -1\nb = 2\nc = 10", "c = 10  # steep\nb = 2.0\na = -1")
    assert reordered != FEW_CASES
    assert computed(ddesem.run(reordered, "--resume")) == 6
    assert ddesem.datasets()["cases/period"] == pytest.approx(expected["cases/period"], rel=1e-13)


@pytest.mark.parametrize("kind", ["text", "cut short", "newer"])
def test_a_file_that_cannot_be_resumed_is_left_alone(ddesem, kind):
    ddesem.run(FEW_CASES)
    if kind == "newer":
        with ddesem.open(mode="r+") as file:
            file.attrs["format_version"] = 2
    else:
        ddesem.output.write_bytes(b"notes" if kind == "text" else ddesem.output.read_bytes()[:9000])
    before = ddesem.output.read_bytes()
    assert "cannot be resumed" in ddesem.run(FEW_CASES, "--resume", status=2).stderr
    assert ddesem.output.read_bytes() == before
