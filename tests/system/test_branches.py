"""Starting orbits, branches and constraints, on models that are not in the gallery."""

import numpy as np
import pytest
from scipy.optimize import brentq

from branch_models import CIRCLES, CONVERGED, DIVERGED, NO_ORBIT
from conftest import ROOT
from true_errors import close

RUNS = ROOT / "runs"

MACKEY_GLASS = """
[equations]
y' = -y + b*y(t - tau)/(1 + y(t - tau)^10)
[parameters]
b = 2
[start]
equilibrium = 1
"""


def test_sweep_in_two_parameters(ddesem):
    results = ddesem.solve(MACKEY_GLASS + "[sweep]\ntau = 0.6, 1\nb = 1.8, 2, 2.2", ranks=2)
    at_one = results["cases/parameters/tau"] == 1
    assert list(results["cases/parameters/b"][at_one]) == [1.8, 2, 2.2]
    assert results["cases/period"][at_one] == close([3.126612521628, 3.116544412883,
                                                     3.091986305754])


def test_relaxation_orbits_with_long_delays(ddesem):
    # A square wave's period is twice the delay plus the time of its jumps, which tends to a limit.
    results = ddesem.solve("[equations]\ny' = -y - 2*sin(y(t - tau))\n[sweep]\ntau = 25, 60, 200",
                           "--strict")
    jumps = results["cases/period"] - 2 * results["cases/parameters/tau"]
    assert 1 < jumps[0] < 2 and jumps == pytest.approx(jumps[0], abs=1e-8)


def test_a_population_that_nearly_dies_out(ddesem):
    words = "--sweep.r=3.3", "--strict"
    logarithm = ddesem.solve("[equations]\nu' = r*(1 - exp(u(t - 1)))", *words)
    results = ddesem.solve(RUNS / "hutchinson.ini", *words)
    assert results["cases/period"] == close(logarithm["cases/period"])
    assert not results["cases/message"][0] and not logarithm["cases/message"][0]
    assert results["cases/min"] == close(np.exp(logarithm["cases/min"]), 1e-8)


def test_units_do_not_matter(ddesem):
    plain = ddesem.solve(MACKEY_GLASS + "[sweep]\ntau = 1\n[mesh]\nL = 10\nm = 20")
    for size, time in (1e9, 1e3), (1e-9, 1e-6):
        text = f"""[equations]
            y' = (-y + 2*y(t - tau)/(1 + (y(t - tau)/{size})^10))/{time}
            [start]
            equilibrium = {size}
            [sweep]
            tau = {time}""".replace("    ", "")
        scaled = ddesem.solve(text, "--mesh.L=10", "--mesh.m=20")
        assert scaled["profiles/y"] / size == close(plain["profiles/y"])
        chosen = ddesem.solve(text, "--strict")
        assert chosen["cases/period"] / time == close(3.116544412882616, 1e-11)
        assert chosen["cases/relative_err"][0] < 1e-10 and chosen["profiles/t"].size < 200


def test_variables_of_very_different_size_and_one_at_rest(ddesem):
    results = ddesem.solve("""[equations]
x' = (-x/2 - 1e9*tanh(x(t - 1.5e3)/1e9) + 1e9*tanh(z(t - 200)/1e-3))/1e3
z' = (-z/2 - 1e-3*tanh(z(t - 1.5e3)/1e-3) + 1e-3*a*tanh(x(t - 200)/1e9))/1e3
u' = -u*(1 + (x/1e9)^2)/1e3
w' = (5 - w)/1e3
[sweep]
a = 1.5""", "--strict")
    assert results["cases/period"] == close(11348.61609523)
    assert results["cases/max"][0, [0, 2, 3]] == pytest.approx([0.534273529113e9, 0, 5], rel=1e-9)


def test_a_variable_that_only_the_squares_of_others_drive(ddesem):
    results = ddesem.solve(CIRCLES.replace("[definitions]", "z' = 1e-6*q - z\n[definitions]")
                           + "g = p - 1e6*z\n[sweep]\np = 0.25")
    assert results["cases/max"][0] == close([0.5, 0.5, 0.25e-6])


def test_a_constant_variable_that_moves_with_the_parameter(ddesem):
    results = ddesem.solve(CIRCLES.replace("[definitions]", "u' = 1 - p - q - u\n[definitions]")
                           + "g = p - q\n[sweep]\np = 0.25, 0.5, 4")
    assert results["cases/max"][:, 2] == pytest.approx([0.5, 0, -7], abs=1e-9)


def test_every_crossing_of_a_branch_with_two_folds(ddesem):
    results = ddesem.solve(CIRCLES + "g = p - q*(q^2 - 3*q + 2.5)\n"
                           "[sweep]\np = 0.1, 0.5, 0.63607, 3\n[branch]\nrange = 0, 1")
    for p in 0.1, 0.5, 0.63607:
        roots = np.roots([1, -3, 2.5, -p])
        radii = np.sqrt(np.sort(roots[abs(roots.imag) < 1e-12].real))
        rows = results["cases/parameters/p"] == p
        assert results["cases/max"][rows, 0] == close(radii)
        assert list(results["cases/crossing"][rows]) == list(range(len(radii)))
    assert results["cases/status"][-1] == NO_ORBIT


def test_a_branch_that_ends_in_another_hopf_point(ddesem):
    ended = ddesem.run(CIRCLES + "g = p*(2 - p) - q\n[parameters]\np = 0.1\n"
                       "[sweep]\np = 1e-6, 1, 1.999999, 2.5")
    assert "another Hopf point" in ended.stdout + ended.stderr
    results = ddesem.datasets()
    p = results["cases/parameters/p"][:3]
    assert list(results["cases/status"]) == [CONVERGED] * 3 + [NO_ORBIT]
    assert results["cases/max"][:3, 0] == close(np.sqrt(p * (2 - p)), 1e-8)


def test_a_branch_whose_period_grows_without_bound(ddesem):
    ended = ddesem.run(RUNS / "two_neurons.ini", "--sweep.a=1.5,3")
    assert "without bound" in ended.stdout + ended.stderr
    assert list(ddesem.datasets("two_neurons.h5")["cases/status"]) == [CONVERGED, NO_ORBIT]


@pytest.mark.parametrize("limit, value", [("max_steps", 7), ("max_period", 2.5)])
def test_limits_end_a_branch(ddesem, limit, value):
    ended = ddesem.run(MACKEY_GLASS + "[sweep]\ntau = 0.5, 2", f"--branch.{limit}={value}")
    assert limit in ended.stdout + ended.stderr
    assert list(ddesem.datasets()["cases/status"]) == [CONVERGED, NO_ORBIT]


def test_a_closed_branch_from_a_simulation(ddesem):
    ended = ddesem.run(CIRCLES + "g = 1 - p^2 - (q - 2)^2\n[parameters]\np = 0\n[start]\n"
                       "from = simulation\nhistory = 2, 0\n[sweep]\np = -0.6, 0, 0.8\n"
                       "[branch]\nrange = -2, 2")
    assert "closes on itself" in ended.stdout + ended.stderr
    assert ddesem.datasets()["cases/max"][:, 0] ** 2 == close([1.2, 2.8, 3, 1, 2.6, 1.4])


def test_a_sweep_on_both_sides_of_a_simulated_orbit(ddesem):
    results = ddesem.solve(MACKEY_GLASS + "from = simulation\n[sweep]\ntau = 0.3, 0.6, 1, 2",
                           "--parameters.tau=0.8")
    assert results["cases/status"][0] == NO_ORBIT
    assert results["cases/period"][1:] == close([2.0076518731607, 3.116544412883, 5.2489912631958])


def test_a_results_file_is_carried_to_other_parameters(ddesem):
    ddesem.run(MACKEY_GLASS + "[sweep]\ntau = 2", "-o", "first.h5")
    results = ddesem.solve(MACKEY_GLASS.replace("equilibrium = 1", "from = file\nfile = first.h5"),
                           "--parameters.tau=1", "--parameters.b=2.2")
    assert results["cases/period"] == close(3.091986305754)


def test_a_start_that_collapses_is_no_orbit(ddesem):
    t = np.linspace(0, 1.6, 50)
    np.savetxt(ddesem.folder / "start.csv", np.c_[t, 1 + 0.05 * np.sin(t * 2 * np.pi / 1.6)],
               delimiter=",")
    ended = ddesem.run(MACKEY_GLASS.replace("equilibrium = 1", "from = file\nfile = start.csv"),
                       "--parameters.tau=0.4", status=1)
    assert "collapsed" in ended.stderr


def test_a_free_parameter_along_a_sweep(ddesem):
    results = ddesem.solve(MACKEY_GLASS + "[sweep]\nb = 1.8, 2, 2.2\n[solver]\nfree = tau\n"
                           "[constraints]\nperiod = 3.091986305754")
    assert results["cases/period"] == close(3.091986305754, 1e-14)
    assert results["cases/parameters/tau"][2] == close(1)


def test_constraints_that_combine_points_period_and_parameters(ddesem):
    results = ddesem.solve(RUNS / "stuart_landau.ini", "--sweep.lambda=", "--parameters.lambda=0.1",
                           "--solver.free=lambda,k", "--constraints.y(0)=0",
                           "--constraints.y(0.25)-y(0.75)=1.2", "--constraints.period-2*k=7")
    # The orbit has radius 0.6 and omega = 1 - k sin(omega).
    omega = brentq(lambda w: 2 * np.pi / w - 2 * (1 - w) / np.sin(w) - 7, 0.5, 1, xtol=1e-15)
    k = (1 - omega) / np.sin(omega)
    assert results["cases/parameters/k"] == close(k)
    assert results["cases/parameters/lambda"] == close(0.36 - k * np.cos(omega))


def test_constraints_that_no_orbit_meets(ddesem):
    ended = ddesem.run(RUNS / "fixed_period.ini", "--constraints.period=1", status=1)
    assert "never meets the constraint" in ended.stderr
    results = ddesem.solve(MACKEY_GLASS + "[sweep]\ntau = 0.5, 1\n[constraints]\ny(0) = 1.2")
    assert list(results["cases/status"]) == [DIVERGED, CONVERGED]
    assert b"never meets" in results["cases/message"][0]


def test_a_simulation_that_is_hard_ends_with_an_orbit_or_a_reason(ddesem):
    ended = ddesem.run("[equations]\ny' = -y(t - 2 - y^2) + 5\n[start]\nhistory = 0", status=None)
    if ended.returncode == 0:
        assert ddesem.datasets()["cases/err"][0] < 1e-6
    else:
        assert ended.returncode == 1
        assert any(word in ended.stderr for word in ("settle", "blows up", "irregular"))
