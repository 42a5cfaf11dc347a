"""A branch ends at a located place and says why, with multipliers on or off."""

import numpy as np
import pytest

from branch_models import CIRCLES, CONVERGED, NO_ORBIT, bifurcations, texts, value_in
from true_errors import close

FROM_HOPF = "[start]\nfrom = hopf\n[sweep]\n"


@pytest.fixture(params=[0, 2])
def ending_of(request, ddesem):
    def run(text, statuses, status=0):
        ended = ddesem.run(text, f"--stability.multipliers={request.param}", status=status)
        results = ddesem.datasets()
        ending = texts(results, "branches/ending")[0]
        assert ending in ended.stdout and "Newton" not in ended.stdout + ended.stderr
        assert list(results["cases/status"]) == statuses
        return ending
    return run


def test_a_state_dependent_delay_reaches_zero(ending_of):
    # The circle has radius sqrt(p), so the delay touches 0 at p = 0.36.
    ending = ending_of(CIRCLES + "g = p - q(t - 0.3 - 0.5*x)\n[sweep]\np = 0.25, 0.49",
                       [CONVERGED, NO_ORBIT])
    assert "a delay reaches 0" in ending and value_in(ending, "p") == close(0.36, 1e-6)


def test_a_delay_that_follows_the_parameter_reaches_zero(ending_of):
    ending = ending_of(CIRCLES + "g = p - q(t - (0.5 - p))\n[parameters]\np = 0.1\n"
                       "[sweep]\np = 0.25, 0.5, 0.7", [CONVERGED, CONVERGED, NO_ORBIT])
    assert "a delay reaches 0" in ending and value_in(ending, "p") == close(0.5, 1e-7)


def test_the_amplitude_grows_without_bound(ending_of):
    # q = p / (1.5 - p)
    ending = ending_of(CIRCLES + "g = p - 1.5*q/(1 + q)\n" + FROM_HOPF + "p = 1, 1.4999999, 2",
                       [CONVERGED, CONVERGED, NO_ORBIT])
    assert "amplitude that grows without bound" in ending
    assert value_in(ending.split(", and stops")[0], "p") == close(1.5, 1e-7)


@pytest.mark.parametrize("term", ["(0.8 - x)^0.75", "sqrt(0.8 + y(t - 1))", "asin(x/0.8)"])
def test_a_domain_ends(ending_of, term):
    # The term drives z alone, and has no value once the radius sqrt(p) passes 0.8.
    ending = ending_of(CIRCLES.replace("[definitions]", f"z' = {term} - z\n[definitions]")
                       + "g = p - q\n" + FROM_HOPF + "p = 0.5, 0.7", [CONVERGED, NO_ORBIT])
    assert term.replace(" ", "") in ending.replace(" ", "")
    assert value_in(ending, "p") == close(0.64, 2e-6)


def test_a_term_overflows(ending_of):
    ending = ending_of(CIRCLES + "g = p - q*10^p/(1 + 10^p)\n" + FROM_HOPF + "p = 250, 400",
                       [CONVERGED, NO_ORBIT])
    assert "10^p overflows" in ending and 290 < value_in(ending, "p") < 308.3


def test_a_vertical_branch(ending_of, ddesem):
    ending = ending_of("[equations]\nq' = v\nv' = (c - 2)*v - sin(q)\n[parameters]\nc = 1\n"
                       "[sweep]\nc = 1.5, 2\n[branch]\nrange = 0, 3", [NO_ORBIT] * 2, status=1)
    assert "vertical" in ending and value_in(ending, "c") == close(2)
    messages = texts(ddesem.datasets(), "cases/message")
    assert "is stable here" in messages[0] and "[solver] free" in messages[1]


def test_a_range_is_left_exactly_at_its_end(ending_of, ddesem):
    ending = ending_of(CIRCLES + "g = p - q\n[sweep]\np = 0.5, 0.75\n[branch]\nrange = -1, 0.75",
                       [CONVERGED] * 2)
    assert "leaves its range" in ending
    assert value_in(ending, "p") == ddesem.datasets()["branch/parameters/p"].max() == 0.75


def test_max_period_is_located(ending_of):
    # The period is 2 pi (1 + p).
    ending = ending_of("[equations]\nx' = g*x - y/(1 + q)\ny' = g*y + x/(1 + q)\n[definitions]\n"
                       "q = x^2 + y^2\ng = p - q\n[sweep]\np = 0.5, 2\n[branch]\nmax_period = 12",
                       [CONVERGED, NO_ORBIT])
    assert "max_period" in ending and value_in(ending, "p") == close(6 / np.pi - 1, 1e-7)


# With H = y^2 - x^2 + x^3, the orbits are the level sets H = p - 1, and H = 0 is a saddle's loop.
LEVEL_SETS = """
[equations]
x' = 2*y
y' = 2*x - 3*x^2 - y*(y^2 - x^2 + x^3 - p + 1)
[start]
from = hopf
equilibrium = 0.7, 0
"""


def test_a_homoclinic_orbit(ending_of, ddesem):
    ending = ending_of(LEVEL_SETS + "[sweep]\np = 0.9, 0.999999, 1.1",
                       [CONVERGED, CONVERGED, NO_ORBIT])
    assert "homoclinic orbit" in ending and "saddle x = 0, y = 0" in ending
    assert value_in(ending, "p") == close(1, 1e-10)
    assert texts(ddesem.datasets(), "bifurcations/type") == ["hopf"]


def homoclinic_end(ddesem, text):
    """The results of a run with roots, in which the last bifurcation is the one homoclinic end."""
    ended = ddesem.run(text, "--stability.roots=2")
    results = ddesem.datasets()
    types = texts(results, "bifurcations/type")
    assert types.count("homoclinic") == 1 and types[-1] == "homoclinic"
    assert texts(results, "bifurcations/doubt")[-1] == ""
    assert texts(results, "branches/ending")[0] in ended.stdout
    return results


def test_a_homoclinic_orbit_of_a_delay_equation(ddesem):
    # The value comes from shooting along the unstable manifold of the saddle y = 1/2.
    results = homoclinic_end(ddesem, "[equations]\ny' = y/2 - y(t - tau) + y^2\n"
                             "[sweep]\ntau = 1.15\n[branch]\nrange = 1, 1.3")
    assert results["bifurcations/parameters/tau"][-1] == close(1.139645310851, 1e-10)
    assert results["bifurcations/saddle"][-1] == close([0.5], 1e-12)
    assert np.isnan(results["bifurcations/saddle"][:-1]).all()


def test_the_homoclinic_orbit_of_the_lorenz_system(ddesem):
    results = homoclinic_end(
        ddesem, "[equations]\nx' = 10*(y - x)\ny' = rho*x - y - x*z\nz' = x*y - 8/3*z\n"
        "[parameters]\nrho = 25\n[start]\nfrom = hopf\nequilibrium = 8, 8, 24\n"
        "[sweep]\nrho = 20\n[branch]\nrange = 2, 30\nmax_period = 4")
    assert results["bifurcations/parameters/rho"][-1] == close(13.92655741, 1e-9)
    assert abs(results["bifurcations/saddle"][-1]).max() < 1e-12
    assert results["branch/period"].max() == pytest.approx(4)


def test_a_branch_winds_to_a_saddle_focus(ddesem):
    # Shooting with SciPy's DOP853 gives the value.
    limit = 2.0292529677128
    text = ("[equations]\nx' = y\ny' = z\nz' = a*x - x^2 - y - 0.8*z\n[parameters]\na = 0.8\n"
            "[start]\nfrom = hopf\nequilibrium = 0.8, 0, 0\n[sweep]\na = 1\n"
            "[branch]\nrange = 0.5, 3\n[stability]\nmultipliers = 3")
    listed = bifurcations(homoclinic_end(ddesem, text), "a")
    assert listed[-1][1] == close(limit, 1e-10)
    sides = np.sign([value - limit for kind, value in listed if kind == "fold"])
    assert len(sides) >= 2 and all(sides[1:] == -sides[:-1])

    # Where no row stands for the end, the folds are followed further.
    ddesem.run(text, "--overwrite")
    results = ddesem.datasets()
    types = texts(results, "bifurcations/type")
    assert "homoclinic" not in types and types.count("fold") > len(sides)
    assert value_in(texts(results, "branches/ending")[0], "a") == close(limit, 1e-10)


def test_a_figure_of_eight_does_not_creep(ddesem):
    # The orbits are the level sets y^2/2 - x^2/2 + x^4/4 = p - 1, around both loops of a saddle.
    ddesem.run("[equations]\nx' = y\ny' = x - x^3 - y*(y^2/2 - x^2/2 + x^4/4 - p + 1)\n"
               "[start]\nfrom = simulation\nhistory = 2, 0\n[sweep]\np = 1.5, 0.9")
    results = ddesem.datasets()
    ending = texts(results, "branches/ending")[0]
    assert "2 symmetric loops" in ending and value_in(ending, "p") == close(1, 1e-10)
    assert len(results["branch/period"]) < 30


@pytest.mark.parametrize("queue", ["", "\n[branch]\nswitch = 1"], ids=["alone", "in the queue"])
def test_a_saddle_at_zero_is_found_from_logarithms(ddesem, queue):
    # The level sets again, for u = x + y and v = x - y. Next to the saddle u > 0 grows by itself,
    # so it gets a logarithm. On the loop it peaks at x = 8/9, where y = 8/27.
    results = homoclinic_end(
        ddesem, "[equations]\nu' = 2*y + f\nv' = 2*y - f\n[definitions]\nx = (u + v)/2\n"
        "y = (u - v)/2\nf = 2*x - 3*x^2 - y*(x^3 - u*v - p + 1)\n[start]\nfrom = hopf\n"
        "equilibrium = 0.7, 0.7\n[sweep]\np = 0.9, 0.99999999, 1.1" + queue)
    assert "logarithm of u" in texts(results, "families/notes")[0]
    assert results["bifurcations/parameters/p"][-1] == close(1, 1e-10)
    assert abs(results["bifurcations/saddle"][-1]).max() < 1e-12
    assert results["bifurcations/max"][-1, 0] == close(32 / 27, 1e-8)


@pytest.mark.parametrize("text, limit", [
    pytest.param("x' = (1 - x^2 - y^2)*x - y*(p - x)\ny' = (1 - x^2 - y^2)*y + x*(p - x)\n"
                 "[start]\nfrom = simulation\nhistory = 1, 0\n[sweep]\np = 2, 0.5", 1,
                 id="saddle-node on the unit circle"),
    pytest.param("x' = y\ny' = x^3 - x - y*(y^2/2 + x^2/2 - x^4/4 - p)\n"
                 + FROM_HOPF + "p = 0.1, 0.3", 0.25, id="cycle through the saddles x = 1 and -1"),
    pytest.param("y' = -y - 2*tanh(y(t + log(1 - p)))\n[parameters]\np = 0.7\n"
                 + FROM_HOPF + "p = 0.9, 1.1", 1, id="delay without bound"),
    pytest.param("x' = 50*(y - x^3/3 + x)\ny' = p - x\n[parameters]\np = 1\n[start]\n"
                 "from = hopf\nequilibrium = 1, -0.67\n[sweep]\np = 0.9", None, id="canard"),
])
def test_other_long_periods_are_not_homoclinic(ddesem, text, limit):
    ended = ddesem.run("[equations]\n" + text, "--stability.roots=2")
    results = ddesem.datasets()
    assert "homoclinic" not in ended.stdout + ended.stderr
    assert results["cases/status"][0] == CONVERGED
    ending = texts(results, "branches/ending")[0]
    if limit is None:
        assert ending == ""
    else:
        assert "without bound" in ending and value_in(ending, "p") == close(limit, 1e-6)
