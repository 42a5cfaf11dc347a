"""The two experiments of Andò and Sieber, against values from an independent NumPy code."""

import numpy as np
import pytest

from conftest import ROOT
from reference import MACKEY_GLASS_PERIOD, PAPER_CASES

RUNS = ROOT / "runs"
CONVERGED = 1


@pytest.fixture(scope="module")
def mackey_glass(module_ddesem):
    return module_ddesem.solve(RUNS / "mackey_glass.ini", "--strict")


def row_of(results, tau, intervals, degree):
    (row,) = np.flatnonzero((results["cases/parameters/tau"] == tau)
                            & (results["cases/L"] == intervals) & (results["cases/m"] == degree))
    return row


@pytest.mark.parametrize("nodes", ["legendre", "chebyshev"])
@pytest.mark.parametrize("model", ["mackey_glass", "quadratic"])
def test_every_reference_case(ddesem, model, nodes):
    results = ddesem.solve(RUNS / f"{model}.ini", f"--mesh.nodes={nodes}")
    cases = [(*key[2:], case) for key, cases in PAPER_CASES.items() if key[:2] == (model, nodes)
             for case in cases]
    assert cases
    for tau, intervals, case in cases:
        row = row_of(results, tau, intervals, case.m)
        assert abs(results["cases/period"][row] - case.period) < 1e-10, case
        for name, share in ("err", 0.01), ("condition", 0.05), ("stability_constant", 0.1):
            assert results[f"cases/{name}"][row] == pytest.approx(getattr(case, name), share), case


def test_err_reaches_the_rounding_floor_and_stays(mackey_glass):
    err = [mackey_glass["cases/err"][row_of(mackey_glass, 1, 10, m)] for m in range(17, 41)]
    assert max(err) < 1e-11


def test_one_case_in_full(mackey_glass):
    row = row_of(mackey_glass, 1, 10, 8)
    case = {name[6:]: values[row] for name, values in mackey_glass.items() if name[:6] == "cases/"}
    assert case["period"] == pytest.approx(3.116544413054, abs=1e-10, rel=0)
    assert case["err"] == pytest.approx(1.8655e-6, rel=0.01)
    assert case["condition"] == pytest.approx(4078.6, rel=0.05)
    assert case["stability_constant"] == pytest.approx(20.65, rel=0.1)
    assert case["error_bound"] == pytest.approx(2 * 20.65 * 3.1165 * 1.8655e-6, rel=0.11)
    assert case["newton_residual"] < 1e-12
    y = mackey_glass["profiles/y"][case["profile_offset"]:][:81, 0]
    assert y[0] == pytest.approx(1, abs=1e-14) and y[1] > 1 and y[80] == y[0]


def test_state_dependent_delay_is_stored(ddesem):
    results = ddesem.solve(RUNS / "quadratic.ini", "--sweep.tau=1.1", "--mesh.L=10", "--mesh.m=30")
    y = results["profiles/y"][:, 0]
    assert results["profiles/delays"][:, 0] == pytest.approx(1.1 + y + y**2, abs=1e-13)
    assert results["cases/min"][0, 0] == pytest.approx(-0.542917213324, abs=1e-11)
    assert results["cases/max"][0, 0] == pytest.approx(1.498872863278, abs=1e-11)


@pytest.mark.parametrize("linear", ["auto", "direct", "twogrid"])
@pytest.mark.parametrize("ranks", [1, 2])
def test_every_linear_solver(ddesem, linear, ranks):
    results = ddesem.solve(RUNS / "quadratic.ini", "--sweep.tau=0.95", "--mesh.L=20",
                           "--mesh.m=5,30", f"--solver.linear={linear}",
                           f"--ranks-per-case={ranks}", ranks=ranks)
    assert results["cases/period"] == pytest.approx([14.062026586731, 14.061906921566], abs=1e-10,
                                                    rel=0)
    assert results["cases/condition"] == pytest.approx([4676.9, 3.5302e5], rel=0.05)
    assert results["cases/stability_constant"] == pytest.approx([174, 177.4], rel=0.1)
    is_direct = results["cases/linear_iterations"] == results["cases/newton_iterations"]
    assert list(is_direct) == [linear != "twogrid", linear == "direct"]


def test_two_grid_iterations_do_not_grow_with_the_mesh(ddesem):
    results = ddesem.solve(RUNS / "mackey_glass.ini", "--mesh.L=100,20000", "--mesh.m=4")
    assert list(results["cases/message"]) == [b"", b""]
    assert max(results["cases/linear_iterations"] / results["cases/newton_iterations"]) <= 6
    assert results["cases/period"][1] == pytest.approx(MACKEY_GLASS_PERIOD, abs=1e-11, rel=0)


def test_petsc_options_reach_the_solver(ddesem):
    ended = ddesem.run(RUNS / "mackey_glass.ini", "--mesh.L=10", "--mesh.m=8", "--",
                       "-snes_monitor", "-snes_view", "-pc_type", "ilu", "-pc_factor_levels", "9",
                       "-log_view")
    assert "SNES Function norm" in ended.stdout and "MatILUFactorSym" in ended.stdout
    period = ddesem.datasets("mackey_glass.h5")["cases/period"][0]
    assert period == pytest.approx(3.116544413054, abs=1e-10, rel=0)


def test_meshes_too_coarse_for_an_orbit_and_very_high_degrees(ddesem):
    results = ddesem.solve(RUNS / "mackey_glass.ini", "--mesh.L=1", "--mesh.m=1,200")
    assert list(results["cases/status"]) == [5, CONVERGED]
    assert np.isnan(results["cases/period"][0])
    assert results["cases/period"][1] == pytest.approx(MACKEY_GLASS_PERIOD, abs=1e-12, rel=0)
