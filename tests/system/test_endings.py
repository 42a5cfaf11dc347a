"""A branch ends at a located place and says why, with multipliers on or off."""

import numpy as np
import pytest

from branch_models import CIRCLES, CONVERGED, NO_ORBIT, texts, value_in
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


def test_a_homoclinic_orbit(ending_of):
    # With H = y^2 - x^2 + x^3, the orbits are the level sets H = p, and H = 0 is a saddle's loop.
    ending = ending_of("[equations]\nx' = 2*y\ny' = 2*x - 3*x^2 - y*(y^2 - x^2 + x^3 - p + 1)\n"
                       "[start]\nfrom = hopf\nequilibrium = 0.7, 0\n[sweep]\np = 0.9, 1.1",
                       [CONVERGED, NO_ORBIT])
    assert "period" in ending and "without bound" in ending
    assert value_in(ending, "p") == close(1, 1e-6)
