"""Curves of equilibria, their bifurcations and what branches off, against closed formulas."""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq

from conftest import ROOT


def diagram(ddesem, equations, sweep, guess=None, **branch):
    start = "" if guess is None else f"[start]\nequilibrium = {guess}\n"
    keys = "".join(f"{key} = {value}\n" for key, value in branch.items())
    return ddesem.solve(f"[equations]\n{equations}\n{start}[sweep]\np = {sweep}\n"
                        f"[branch]\norbits = no\n{keys}")


def texts(results, name):
    return [text.decode() if isinstance(text, bytes) else text for text in results[name]]


def located(results, kind, column="parameters/p"):
    types = np.array(texts(results, "equilibrium_bifurcations/type"))
    return results[f"equilibrium_bifurcations/{column}"][types == kind]


def equilibria_at(results, value):
    """The first variable and the count of unstable roots, by ascending state."""
    rows = results["equilibria/parameters/p"] == value
    return sorted(zip(results["equilibria/state"][rows, 0], results["equilibria/unstable"][rows]))


def exactly(values):
    return pytest.approx(values, rel=1e-11, abs=1e-13)


def has_no_doubt(results):
    return not any(texts(results, "equilibrium_curves/doubts")
                   + texts(results, "equilibrium_curves/ending"))


def test_a_closed_curve_is_traced_once_and_meets_a_value_at_a_fold_once(ddesem):
    results = diagram(ddesem, "x' = 1 - x(t - 1)^2 - p^2", "0, 0.8, 1, -1, 1.1", guess=1)
    assert has_no_doubt(results) and len(results["equilibrium_curves/parent"]) == 1
    assert sorted(located(results, "fold")) == exactly([-1, 1])
    hopf = np.sqrt(1 - (np.pi / 4)**2)
    assert sorted(located(results, "hopf")) == exactly([-hopf, hopf])
    assert equilibria_at(results, 0) == [(exactly(-1), 1), (exactly(1), 2)]
    assert equilibria_at(results, 0.8) == [(exactly(-0.6), 1), (exactly(0.6), 0)]
    assert equilibria_at(results, 1) == equilibria_at(results, -1) == [(0, 0)]
    assert equilibria_at(results, 1.1) == []


def test_folds_bring_a_curve_back_unless_a_range_is_given(ddesem):
    model = ddesem, "x' = p + x - x^3", "0, 0.1"
    assert equilibria_at(diagram(*model, guess=1), 0) == [
        (exactly(-1), 0), (exactly(0), 1), (exactly(1), 0)]
    bounded = diagram(*model, guess=1, range="-0.2, 0.2")
    assert equilibria_at(bounded, 0) == [(exactly(1), 0)]
    assert list(bounded["equilibrium_branch/parameters/p"][[0, -1]]) == [-0.2, 0.2]


def test_two_folds_beside_a_cusp_are_not_stepped_over(ddesem):
    results = diagram(ddesem, "x' = p + (x - 1)/1000 - (x - 1)^3", "-1, 0, 1", guess=2)
    fold = 2 * (1 / 3000)**1.5
    assert sorted(located(results, "fold")) == exactly([-fold, fold])
    assert [count for _, count in equilibria_at(results, 0)] == [0, 1, 0]


def test_every_hopf_point_along_a_long_delay(ddesem):
    results = diagram(ddesem, "y' = -y + 2*y(t - p)/(1 + y(t - p)^10)", "0, 100", guess=1,
                      range="0, 100")
    delays = (np.arccos(-1 / 4) + 2 * np.pi * np.arange(62)) / np.sqrt(15)
    assert has_no_doubt(results) and located(results, "hopf") == exactly(delays)
    passed = np.searchsorted(delays + 1e-9, results["equilibrium_branch/parameters/p"])
    assert list(results["equilibrium_branch/unstable"]) == list(2 * passed)
    assert equilibria_at(results, 0) + equilibria_at(results, 100) == [(1, 0), (1, 124)]


def test_a_narrow_window_of_instability_at_a_swept_value(ddesem):
    results = diagram(ddesem, "y' = -(1 + exp(-((p - 0.53)/0.0005)^2))*y(t - 1)", "0:0.001:1")
    half_width = 0.0005 * np.sqrt(-np.log(np.pi / 2 - 1))
    assert has_no_doubt(results)
    assert located(results, "hopf") == exactly([0.53 - half_width, 0.53 + half_width])


def test_switching_at_a_pitchfork_gives_the_lorenz_equilibria(ddesem):
    lorenz = "x' = 10*(y - x)\ny' = x*(p - z) - y\nz' = x*y - 8/3*z"
    results = diagram(ddesem, lorenz, "0.5, 1, 28", switch=2)
    assert has_no_doubt(results) and list(results["equilibrium_curves/parent"]) == [-1, 0]
    assert located(results, "branch_point") == exactly([1]) and not len(located(results, "fold"))
    assert located(results, "hopf") == exactly([470 / 19] * 2)
    assert all(located(results, "hopf", "lyapunov") > 0)
    assert equilibria_at(results, 1) == [(0, 0)]
    assert equilibria_at(results, 28) == [(exactly(-72**0.5), 2), (0, 1), (exactly(72**0.5), 2)]


def test_switching_from_a_flat_side_branch_to_the_trivial_one(ddesem):
    results = diagram(ddesem, "y' = -y + p*y(t - 0.1)/(1 + y(t - 0.1)^10)", "0.5, 1, 2", guess=1,
                      switch=1)
    assert has_no_doubt(results) and located(results, "branch_point") == exactly([1])
    assert [len(equilibria_at(results, value)) for value in (0.5, 1)] == [1, 1]
    assert equilibria_at(results, 2) == [(exactly(-1), 0), (0, 1), (exactly(1), 0)]


def test_a_transcritical_point_with_a_conserved_sum(ddesem):
    sirs = "S' = R(t - 1)/2 - p*S*I\nI' = p*S*I - I\nR' = I - R(t - 1)/2"
    results = diagram(ddesem, sirs, "0.5, 4", guess="1, 0, 0", switch=1)
    assert has_no_doubt(results) and located(results, "branch_point") == exactly([1])
    assert equilibria_at(results, 4) == [(exactly(0.25), 0), (exactly(1), 1)]
    assert results["equilibria/state"].sum(axis=1) == exactly(1)


@pytest.mark.parametrize("guess", [0, 0.3])
def test_terms_that_cancel_at_a_branch_point(ddesem, guess):
    results = diagram(ddesem, "x' = -x + p*(tanh(x(t - 1) - 1) + tanh(1))*cosh(1)^2", "0.9, 1.1",
                      guess, switch=1, range="0.8, 1.2")
    assert has_no_doubt(results) and len(results["equilibrium_curves/parent"]) == 2
    other = brentq(lambda x: 1.1 * (np.tanh(x - 1) + np.tanh(1)) * np.cosh(1)**2 - x, -1, -0.01)
    assert equilibria_at(results, 1.1) == [(exactly(other), 0), (exactly(0), 1)]


@pytest.mark.parametrize("levels", [1, 3])
def test_each_level_of_switching_sets_one_more_variable_free(ddesem, levels):
    equations = "x' = p*x - x^3\ny' = (p - 1)*y - y^3\nz' = (p - 2)*z - z^3"
    results = diagram(ddesem, equations, 3, switch=levels, range="-1, 4")
    states = itertools.product(*([-size, 0, size] for size in np.sqrt([3, 2, 1])))
    expected = [state for state in states if np.count_nonzero(state) <= levels]
    found = sorted(map(tuple, results["equilibria/state"].round(12)))
    assert has_no_doubt(results) and np.array(found) == pytest.approx(np.array(expected))
    assert list(results["equilibria/unstable"]) == list(
        np.sum(abs(results["equilibria/state"]) < 1e-12, axis=1))


def test_a_double_branch_point_of_a_ring_gives_its_twelve_patterns(ddesem):
    ring = "\n".join(f"{a}' = -{a} + p*(tanh({b}(t - 1)) + tanh({c}(t - 1)))"
                     for a, b, c in ("xyz", "yzx", "zxy"))
    results = diagram(ddesem, ring, -1.5, switch=1, range="-2, 0")
    assert has_no_doubt(results) and located(results, "branch_point") == exactly([-1])
    assert "2 roots are 0" in " ".join(texts(results, "equilibrium_bifurcations/doubt"))
    states = results["equilibria/state"]
    assert len(states) == len(np.unique(states.round(8) + 0.0, axis=0)) == 13
    assert -1.5 * (np.tanh(states).sum(axis=1, keepdims=True) - np.tanh(states)) == exactly(states)


def test_the_equilibria_of_a_ring_keep_its_symmetry(ddesem):
    ring = "\n".join(f"{a}' = p*{a} - {a}^3 + ({b}(t - 1) + {c}(t - 1))/5"
                     for a, b, c in ("wxz", "xyw", "yzx", "zwy"))
    states = diagram(ddesem, ring, 1.9, switch=2, range="-1, 2")["equilibria/state"].round(7)
    found = set(map(tuple, states))
    assert len(found) == len(states) > 13
    for image in -states, states[:, ::-1], np.roll(states, 1, axis=1):
        assert set(map(tuple, image)) == found


def test_no_equilibrium_is_given_at_an_asymptote(ddesem):
    results = diagram(ddesem, "y' = 1 - (p - 1)*y(t - 0.1)", "0, 1, 2", guess=1)
    assert [equilibria_at(results, value) for value in (0, 1, 2)] == [
        [(exactly(-1), 1)], [], [(exactly(1), 0)]]
    assert all("grows without bound" in ending
               for ending in texts(results, "equilibrium_curves/ending"))


def test_a_jump_of_the_roots_is_a_doubt_and_no_hopf_point(ddesem):
    results = diagram(ddesem, "y' = p - max(y(t - 1), 3*y(t - 1))", "-1, 1", guess=1)
    assert len(results["equilibrium_bifurcations/type"]) == 0
    assert "may not be smooth" in texts(results, "equilibrium_curves/doubts")[0]
    assert list(results["equilibria/unstable"]) == [0, 2]


def test_the_chart_of_the_gallery_has_the_boundary_that_it_states(ddesem):
    results = ddesem.solve(ROOT / "runs/stability_chart.ini", "--sweep.b=-0.7, -0.2, 0.2, 0.7")
    assert has_no_doubt(results)
    assert located(results, "branch_point", "parameters/c") == exactly([0.2, 0.7])
    b, c, w = (located(results, "hopf", name)
               for name in ("parameters/b", "parameters/c", "frequency"))
    assert b * np.sin(2 * np.pi * w) == exactly(-0.1 * w)
    assert c == exactly(w**2 + b * np.cos(2 * np.pi * w))

    grid = np.linspace(1e-3, 3, 300_000)
    first, last = results["equilibrium_branch/parameters/c"][[0, -1]]
    for gain in -0.7, -0.2, 0.2, 0.7:
        zeros = grid[1:][np.diff(np.sign(gain * np.sin(2 * np.pi * grid) + 0.1 * grid)) != 0]
        places = zeros**2 + gain * np.cos(2 * np.pi * zeros)
        assert sum(b == gain) == sum((places > first) & (places < last))


@pytest.mark.parametrize("unit", ["1", "1e-12", "1e9"])
def test_an_equilibrium_at_zero_where_terms_cancel(ddesem, unit):
    equations = f"x' = {unit}*p*(1 - exp(y(t - 1)/{unit}))\ny' = {unit}*(exp(x/{unit}) - 1) - y"
    results = diagram(ddesem, equations, 1, f"0.1*{unit}, 0.1*{unit}", range="0.2, 3")
    assert has_no_doubt(results) and results["equilibria/state"].tolist() == [[0, 0]]
    frequency = brentq(lambda w: w * np.tan(w) - 1, 0.1, 1.5)
    assert located(results, "hopf") == exactly([frequency / np.sin(frequency)])


def test_orbits_start_at_an_equilibrium_that_is_only_a_rounding_error(ddesem):
    def period(x, y):
        return ddesem.solve(f"[equations]\nx' = -x + p*({y})\ny' = -y - 2*({x})\n"
                            "[start]\nfrom = hopf\n[sweep]\np = 1.6\n")["cases/period"]

    rounded = period("(0.7 + x)^3 - 0.343", "(0.3 + y(t - 1))^2 - 0.09")
    assert rounded == pytest.approx(period("x*(1.47 + 2.1*x + x^2)", "y(t - 1)*(0.6 + y(t - 1))"))


@pytest.mark.parametrize("terms, cubic", [("- 1e-6*tanh(x/1e-6)^3 + x^3", 1 - 1e12),
                                          ("- 1e6*x^3*exp(-1e6*x^2) + x^3", 1 - 1e6)])
def test_the_smallest_amplitudes_decide_the_direction(ddesem, terms, cubic):
    equations = f"x' = (p - 1)*x - y {terms}\ny' = x + (p - 1)*y"
    results = diagram(ddesem, equations, 1.1, range="0.5, 1.5")
    assert texts(results, "equilibrium_bifurcations/criticality") == ["supercritical"]
    assert located(results, "hopf", "parameter_curvature") == pytest.approx([-3 / 8 * cubic])


def test_a_steep_term_in_small_units_is_not_taken_for_noise(ddesem):
    def curvature(unit):
        equation = f"x' = -x + 2*x(t - p)/(1 + (x(t - p)/{unit})^30)"
        results = diagram(ddesem, equation, 0.1, unit, range="0.05, 0.2")
        return located(results, "hopf", "parameter_curvature").item() * unit**2

    assert curvature(1e-12) == pytest.approx(curvature(1))
