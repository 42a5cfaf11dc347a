"""Input that is too large or ambiguous, and starts from files, through the whole program."""

import os
import re
import resource
import subprocess
import sys

import numpy as np
import pytest

from reference import MACKEY_GLASS_EQUATION, MACKEY_GLASS_PERIOD as PERIOD

MACKEY_GLASS = MACKEY_GLASS_EQUATION + "[parameters]\ntau = 1\n"
FINE_MESH = ("--mesh.L=10", "--mesh.m=16")
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
RESERVED_BY_BLAS = """
import ctypes, re
def kilobytes():
    return int(re.search(r"VmData:\\s*(\\d+)", open("/proc/self/status").read())[1])
before = kilobytes()
ctypes.CDLL("libblas.so.3")
print(kilobytes() - before)
"""


@pytest.fixture(scope="module")
def cap_memory():
    """To 128 MB beyond what BLAS reserves when it is loaded. OpenBLAS 0.3.29 takes as much again,
    and never returns if it cannot have it."""
    probe = subprocess.run([sys.executable, "-c", RESERVED_BY_BLAS], capture_output=True,
                           env={**os.environ, **ONE_THREAD})
    cap = (128 << 20) + (int(probe.stdout or 0) << 10)
    return lambda: resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))


PAST_A_LIMIT = {
    "degrees": "[mesh]\nL = 1\nm = 1:1e12",
    "degree": "[mesh]\nL = 1\nm = 1:1e7",
    "cases": "[sweep]\ntau = linspace(1, 2, 1e7)\n[mesh]\nL = 1:1e7\nm = 4",
    "brackets": "[equations]\nx' = " + "(" * 100_000 + "y" + ")" * 100_000,
    "signs": "[equations]\nx' = y" + "+y" * 2_100_000,
    "bytes": "#" * (17 << 20),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_a_limit_is_refused_in_little_memory(ddesem, cap_memory, name):
    path = ddesem.run_file(MACKEY_GLASS + PAST_A_LIMIT[name])
    ended = ddesem.call("check", path, status=2, preexec_fn=cap_memory, env=ONE_THREAD)
    assert "limit" in ended.stderr


def test_the_manual_states_the_limits_of_the_program(ddesem):
    header = (ddesem.root / "include/ddesem/detail/support/limits.hpp").read_text()
    limits = dict(re.findall(r"size_t (\w+) =\s+([\d']+);", header))
    table = (ddesem.root / "docs/run-file.md").read_text().split("## Limits")[1]
    rows = {"keys": "Keys", "name_bytes": "Length of a name", "nesting": "Brackets",
            "symbols": "Names, numbers", "terms": "Terms", "variables": "Variables",
            "parameters": "Variables", "free_parameters": "Variables", "list_values": "Values",
            "degree": "Degree", "intervals": "Intervals", "unknowns": "Unknowns", "cases": "Cases",
            "multipliers": "Multipliers", "roots": "Multipliers", "doublings": "Doublings",
            "switches": "Doublings"}
    for name, value in limits.items():
        stated = re.search(rf"^\| {rows[name]}.*\| (.*) \|$", table, re.MULTILINE)[1]
        assert value.replace("'", ",") in re.split("[; ]+", stated), name
    assert limits.keys() == rows.keys()


def test_an_ambiguous_value_writes_nothing(ddesem):
    ended = ddesem.run(MACKEY_GLASS + "[sweep]\ntau = 0,95", status=2)
    assert "run.ini:6:7: '0,95' is ambiguous" in ended.stderr
    assert ddesem.files() == ["run.ini"]


def test_the_first_example_of_the_reference_converges(ddesem):
    page = (ddesem.root / "docs" / "run-file.md").read_text(encoding="utf-8")
    results = ddesem.solve(re.search(r"```ini\n(.*?)```", page, re.DOTALL)[1], "--strict")
    at_one = results["cases/parameters/tau"] == 1
    assert results["cases/period"][at_one] == pytest.approx([PERIOD], abs=1e-8)


def test_a_results_file_and_a_spreadsheet_start_a_run(ddesem):
    ddesem.run(MACKEY_GLASS, "--sweep.tau=0.9, 1", "--start.equilibrium=1", *FINE_MESH)
    first = ddesem.datasets()
    rows = slice(first["cases/profile_offset"][1], -1)
    table = np.column_stack([first["profiles/t"][rows] * PERIOD, first["profiles/y"][rows]])
    lines = ["Mackey–Glass", "", "Zeit;y", *(f"{t:.4f};{y:.4f}" for t, y in table)]
    (ddesem.folder / "orbit.csv").write_text("\r\n".join(lines).replace(".", ","), "utf-16")

    for start in (["--start.file=orbit.csv"], ["--start.file=run.h5", "--start.case=1"],
                  ["--start.file=run.h5", "--sweep.tau=1"]):
        results = ddesem.solve(MACKEY_GLASS, "--start.from=file", *start, *FINE_MESH)
        assert results["cases/period"] == pytest.approx([PERIOD], abs=1e-10)
