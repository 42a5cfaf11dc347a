"""The results file is what docs/results-file.md says, however the work was divided."""

import re
import subprocess
import sys

import h5py
import numpy as np
import pytest
from sweeps import (FEW_CASES, MACKEY_GLASS, MANY_CASES, assert_finished_cases_whole, assert_same,
                    profile_rows)

# With b = 1.1 there is no Hopf point, and no branch reaches tau = 0.3.
FAMILIES = MACKEY_GLASS.replace("b = 2\n", "").replace("y(0) = 1", "") + """
[sweep]
tau = 0.3, 0.8, 1
b = 2, 1.1, 2.2
[mesh]
L = 4, 8
m = 5, 9
"""
VARIANTS = {
    "given meshes": FAMILIES,
    "planned meshes": FAMILIES.split("[mesh]")[0],
    "quad": FAMILIES + "[solver]\nprecision = quad\n",
    "stability": FAMILIES + "[stability]\nmultipliers = 3\n[output]\nprofiles = no\n",
}


def merge(ddesem, *words):
    return subprocess.run([sys.executable, "-m", "ddesem", "merge", *words], cwd=ddesem.folder,
                          env={"PYTHONPATH": str(ddesem.root / "postprocess")},
                          capture_output=True, text=True)


def test_ranks_and_transport_do_not_change_the_results(ddesem):
    expected = ddesem.solve(MANY_CASES)
    assert set(expected["cases/status"]) == {1}
    assert_same(ddesem.solve(MANY_CASES, ranks=3), expected)
    assert_same(ddesem.solve(MANY_CASES, ranks=2, env={"OMPI_MCA_btl": "self,tcp"}), expected)


def test_groups_of_ranks_share_the_grid(ddesem):
    expected = ddesem.solve(FAMILIES)
    results = ddesem.solve(FAMILIES, "--ranks-per-case", "2", ranks=4)
    assert list(results["cases/status"]) == list(expected["cases/status"])
    np.testing.assert_allclose(results["cases/period"], expected["cases/period"], 0, 1e-10)
    assert assert_finished_cases_whole(results, results) == 36


@pytest.mark.parametrize("variant", VARIANTS)
def test_shards_merge_into_the_whole(ddesem, variant):
    text = VARIANTS[variant]
    expected = ddesem.solve(text, ranks=2)
    assert assert_finished_cases_whole(expected, expected) == len(expected["cases/status"])
    for index in (1, 2):
        ddesem.run(text, "--shard", f"{index}/2")
    merged = merge(ddesem, "run.shard-2-of-2.h5", "run.shard-1-of-2.h5", "-o", "run.h5")
    assert merged.returncode == 0, merged.stderr
    assert_same(ddesem.datasets(), expected)

    with ddesem.open(mode="r+") as file:
        file["cases/status"][1] = 0
    assert "1 case computed" in ddesem.run(text, "--resume").stdout
    assert_same(ddesem.datasets(), expected)


def test_a_shard_may_be_empty(ddesem):
    assert "0 cases" in ddesem.run(FEW_CASES, "--shard", "20/20", "-o", "run.h5").stdout
    ddesem.run(FEW_CASES, "--shard", "20/20", "-o", "run.h5", "--resume")
    with ddesem.open() as file:
        assert (file["cases/status"].shape, file.attrs["total_cases"]) == ((0,), 12)


def test_rows_are_in_the_documented_order(ddesem):
    job = ddesem.run(FAMILIES)
    results = ddesem.datasets()
    rows = zip(*(results["cases/" + name] for name in ("L", "m", "parameters/b", "parameters/tau")))
    assert list(rows) == [(L, m, b, tau) for L in (4, 8) for m in (5, 9) for b in (2, 1.1, 2.2)
                          for tau in (0.3, 0.8, 1)]
    assert list(results["cases/status"]) == 4 * [3, 1, 1, 3, 3, 3, 3, 1, 1]
    assert "36 cases: 16 converged, 20 no_orbit" in job.stdout
    assert list(results["families/branches"]) == [1, 0, 1]
    assert list(results["families/parameters/b"]) == [2, 1.1, 2.2]
    assert [b"Hopf" in text for text in results["families/failure"]] == [False, True, False]
    assert set(results["branch/family"]) == {0, 2}

    for row, status in enumerate(results["cases/status"]):
        t = results["profiles/t"][profile_rows(results, row)]
        if status == 1:
            assert t[::results["cases/m"][row]] == pytest.approx(
                np.linspace(0, 1, results["cases/L"][row] + 1))
        else:
            assert np.isnan(t).all() and np.isnan(results["cases/period"][row])
    assert profile_rows(results, 35).stop == len(results["profiles/t"])


def test_the_manual_names_everything_and_its_snippets_run(ddesem, monkeypatch):
    manual = (ddesem.root / "docs" / "results-file.md").read_text(encoding="utf-8")
    ddesem.run(FEW_CASES, "--solver.precision=quad", "--stability.multipliers=2", "--mesh.m=6",
               "-o", "mackey_glass.h5")
    ddesem.run("[equations]\ny' = -b*y(t - tau)\n[sweep]\ntau = 1, 2\nb = 1\n",
               "--stability.roots=2", "--branch.orbits=no", "-o", "chart.h5")
    ddesem.call("simulate", "run.ini", "--simulation.times=0, 1", "--start.history=1",
                "-o", "blood.simulation.h5")
    monkeypatch.chdir(ddesem.folder)
    names = {}
    for snippet in re.findall(r"```python\n(.*?)```", manual, re.S):
        exec(snippet, names)
    assert (names["t"][-1], names["y"].shape) == (1, (25, 1))
    assert list(names["stable"]) == [True, False]
    assert names["series"] == pytest.approx([1, 0], abs=1e-8)
    with h5py.File("mackey_glass.h5") as file:
        assert names["checksum"](file, 3) == file["cases/checksum"][3]
        assert (file.attrs["format"], file.attrs["format_version"]) == ("ddesem", 1)
        assert (list(file.attrs["variables"]), file.attrs["continued"]) == (["y"], "tau")
        assert re.search(r"^m = 6$", file.attrs["run_file"], re.M)
        assert "--mesh.m=6" in file.attrs["command_line"]
        assert file["cases/status"].attrs["flag_meanings"].split()[3] == "no_orbit"
        for name in file.attrs:
            assert f"`{name}`" in manual
        for path in ddesem.datasets("mackey_glass.h5"):
            assert file[path].attrs["long_name"] and file[path].chunks is None
            assert "`" + re.sub("/.*", "/NAME", path.split("/", 1)[1]) + "`" in manual


def test_profiles_can_be_left_out(ddesem):
    results = ddesem.solve(FEW_CASES, "--output.profiles=no")
    assert not any(path.startswith("profiles/") for path in results)
    assert set(results["cases/profile_offset"]) == {-1}
    assert list(results["cases/period"]) == list(ddesem.solve(FEW_CASES)["cases/period"])
