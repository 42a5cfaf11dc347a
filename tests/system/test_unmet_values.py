"""Swept values that the first branch does not meet: simulations, and what is said of the rest."""

import numpy as np

from branch_models import CIRCLES, CONVERGED, NO_ORBIT, texts
from reference import MACKEY_GLASS, MACKEY_GLASS_PERIOD
from true_errors import close

# The branch q = -p from the Hopf point is unstable. The stable circle q = 4 + p is not on it.
TWO_BRANCHES = CIRCLES + "g = (p + q)*(4 + p - q)/10\n"


def test_a_simulation_fills_the_values_that_the_hopf_branch_leaves(ddesem):
    results = ddesem.solve(TWO_BRANCHES + "[sweep]\np = -0.5, 0.5, 1, 3\n"
                           "[stability]\nmultipliers = 2", "--strict")
    assert results["cases/max"][:, 0] ** 2 == close([0.5, 4.5, 5, 7])
    assert list(results["cases/unstable"]) == [1, 0, 0, 0]
    assert list(results["cases/branch"]) == [0] * 4
    assert list(results["cases/branch_id"]) == [0, 1, 1, 1]
    assert texts(results, "branches/origin") == ["hopf", "simulation"]
    notes = texts(results, "families/notes")[0]
    assert "Every orbit found is unstable at p = -0.5;" in notes and "from = all" in notes


def test_an_explicit_hopf_start_stays_with_its_branch(ddesem):
    results = ddesem.solve(TWO_BRANCHES + "[sweep]\np = -0.5, 1\n[start]\nfrom = hopf")
    assert list(results["cases/status"]) == [CONVERGED, NO_ORBIT]
    assert "the equilibrium is unstable here" in texts(results, "cases/message")[1]


def test_an_orbit_around_an_equilibrium_with_no_hopf_point(ddesem):
    # The origin is always stable, and only the history leads to the outer circle.
    model = CIRCLES + "g = p^2 + 0.5 - (q/400 - 2)^2\n[sweep]\np = 0.2, 0.8\n"
    results = ddesem.solve(model.replace("p^2", "tanh(p)^2") + "[start]\nhistory = 40, 0")
    assert results["cases/max"][:, 0] ** 2 == close(
        400 * (2 + np.sqrt(np.tanh([0.2, 0.8]) ** 2 + 0.5)))
    assert texts(results, "branches/origin") == ["simulation"]


def test_values_below_the_hopf_point_are_an_ordinary_case(ddesem):
    ended = ddesem.run(MACKEY_GLASS + "[sweep]\ntau = 0.0004:0.0004:0.4, 1")
    results = ddesem.datasets()
    assert list(results["cases/status"]) == [NO_ORBIT] * 1000 + [CONVERGED]
    assert all("is stable here" in text for text in texts(results, "cases/message")[:-1])
    assert results["cases/period"][-1] == close(MACKEY_GLASS_PERIOD)
    assert "given up" not in ended.stdout and texts(results, "branches/ending") == [""]
    assert results["branch/parameters/tau"].max() < 1.2


def test_a_value_that_is_reached_through_a_fold_keeps_its_orbit(ddesem):
    # The branch p = q (2 - q) heads away from p = -0.1, as far as p = 1.
    results = ddesem.solve(CIRCLES + "g = p - q*(2 - q)\n[sweep]\np = -0.11")
    assert results["cases/max"][0, 0] ** 2 == close(1 + np.sqrt(1.11))


def test_a_thousand_chaotic_values_get_a_few_simulations(ddesem):
    # The branch from Lorenz's Hopf point at r = 24.74 leads downwards.
    ended = ddesem.run("[equations]\nx' = 10*(y - x)\ny' = r*x - y - x*z\nz' = x*y - 8/3*z\n"
                       "[start]\nequilibrium = 8, 8, 27\n[sweep]\nr = 24, 27:0.002:29")
    messages = texts(ddesem.datasets(), "cases/message")[1:]
    assert len(messages) == 1001 and all("stays irregular" in text for text in messages)
    assert 1 <= sum("nearest simulation" not in text for text in messages) <= 8
    assert "from = simulation" not in ended.stdout


def test_advice_is_never_to_set_what_is_set(ddesem):
    stable = "[equations]\ny' = -y + 0.5*tanh(y(t - tau))\n[sweep]\ntau = 1, 2\n"
    said = ddesem.run(stable, status=1).stderr
    assert "is stable here" in said and "from = simulation" not in said
    assert "from = simulation" in ddesem.run(stable, "--start.from=hopf", status=1).stderr
    said = ddesem.run(MACKEY_GLASS + "[sweep]\ntau = 1\n[branch]\nrange = 0, 1.1\ndoublings = 1")
    assert "widen [branch] range" in said.stdout and "give [branch] range" not in said.stdout
