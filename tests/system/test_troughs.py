"""Orbits on which a variable falls far below its peak, and the warning of ill-conditioning.

Unless a test says otherwise, its periods are from fixed-step RK4 simulations of the equations for
the logarithms, with cubic Hermite interpolation of the past."""

import numpy as np
import pytest

from true_errors import close

CONVERGED, NO_ORBIT = 1, 3

STABILITY = "[stability]\nmultipliers = 4\n"
HUTCHINSON = STABILITY + "[equations]\ny' = r*y*(1 - y(t - 1))\n[start]\nequilibrium = 1\n"
LOGARITHM = "[equations]\nu' = r*(1 - exp(u(t - 1)))\n"
PERIOD_AT_4, PERIOD_AT_5 = 13.9091431217, 29.8853734714

EPIDEMIC = STABILITY + """[equations]
S' = mu - mu*S - 0.4*S*I + 0.2*I(t - tau)*exp(-mu*tau)
I' = 0.4*S*I - (mu + 0.2)*I
[parameters]
mu = 1/(70*365)
[start]
equilibrium = 0.5, 0.02
"""


def multipliers(results):
    return results["cases/multipliers_re"] + 1j * results["cases/multipliers_im"]


def assert_stable(results, periods, tolerance=1e-9):
    assert results["cases/period"] == close(periods, tolerance)
    assert set(results["cases/status"]) == {CONVERGED} and not any(results["cases/message"])
    assert max(results["cases/relative_err"]) < 1e-10
    assert set(results["cases/unstable"]) == {0}
    assert multipliers(results)[:, 0] == close(np.ones(len(periods)), 1e-8)


def test_a_population_is_followed_to_1e_minus_100(ddesem):
    results = ddesem.solve(HUTCHINSON, "--sweep.r=2, 4, 5, 5.5")
    by_hand = ddesem.solve(LOGARITHM, "--sweep.r=2, 4, 5, 5.5")
    assert_stable(results, by_hand["cases/period"])
    assert results["cases/period"][1:3] == close([PERIOD_AT_4, PERIOD_AT_5])
    assert results["cases/min"] == close(np.exp(by_hand["cases/min"]), 1e-7)
    assert results["cases/max"] == close(np.exp(by_hand["cases/max"]), 1e-8)
    assert results["cases/min"][-1, 0] < 1e-100 and np.all(results["profiles/y"] > 0)
    assert set(results["branch/unstable"]) == {0}
    assert 0 < results["branch/min"].min() < 1e-100
    assert results["bifurcations/min"][:, 0] == close([1.0])


def test_the_stored_polynomial_solves_the_users_equation(ddesem):
    results = ddesem.solve(HUTCHINSON, "--sweep.r=4")
    t, y = results["profiles/t"], results["profiles/y"].ravel()
    degree, period = results["cases/m"][0], results["cases/period"][0]
    pieces = [np.polynomial.Chebyshev.fit(t[i:i + degree + 1], y[i:i + degree + 1], degree)
              for i in range(0, len(t) - 1, degree)]

    def at(time, order=0):
        return pieces[np.searchsorted(t[::degree], time % 1, "right") - 1].deriv(order)(time % 1)

    times = (np.arange(400) + 0.37) / 400
    values = np.array([at(s) for s in times])
    residuals = np.array([at(s, 1) / period - 4 * at(s) * (1 - at(s - 1 / period)) for s in times])
    assert np.abs(residuals).max() < 1e-7 and np.abs(residuals / values).max() < 1e-6
    # The phase condition is that of y, not of its logarithm.
    assert np.mean(values * np.cos(2 * np.pi * times)) == pytest.approx(0, abs=1e-8)


def test_starts_from_a_simulation_and_from_its_results(ddesem):
    ddesem.run(HUTCHINSON, "--sweep.r=5", "--start.from=simulation", "-o", "deep.h5")
    assert_stable(ddesem.datasets("deep.h5"), [PERIOD_AT_5])
    assert_stable(ddesem.solve(HUTCHINSON, "--sweep.r=4", "--start.file=deep.h5"), [PERIOD_AT_4])


def test_a_negative_variable_in_other_units_with_a_constraint(ddesem):
    results = ddesem.solve(STABILITY + """[equations]
y' = r*y*(1 + 1e6*y(t - 1e-3))*1e3
[constraints]
y(0) = -1e-6
[start]
equilibrium = -1e-6""", "--sweep.r=5")
    assert_stable(results, [PERIOD_AT_5 * 1e-3])
    assert results["profiles/y"].ravel()[0] == close(-1e-6, 1e-12)
    assert -1e-65 < results["cases/max"][0, 0] < 0


def test_a_free_parameter(ddesem):
    results = ddesem.solve(HUTCHINSON + f"[solver]\nfree = r\n[constraints]\ny(0) = 1\n"
                           f"period = {PERIOD_AT_5}")
    assert results["cases/parameters/r"] == close([5.0])


def test_a_constraint_that_rules_out_the_logarithm_is_named(ddesem):
    ended = ddesem.run(HUTCHINSON + "[solver]\nfree = r\n[constraints]\ny(0) = y(0.02)\n"
                       "period = 20", status=1)
    assert "these constraints rule out" in ended.stderr


def test_quad_precision(ddesem):
    words = "--sweep.r=3", "--solver.precision=quad", "--mesh.relative_tolerance=1e-20"
    results, by_hand = ddesem.solve(HUTCHINSON, *words), ddesem.solve(LOGARITHM, *words)
    difference = sum(results[name] - by_hand[name] for name in ("cases/period", "cases/period_low"))
    assert abs(difference[0]) < 1e-19 and results["cases/relative_err"][0] < 1e-20


def test_a_chosen_mesh_collocates_the_users_equation_while_it_can(ddesem):
    results = ddesem.solve(HUTCHINSON, "--sweep.r=3.3, 5", "--mesh.L=60", "--mesh.m=12",
                           "--mesh.spacing=adaptive")
    assert results["cases/period"] == close([8.5437081359, PERIOD_AT_5])
    assert not results["cases/message"][0] and b"logarithm of y" in results["cases/message"][1]
    assert list(results["cases/unstable"]) == [0, 0]


def test_a_count_that_cannot_be_trusted_is_unknown(ddesem):
    results = ddesem.solve(HUTCHINSON, "--sweep.r=4.5", "--mesh.L=10", "--mesh.m=4")
    assert results["cases/unstable"][0] == -1 and b"inaccurate" in results["cases/message"][0]


@pytest.mark.parametrize("start, tau, period", [("hopf", 250, 404.650191),
                                                ("simulation", 300, 483.521046)])
def test_an_epidemic(ddesem, start, tau, period):
    results = ddesem.solve(EPIDEMIC, f"--start.from={start}", f"--sweep.tau={tau}")
    assert_stable(results, [period], 1e-8)


def test_the_exposed_and_the_infectious_and_an_algebraic_force_of_infection(ddesem):
    results = ddesem.solve(STABILITY + """[equations]
S' = 0.001*(1 - S) - force*S + 0.2*I(t - tau)*exp(-0.001*tau)
E' = force*S - 0.501*E
I' = 0.5*E - 0.201*I
force = 0.6*I
[start]
from = simulation
history = 0.99, 0, 0.01, 0.006""", "--sweep.tau=150")
    assert_stable(results, [231.84722], 1e-7)
    assert np.log(results["cases/min"][0, 1:3]) == close([-17.5417, -16.4975], 1e-4)


def test_predator_and_prey_both_low(ddesem):
    results = ddesem.solve(STABILITY + """[equations]
x' = x*(1 - x/K) - x*y/(1 + x)
y' = x(t - 0.5)*y(t - 0.5)/(1 + x(t - 0.5)) - 0.3*y
[start]
equilibrium = 0.4, 1""", "--sweep.K=8")
    assert_stable(results, [59.34871817], 1e-8)


def test_a_small_inflow(ddesem):
    results = ddesem.solve(HUTCHINSON.replace("1))", "1)) + 1e-12"), "--sweep.r=4.5")
    assert_stable(results, [8.832046489])


def test_a_distributed_delay(ddesem):
    results = ddesem.solve(HUTCHINSON.replace("y(t - 1)", "integral(y(t - s), s, 0.5, 1.5)"),
                           "--sweep.r=5")
    by_hand = ddesem.solve("[equations]\nu' = r*(1 - integral(exp(u(t - s)), s, 0.5, 1.5))",
                           "--sweep.r=5")
    assert_stable(results, by_hand["cases/period"])


def test_a_variable_that_an_inflow_lifts_needs_no_logarithm(ddesem):
    results = ddesem.solve("[equations]\ny' = -y + 2/(1 + y(t - tau)^30)\n[start]\nequilibrium = 1",
                           "--sweep.tau=20")
    assert results["cases/min"][0, 0] < 1e-7 and b"logarithm" not in results["families/notes"][0]


def test_a_predator_that_dies_out_leaves_the_orbit_of_its_prey(ddesem):
    results = ddesem.solve(STABILITY + """[equations]
x' = 3*x*(1 - x(t - 1)) - 0.1*x*z
z' = z*(3*x - d - z)
[start]
equilibrium = 1, 1""", "--sweep.d=2.5, 4")
    alone = ddesem.solve(LOGARITHM, "--sweep.r=3")
    assert results["cases/period"][1] == close(alone["cases/period"][0])
    assert results["cases/max"][0, 1] > 1 and results["cases/max"][1, 1] == 0
    assert list(results["cases/unstable"]) == [0, 0]


def test_a_level_other_than_0_is_named_with_the_remedy(ddesem):
    wright = STABILITY + "[equations]\nx' = -a*x(t - 1)*(1 + x)\n"
    results = ddesem.solve(wright, "--sweep.a=3, 5")
    by_hand = ddesem.solve(LOGARITHM, "--sweep.r=3")
    assert results["cases/period"][0] == close(by_hand["cases/period"][0])
    assert list(results["cases/status"]) == [CONVERGED, NO_ORBIT]
    assert list(results["cases/unstable"]) == [0, -1] and max(results["branch/unstable"]) == 0
    for text in results["cases/message"][1], results["families/endings"][0]:
        assert b"closer to -1" in text and b"w = 1 + x" in text
    ended = ddesem.run(wright, "--sweep.a=4", "--start.from=simulation", status=1)
    assert "w = 1 + x" in ended.stderr


def test_the_end_of_the_range_of_doubles_is_named(ddesem):
    results = ddesem.solve(HUTCHINSON, "--sweep.r=2, 7")
    assert b"range of double precision" in results["cases/message"][1]


@pytest.mark.parametrize("size, time", [(1, 1), (1e-6, 1e4), (1e7, 1e-3)])
def test_the_warning_of_ill_conditioning_does_not_depend_on_units(ddesem, size, time):
    # Van der Pol's orbit has the amplitude 2 + O(k^2), to which it returns at the rate k. Chebyshev
    # points do not conserve the energy of the oscillator, so with a tiny k their errors add up.
    text = f"""[equations]
x' = {size}*y/{time}
y' = (-x/{size} + k*(a - (x/{size})^2)*y)/{time}
[parameters]
k = 1
[sweep]
a = 1
[mesh]
L = 2
nodes = chebyshev
"""
    for k, degree, is_wrong in (1e-3, 14, False), (1e-6, 14, False), (1e-6, 11, True):
        results = ddesem.solve(text, f"--parameters.k={k}", f"--mesh.m={degree}")
        assert results["cases/relative_err"][0] < 1e-8
        assert (abs(results["cases/max"][0, 0] / size - 2) > 2e-6) == is_wrong
        assert (b"ill-conditioned" in results["cases/message"][0]) == is_wrong
