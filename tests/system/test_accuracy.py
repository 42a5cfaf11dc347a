"""Convergence, error bounds, tolerances and quad precision."""

import re

import mpmath
import numpy as np
import pytest

from conftest import ROOT
from reference import MACKEY_GLASS_DIGITS, MACKEY_GLASS_PERIOD
from true_errors import errors_and_bounds, exact_stuart_landau, exact_renewal, finest_orbits

RUNS = ROOT / "runs"
CONVERGED, INACCURATE = 1, 6


def full_periods(results):
    return [mpmath.mpf(high) + mpmath.mpf(low)
            for high, low in zip(results["cases/period"], results["cases/period_low"])]


@pytest.mark.parametrize("nodes", ["legendre", "chebyshev", "lobatto", "chebyshev2"])
def test_order_m_in_the_number_of_intervals(ddesem, nodes):
    results = ddesem.solve(RUNS / "stuart_landau.ini", "--mesh.L=16,32", "--mesh.m=2:5",
                           f"--mesh.nodes={nodes}")
    errors, bounds = errors_and_bounds(results, exact_stuart_landau)
    assert np.log2(errors[:4] / errors[4:]) == pytest.approx([2, 3, 4, 5], abs=0.15)
    assert all(bounds > errors)


@pytest.mark.parametrize("name, exact", [("stuart_landau", exact_stuart_landau),
                                         ("renewal", exact_renewal)])
def test_geometric_decay_in_the_degree(ddesem, name, exact):
    results = ddesem.solve(RUNS / f"{name}.ini", "--mesh.L=2", "--mesh.m=4:2:12")
    errors, bounds = errors_and_bounds(results, exact, algebraic=name == "renewal")
    assert max(errors[1:] / errors[:-1]) < 0.05
    assert all(bounds > errors)


@pytest.mark.parametrize("name", ["mackey_glass", "quadratic"])
def test_error_bound_is_never_below_the_error(ddesem, name):
    fine = ddesem.solve(RUNS / f"{name}.ini", "--mesh.tolerance=1e-18", "--solver.precision=quad")
    results = ddesem.solve(RUNS / f"{name}.ini")
    errors, bounds = errors_and_bounds(results, finest_orbits(fine))
    chosen = results["cases/err"] < 1e-3
    assert sum(chosen) > 100 and all(bounds[chosen] > errors[chosen])


def test_condition_off_skips_the_solves(ddesem):
    results = ddesem.solve(RUNS / "hutchinson.ini", "--solver.condition=no", "--mesh.L=9",
                           "--mesh.m=10")
    for name in "condition", "stability_constant", "error_bound":
        assert np.isnan(results[f"cases/{name}"]).all()
    assert results["cases/lebesgue"] == pytest.approx(5.1927, abs=1e-4)


def test_given_and_adaptive_breakpoints(ddesem):
    words = RUNS / "quadratic.ini", "--sweep.tau=0.95", "--mesh.m=8"
    given = ddesem.solve(*words, "--mesh.L=", "--mesh.spacing=0,0.1,0.3,0.6,0.7,0.8,0.9,1")
    assert list(given["profiles/t"][::8]) == [0, 0.1, 0.3, 0.6, 0.7, 0.8, 0.9, 1]
    adaptive = ddesem.solve(*words, "--mesh.L=20", "--mesh.spacing=adaptive")
    assert adaptive["cases/err"][0] < 3.5519e-3 / 100  # that of the uniform mesh


def unknowns(results):
    return results["cases/L"] * results["cases/m"]


def test_the_quadratic_equation_needs_few_unknowns(ddesem):
    results = ddesem.solve(RUNS / "quadratic.ini", "--sweep.tau=0.95", "--mesh.tolerance=1e-10")
    assert results["cases/err"][0] < 1e-10 and unknowns(results)[0] + 1 <= 300


@pytest.mark.parametrize("name, value", [("hutchinson", "r=2.5"), ("two_neurons", "a=2.3")])
def test_a_chosen_mesh_beats_every_uniform_one(ddesem, name, value):
    words = RUNS / f"{name}.ini", f"--sweep.{value}", "--solver.condition=no"
    chosen = ddesem.solve(*words, "--mesh.tolerance=1e-10")
    assert chosen["cases/err"][0] < 1e-10
    # Each L with the three highest degrees that need no more unknowns.
    most = unknowns(chosen)[0]
    degrees = {most // L - less for L in range(1, most // 6) for less in range(3)}
    uniform = ddesem.solve(*words, f"--mesh.L=1:{most // 6}", "--output.profiles=no",
                           "--mesh.m=" + ",".join(str(m) for m in sorted(degrees) if m <= 200))
    assert np.nanmin(uniform["cases/err"][unknowns(uniform) <= most]) > 1e-10


def test_a_tolerance_out_of_reach_gives_the_best_orbit(ddesem):
    results = ddesem.solve(RUNS / "mackey_glass.ini", "--mesh.tolerance=1e-18")
    assert results["cases/status"][0] == INACCURATE and results["cases/err"][0] < 1e-12
    assert results["cases/period"][0] == pytest.approx(MACKEY_GLASS_PERIOD, abs=1e-13, rel=0)
    advised = re.search(rb"ask for tolerance = ([^;]+)", results["cases/message"][0])[1].decode()
    results = ddesem.solve(RUNS / "mackey_glass.ini", f"--mesh.tolerance={advised}")
    assert results["cases/status"][0] == CONVERGED and float(advised) <= 1e-11


# x has period 4 (Kaplan and Yorke). The terms of its follower's equation are 10^7 times their sum.
STIFF_FOLLOWER = """
[equations]
x' = -r*tanh(x(t - 1))
y' = 1e7*(x - y)
[sweep]
r = 2
"""


def test_a_tolerance_below_the_rounding_of_g_is_given_up_at_once(ddesem):
    monitor = ddesem.run(STIFF_FOLLOWER, "--", "-plan_snes_monitor").stdout
    assert 1 <= monitor.count(" 0 SNES") <= 2
    results = ddesem.datasets()
    assert results["cases/status"][0] == INACCURATE
    assert results["cases/period"][0] == pytest.approx(4, abs=1e-11, rel=0)
    advised = re.search(rb"relative_tolerance = ([^;]+)", results["cases/message"][0])[1].decode()
    results = ddesem.solve(STIFF_FOLLOWER, f"--mesh.relative_tolerance={advised}")
    assert results["cases/status"][0] == CONVERGED and float(advised) <= 1e-7


def test_a_stiff_equation_does_not_magnify_its_rounding_errors(ddesem):
    results = ddesem.solve(STIFF_FOLLOWER, "--mesh.tolerance=5e-8", "--strict")
    assert unknowns(results)[0] < 150
    assert results["cases/period"][0] == pytest.approx(4, abs=1e-8, rel=0)


def solve_clipped_feedback(ddesem, *words):
    """An odd negative feedback with delay 1 has orbits of period 4 (Kaplan and Yorke)."""
    return ddesem.solve(RUNS / "hutchinson.ini", "--equations.y'=-r*max(-1, min(1, y(t - 1) - 1))"
                        " * (1 - 0.1*min(1, abs(y(t - 1) - 1))^2)", "--sweep.r=2.5,4", *words)


def test_breakpoints_on_kinks_give_all_digits(ddesem):
    results = solve_clipped_feedback(ddesem, "--mesh.tolerance=1e-10", "--stability.multipliers=2")
    assert list(results["cases/status"]) == [CONVERGED] * 2 and max(unknowns(results)) < 600
    assert results["cases/period"] == pytest.approx([4, 4], abs=1e-10, rel=0)
    # There would be a remark if the trivial multiplier were off.
    assert list(results["cases/message"]) == [b""] * 2


def test_kinks_are_given_up_at_the_rounding_floor(ddesem):
    results = solve_clipped_feedback(ddesem, "--mesh.tolerance=1e-17")
    assert list(results["cases/status"]) == [INACCURATE] * 2 and max(results["cases/err"]) < 1e-9


@mpmath.workdps(40)
def test_quad_precision_gives_the_long_periods(ddesem):
    results = ddesem.solve(RUNS / "mackey_glass.ini", "--mesh.L=20", "--mesh.m=32",
                           "--solver.precision=quad", "--ranks-per-case=2", ranks=2)
    assert results["cases/err"][0] < 1e-27
    assert abs(full_periods(results)[0] - mpmath.mpf(MACKEY_GLASS_DIGITS)) < 1e-27
    results = ddesem.solve(RUNS / "quadratic.ini", "--mesh.tolerance=1e-25", "--strict",
                           "--solver.precision=quad")
    periods = full_periods(results)
    assert abs(periods[0] - mpmath.mpf("14.061906921566904462013255")) < 1e-24
    assert abs(periods[1] - mpmath.mpf("8.7769772205392732683584247")) < 1e-25


@mpmath.workdps(40)
def test_quad_precision_for_integrals_and_free_parameters(ddesem):
    words = "--solver.precision=quad", "--mesh.tolerance=1e-26", "--strict"
    for name, period in ("renewal", 4), ("distributed", 2):
        assert abs(full_periods(ddesem.solve(RUNS / f"{name}.ini", *words))[0] - period) < 1e-25
    assert ddesem.solve(RUNS / "threshold.ini", *words)["cases/err"][0] < 1e-26
    results = ddesem.solve(RUNS / "fixed_period.ini", *words,
                           f"--constraints.period={MACKEY_GLASS_DIGITS}")
    tau = mpmath.mpf(results["cases/parameters/tau"][0]) + results["cases/parameters_low/tau"][0]
    assert abs(tau - 1) < 1e-25


@pytest.mark.parametrize("name, ranks", [("mackey_glass", 1), ("quadratic", 2)])
def test_the_stability_constant_of_a_huge_mesh_is_that_of_a_resolving_one(ddesem, name, ranks):
    results = ddesem.solve(ddesem.root / "runs" / "benchmark" / f"{name}.ini", "--mesh.m=6",
                           "--mesh.L=1000, 34000", "--mesh.spacing=uniform",
                           "--output.profiles=no", f"--ranks-per-case={ranks}", ranks=ranks)
    searched, guided = results["cases/stability_constant"]
    assert guided == pytest.approx(searched, rel=0.03)
