"""Files that release 1.0 wrote are opened, resumed, merged and started from. They are in
tests/released. The reference values are those of runs/hutchinson.ini and of DDE-Biftool."""

import gzip
import re
import shutil
import zlib

import numpy as np
import pytest
from conftest import ROOT
from sweeps import case_bytes

import ddesem as package

RELEASED = ROOT / "tests" / "released"
HUTCHINSON = {1.8: 4.183533856415, 2.5: 5.358510962710}
HUTCHINSON_PEAK = 4.680527214963  # At r = 2.5.


@pytest.fixture(autouse=True)
def released_files(ddesem):
    for file in RELEASED.glob("*.ini"):
        shutil.copy(file, ddesem.folder)
    for file in RELEASED.glob("*.gz"):
        (ddesem.folder / file.stem).write_bytes(gzip.decompress(file.read_bytes()))


def assert_checksums_valid(results):
    for row, checksum in enumerate(results["cases/checksum"]):
        assert zlib.crc32(case_bytes(results, row)) == checksum, row


def resume(ddesem, run_file, name, *words, ranks=1):
    """Returns the datasets, having checked that only the pending rows changed."""
    before = ddesem.datasets(name)
    job = ddesem.run(ddesem.folder / run_file, "--resume", "-o", name, *words, ranks=ranks)
    after = ddesem.datasets(name)
    assert f": {np.sum(before['cases/status'] == 0)} case" in job.stdout
    assert "damaged" not in job.stdout and job.stderr == ""
    assert {path: values.dtype for path, values in after.items()} == {
        path: values.dtype for path, values in before.items()}
    for row in np.flatnonzero(before["cases/status"]):
        assert case_bytes(after, row) == case_bytes(before, row)
    for path in before:
        if not path.startswith(("cases/", "profiles/")):
            assert after[path].tobytes() == before[path].tobytes(), path
    assert_checksums_valid(after)
    return after


def assert_planned_sweep_is_right(results):
    assert list(results["cases/status"]) == [1] * 16 and results["cases/err"].max() < 1e-9
    r, capacity = results["cases/parameters/r"], results["cases/parameters/K"]
    for value, period in HUTCHINSON.items():
        assert results["cases/period"][r == value] == pytest.approx([period] * 2, abs=1e-8)
    assert list(capacity[r == 2.5]) == [1, 1.25]
    assert results["cases/max"][r == 2.5, 0] == pytest.approx(
        HUTCHINSON_PEAK * capacity[r == 2.5], rel=1e-8)


def test_a_finished_file_stays_as_it_is(ddesem):
    before = (ddesem.folder / "finished.h5").read_bytes()
    job = ddesem.run(ddesem.folder / "finished.ini", "--resume")
    assert "branch 0: hopf at r = 1.570796327, period 4" in job.stdout
    assert "1 converged, 1 no_orbit" in job.stdout and "0 cases computed" in job.stdout
    assert (ddesem.folder / "finished.h5").read_bytes() == before


@pytest.mark.parametrize("ranks", [1, 2])
def test_fixed_meshes_resume_on_a_doubled_branch(ddesem, ranks):
    assert list(ddesem.datasets("fixed.h5")["cases/status"][2::3]) == [1, 0]
    results = resume(ddesem, "fixed.ini", "fixed.h5", ranks=ranks)
    assert list(results["cases/status"]) == [1] * 6
    assert list(results["cases/branch"]) == [0, 0, 1] * 2
    assert list(results["cases/unstable"]) == [0, 1, 0] * 2
    assert results["cases/period"][0::3] == pytest.approx([3.116544412883] * 2, abs=1e-9)
    assert results["cases/period"][2::3] == pytest.approx([8.98585744031] * 2, abs=1e-7)


@pytest.mark.parametrize("ranks", [1, 2])
def test_planned_meshes_resume(ddesem, ranks):
    assert 0 < np.count_nonzero(ddesem.datasets("planned.h5")["cases/status"]) < 16
    assert_planned_sweep_is_right(resume(ddesem, "planned.ini", "planned.h5", ranks=ranks))


def test_a_journal_resumes(ddesem):
    words = [ddesem.folder / "planned.ini", "--resume", "-o", "stopped.h5"]
    assert "mesh.tolerance" in ddesem.run(*words, "--mesh.tolerance=1e-8", status=2).stderr
    job = ddesem.run(*words)
    assert 0 < int(re.search(r"2 of the families and (\d+) of the meshes", job.stdout)[1]) < 16
    results = ddesem.datasets("stopped.h5")
    assert_planned_sweep_is_right(results)
    assert_checksums_valid(results)
    assert list(results["cases/branch_id"]) == [0] * 8 + [1] * 8
    assert list(results["branches/origin"]) == [b"hopf"] * 2
    assert list(results["branches/parent"]) == [-1, -1]
    # The new file holds the families as the release encoded them.
    with ddesem.open("stopped.h5", "r+") as file:
        file["cases/status"][::2] = 0
    assert_planned_sweep_is_right(resume(ddesem, "planned.ini", "stopped.h5"))


def test_a_file_of_another_sweep_is_still_refused(ddesem):
    job = ddesem.run(ddesem.folder / "fixed.ini", "--resume", "--branch.doublings=2", status=2)
    assert "branch.doublings was '1' and is now '2'\nUndo" in job.stderr


def test_the_settings_begin_with_those_of_the_release(ddesem):
    ddesem.run(ddesem.folder / "planned.ini", "-o", "run.h5")
    with ddesem.open("planned.h5") as old, ddesem.open() as new:
        released = old.attrs["settings"].splitlines()
        assert [line for line in new.attrs["settings"].splitlines() if line in released] == released


@pytest.mark.parametrize("second", ["half finished", "resumed", "run anew"])
def test_shards_merge(ddesem, second):
    if second == "resumed":
        resume(ddesem, "shards.ini", "shard_2.h5", "--shard", "2/2")
    if second == "run anew":
        ddesem.run(ddesem.folder / "shards.ini", "--shard", "2/2", "--overwrite", "-o",
                   "shard_2.h5")
    package.merge([ddesem.folder / f"shard_{index}.h5" for index in (2, 1)], ddesem.output)
    results = resume(ddesem, "shards.ini", "run.h5")
    assert list(results["cases/m"]) == list(range(12, 24))
    assert results["cases/period"] == pytest.approx([HUTCHINSON[1.8]] * 12, abs=1e-9)


@pytest.mark.parametrize("name, words, period", [
    ("finished", ["--sweep.r=2.5", "--branch.range=", "--mesh.L=30"], HUTCHINSON[2.5]),
    ("planned", ["--sweep.r=2.5", "--sweep.K=1"], HUTCHINSON[2.5]),
    ("fixed", ["--sweep.tau=1.5", "--branch.doublings=0", "--mesh.L=20", "--mesh.m=20"],
     8.98585744031)])
def test_a_run_starts_from_each(ddesem, name, words, period):
    results = ddesem.solve(ddesem.folder / f"{name}.ini", "--start.from=file",
                           f"--start.file={name}.h5", *words)
    assert results["cases/period"] == pytest.approx([period], abs=1e-7)
    assert list(results["branches/origin"]) == [b"file"]


@pytest.mark.parametrize("name, counts, period", [
    ("finished", {"converged": 1, "no_orbit": 1}, HUTCHINSON[1.8]),
    ("planned", {"converged": 2, "pending": 14}, 5.111833635718),
    ("fixed", {"converged": 1, "pending": 5}, 8.98585744031)])
def test_python_opens_each(ddesem, name, counts, period):
    with package.open(ddesem.folder / f"{name}.h5", verify=True) as results:
        assert results.counts() == counts
        row = results.cases.index[results.cases["status"] == "converged"][0]
        assert results.orbit(row).period == pytest.approx(period, abs=1e-7)
        assert len(results.branch) == len(results.file["branch/period"]) > 0
