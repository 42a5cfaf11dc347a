"""A branch is not left for another, and no bifurcation on it is missed, invented or misnamed."""

import numpy as np
import pytest

from branch_models import (CIRCLES, CONVERGED, INACCURATE, bifurcations, texts,
                           unexplained_changes, value_in)
from reference import MACKEY_GLASS, MACKEY_GLASS_PERIOD
from true_errors import close

with_and_without_multipliers = pytest.mark.parametrize("multipliers", [0, 3])


@with_and_without_multipliers
@pytest.mark.parametrize("strength", [1 / 3, 0.35])
def test_parallel_branches_of_rotating_waves(ddesem, multipliers, strength):
    # A phase oscillator with delayed feedback, in a frame that turns at the rate nu. Its waves have
    # the frequencies a - nu with a = 1 - strength sin(pi a), of which the outer two are stable.
    results = ddesem.solve(f"""[equations]
c' = -s*w + c*(1 - c^2 - s^2)
s' = c*w + s*(1 - c^2 - s^2)
[definitions]
w = 1 - nu + {strength}*(across*cos(nu*pi) - along*sin(nu*pi))
across = s(t - pi)*c - c(t - pi)*s
along = c(t - pi)*c + s(t - pi)*s
[parameters]
nu = 1.3
[start]
from = simulation
history = 1, 0
[sweep]
nu = 1.3, 1.5, 1.8, 2.5, 4""", f"--stability.multipliers={multipliers}")
    a = results["cases/parameters/nu"] - 2 * np.pi / results["cases/period"]
    assert a[0] == close(1 - strength * np.sin(np.pi * a[0])) and abs(a[0] - 1) > 0.1
    assert a == close(a[0])


@with_and_without_multipliers
@pytest.mark.parametrize("gap", [1e-2, 1e-4, 0])
def test_branches_that_nearly_cross(ddesem, multipliers, gap):
    # The circles q = 1 and q = p meet at p = 1. A gap joins the first to the second.
    results = ddesem.solve(CIRCLES + f"g = {gap} - (q - 1)*(q - p)\n[parameters]\np = 0.3\n"
                           "[start]\nfrom = simulation\nhistory = 1, 0\n[sweep]\np = 2.1",
                           f"--stability.multipliers={multipliers}")
    expected = max(np.roots([1, -3.1, 2.1 - gap])) if gap else 1
    assert results["cases/max"][0, 0] ** 2 == close(expected)
    if multipliers:
        assert bifurcations(results, "p") == ([] if gap else [("branch_point", close(1, 1e-7))])


def test_an_orbit_that_does_not_depend_on_the_parameter(ddesem):
    # z = 0 is unstable for 0.3 < k < 0.45 only, and the circle never notices.
    results = ddesem.solve(
        CIRCLES.replace("[definitions]", "z' = (k - 0.3)*(0.45 - k)*z - z^3\n[definitions]")
        + "g = 1 - q\n[parameters]\nk = 2\n[start]\nfrom = simulation\nhistory = 1, 0, 0.1\n"
        "[sweep]\nk = -1, 0, 0.4, 2\n[stability]\nmultipliers = 3", "--strict")
    assert list(results["cases/unstable"]) == [0, 0, 1, 0]
    assert bifurcations(results, "k") == [("branch_point", close(0.3, 1e-7)),
                                          ("branch_point", close(0.45, 1e-7))]
    assert abs(results["branch/parameters/k"]).max() < 3
    assert not unexplained_changes(results)
    assert "unstable at k = 0.4;" in texts(results, "families/notes")[0]


def test_a_coupling_that_passes_through_zero(ddesem):
    feedback = "-{0} + 2*{0}(t - 1)/(1 + {0}(t - 1)^10) + g*({1}(t - 1) - {0}(t - 1))"
    results = ddesem.solve(
        f"[equations]\nu' = {feedback.format('u', 'v')}\nv' = {feedback.format('v', 'u')}\n"
        "[start]\nfrom = simulation\nhistory = 0.9, 0.9\n[sweep]\ng = -0.3, 0, 0.3", "--strict")
    assert results["cases/period"] == close(MACKEY_GLASS_PERIOD)
    assert len(results["branch/period"]) < 40


@with_and_without_multipliers
def test_a_branch_that_reaches_a_period_doubling_from_the_doubled_side(ddesem, multipliers):
    ddesem.run(MACKEY_GLASS + "[sweep]\ntau = 1.5\n[branch]\ndoublings = 1", "-o", "doubled.h5")
    results = ddesem.solve(MACKEY_GLASS.replace("equilibrium = 1", "file = doubled.h5\ncase = 1")
                           + "[sweep]\ntau = 1.4\n[branch]\nrange = 1, 1.55",
                           f"--stability.multipliers={multipliers}")
    ending = next(part for part in texts(results, "branches/ending")[0].split(";")
                  if "rejoins" in part)
    # From DDE-Biftool and Knut.
    assert value_in(ending, "tau") == close(1.324921525757, 1e-6)
    assert list(results["cases/status"]) == [CONVERGED]
    assert "bifurcations/type" not in results or not bifurcations(results, "tau")


def test_a_doubled_branch_that_ends_in_a_hopf_point(ddesem):
    # The oscillation of u and v has half the frequency of the circle, and suppresses it. So the
    # doubled branch goes on to the Hopf point of u and v, where both parts vanish together.
    results = ddesem.solve("""[equations]
x' = (p - x^2 - y^2 - 8*(u^2 + v^2))*x - 2*y - 0.1*(u^2 - v^2)
y' = (p - x^2 - y^2 - 8*(u^2 + v^2))*y + 2*x - 0.2*u*v
u' = (p - 0.1 - u^2 - v^2)*u - v + 0.2*(x*u + y*v)
v' = (p - 0.1 - u^2 - v^2)*v + u + 0.2*(y*u - x*v)
[parameters]
p = 0
[sweep]
p = 0.08
[branch]
range = -0.5, 0.5
doublings = 1""")
    assert "another Hopf point" in texts(results, "branches/ending")[1]
    assert bifurcations(results, "p")[-1] == ("hopf", close(0.1))
    assert results["bifurcations/period"][-1] == close(2 * np.pi)


def test_the_hopf_row_under_a_constraint(ddesem):
    results = ddesem.solve("[equations]\nq' = v\nv' = -c*v - 4*q - q^3\n[solver]\nfree = c\n"
                           "[constraints]\nperiod - P = 1\n[sweep]\nP = 2, 1.5")
    assert bifurcations(results, "P") == [("hopf", close(np.pi - 1))]
    assert texts(results, "bifurcations/doubt") == [""]
    results = ddesem.solve(MACKEY_GLASS + "[solver]\nfree = tau\n[constraints]\nperiod = 3")
    assert "does not meet" in texts(results, "bifurcations/doubt")[0]


@pytest.mark.parametrize("rate", [300, 3000])
def test_a_hopf_point_at_a_delay_of_many_time_constants(ddesem, rate):
    # The plateaus of the square wave are the points of period 2 of the map x -> -a tanh(x).
    results = ddesem.solve(f"[equations]\nx' = {rate}*(-x - a*tanh(x(t - 1)))\n"
                           "[start]\nfrom = hopf\n[sweep]\na = 2")
    plateau = results["cases/max"][0, 0]
    assert plateau == close(2 * np.tanh(plateau)) and plateau > 1
    assert 2 < results["cases/period"][0] < 2 + 3 / rate


def test_long_plateaus_invent_no_instability(ddesem):
    # A square wave is stable if its plateaus are, as points of period 2 of the map.
    results = ddesem.solve("[equations]\nx' = -x + 1.8*cos(x(t - tau) + 0.2)^2\n[start]\n"
                           "equilibrium = 0.7\n[sweep]\ntau = 1000\n[stability]\nmultipliers = 2")
    x = 0.0
    for _ in range(2000):
        x = 1.8 * np.cos(x + 0.2) ** 2
    slope = np.prod(1.8 * np.sin(2 * (np.array([x, 1.8 * np.cos(x + 0.2) ** 2]) + 0.2)))
    # The jumps take a few of the 1,000 time constants, and change the multiplier by that share.
    assert abs(slope) < 1 and results["cases/multipliers_re"][0, 1] == close(slope, 3e-3)
    assert set(results["branch/unstable"]) == set(results["cases/unstable"]) == {0}
    assert texts(results, "branches/doubts") == [""]


def test_a_weak_nonlinearity_that_saturates(ddesem):
    results = ddesem.solve(CIRCLES + "g = p - 1e-4*tanh(q)\n[sweep]\np = 5e-5", "--start.from=hopf")
    assert results["cases/max"][0, 0] ** 2 == close(np.arctanh(0.5), 1e-6)


def test_a_sharp_corner_is_passed_in_few_steps(ddesem):
    # After Tiana, Jensen and Sneppen's model of p53. The period is from a Runge-Kutta simulation.
    results = ddesem.solve("[equations]\nx' = 0.9 - 1.7*y*x/(x + 1e-4)\n"
                           "y' = 1.1*x(t - tau) - 0.8*y\n"
                           "[start]\nfrom = hopf\nequilibrium = 0.4, 0.5\n[sweep]\ntau = 0.9")
    assert results["cases/status"][0] in (CONVERGED, INACCURATE)
    assert results["cases/period"] == close(6.0232382127)
    assert len(results["branch/period"]) < 150


def test_a_fold_that_no_turn_confirms_is_flagged(ddesem):
    # Van der Pol's canard explosion is so steep that the parameter is constant to rounding errors.
    results = ddesem.solve("[equations]\nx' = (x - x^3/3 - w + I)/0.02\nw' = x + 0.7 - 0.8*w\n"
                           "[parameters]\nI = 0.3\n[start]\nequilibrium = -1, -0.3\n"
                           "[sweep]\nI = 0.5\n[stability]\nmultipliers = 2")
    folds = [doubt for kind, doubt in zip(texts(results, "bifurcations/type"),
                                          texts(results, "bifurcations/doubt")) if kind == "fold"]
    assert all(folds) and (folds or texts(results, "branches/doubts")[0])
    assert not unexplained_changes(results)
    assert list(results["cases/unstable"]) == [0]
