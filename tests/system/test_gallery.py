"""Every run file in runs/ gives the periods that it states, and the models' other known values.

Those come from the source that reference.py names for the model's period.
"""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from conftest import ROOT
from reference import GALLERY_PERIODS
from true_errors import close

RUNS = ROOT / "runs"
# The others are experiments on given meshes and a chart, with tests of their own.
GALLERY = sorted(path.stem for path in RUNS.glob("*.ini") if path.stem not in
                 {"mackey_glass_grid", "open_question", "stability_chart"})


def stated_periods(name):
    (line,) = re.findall(r"^# period = (.*)$", (RUNS / f"{name}.ini").read_text("utf-8"), re.M)
    return [float(word) for word in line.split(",")]


def test_every_stated_period_has_an_independent_source():
    assert set(GALLERY) <= set(GALLERY_PERIODS)
    for name, sources in GALLERY_PERIODS.items():
        assert stated_periods(name) == pytest.approx(list(sources), abs=1e-12, rel=0), name


@pytest.fixture(scope="module")
def solved(module_ddesem):
    known = {}

    def solve(name):
        if name not in known:
            known[name] = module_ddesem.solve(RUNS / f"{name}.ini", "--mesh.tolerance=1e-10",
                                              "--strict")
        return known[name]
    return solve


@pytest.mark.parametrize("name", GALLERY)
def test_stated_periods_at_a_tolerance(solved, name):
    results = solved(name)
    assert max(results["cases/err"]) < 1e-10
    for period in stated_periods(name):
        assert min(abs(results["cases/period"] - period)) < 1e-9


@pytest.mark.parametrize("name, low, high", [
    ("mackey_glass", 0.672061801256, 1.211372012013),
    ("threshold", 0.672061801256, 1.211372012013),
    ("hutchinson", 0.001598279102, 4.680527214963),
    ("distributed", 0.164623883960, 2.606077893329),
])
def test_extrema(solved, name, low, high):
    results = solved(name)
    assert results["cases/min"][-1, 0] == pytest.approx(low, abs=1e-9)
    assert results["cases/max"][-1, 0] == pytest.approx(high, abs=1e-9, rel=0)


def test_other_known_values(solved):
    assert solved("fixed_period")["cases/parameters/tau"][0] == pytest.approx(0.955874450562, 1e-10)
    assert solved("fitzhugh_nagumo")["cases/max"][0, 0] == pytest.approx(1.9452872473, 1e-9)
    assert solved("two_neurons")["cases/max"][0, 0] == pytest.approx(0.534273529113, 1e-9)
    assert list(solved("nested")["cases/crossing"]) == [0, 0, 1]
    assert solved("nested")["cases/period"][1:] == close([6.2929216316, 6.30995246685])


def test_renewal_orbit_has_its_exact_form(solved):
    results = solved("renewal")
    sigma = 0.5 + np.pi / 16
    exact = sigma + np.sqrt(2 * sigma * (0.75 - sigma)) * np.sin(2 * np.pi * results["profiles/t"])
    assert results["profiles/y"][:, 0] == pytest.approx(exact, abs=1e-9, rel=0)


def test_gamma_kernel_is_its_chain_of_odes(solved):
    def chain(t, u):
        return [3.2 * u[0] * (1 - u[3]), *(3 * (u[:3] - u[1:]))]

    def peak(t, u):
        return u[3] - 1
    peak.direction = 1
    flow = solve_ivp(chain, (0, 300), [2, 1, 1, 1], "DOP853", events=peak, rtol=1e-13, atol=1e-14)
    results = solved("gamma_kernel")
    assert list(GALLERY_PERIODS["gamma_kernel"]) == pytest.approx(np.diff(flow.t_events[0])[-1:],
                                                                  1e-11)
    assert results["cases/period"][0] == pytest.approx(np.diff(flow.t_events[0])[-1], 1e-10)
    assert results["cases/max"][0, 0] == pytest.approx(flow.y_events[0][-1, 0], 1e-10)


@pytest.mark.parametrize("name, intervals", [("distributed", 4), ("renewal", 1), ("threshold", 6)])
def test_err_falls_geometrically_with_integrals(ddesem, name, intervals):
    results = ddesem.solve(RUNS / f"{name}.ini", f"--mesh.L={intervals}", "--mesh.m=6:3:15")
    err = results["cases/err"]
    assert max(err[1:] / err[:-1]) < 0.2 and err[-1] < 1e-4 * err[0]


@pytest.mark.parametrize("name", ["distributed", "renewal", "threshold", "gamma_kernel", "nested",
                                  "fixed_period"])
def test_two_ranks_on_a_case_agree_with_one(ddesem, name):
    words = RUNS / f"{name}.ini", "--mesh.L=1,15", "--mesh.m=12", "--strict"
    one = ddesem.solve(*words)
    two = ddesem.solve(*words, "--ranks-per-case=2", ranks=2)
    for dataset in "cases/period", "cases/max", "profiles/y":
        assert two[dataset] == pytest.approx(one[dataset], abs=1e-10, rel=0)
    assert two["cases/err"] == pytest.approx(one["cases/err"], rel=1e-3, abs=1e-11)
    assert two["cases/condition"] == pytest.approx(one["cases/condition"], rel=0.02)
