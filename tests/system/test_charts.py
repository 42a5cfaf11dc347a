"""Equilibria in the results file and the summary, and stability charts as sweeps like any other."""

import re

import numpy as np
import pytest
from scipy.special import lambertw
from sweeps import assert_same, hold_when

import ddesem as package

# At its equilibrium, where y^10 = b - 1, the roots solve (lambda + 1) exp(lambda tau) = 10/b - 9.
MACKEY_GLASS = """\
[equations]
y' = -y + b*y(t - tau) / (1 + y(t - tau)^10)
[start]
equilibrium = 1
[stability]
roots = 4
"""
CHART = MACKEY_GLASS + """\
[branch]
orbits = no
[sweep]
tau = linspace(0.25, 1, 16)
b = linspace(1.6, 3, 29)
"""

# For c >= 0 the equilibria are x = 0 or x^2 = a, with y^2 = c. For c < 0 there are none.
PITCHFORKS = """\
[equations]
x' = a*x - x^3
y' = c - y^2
[start]
equilibrium = 0, 1
[sweep]
a = -1, 1
c = 1, -1, 4, 9
[stability]
roots = 3
[branch]
range = -2, 2
switch = 1
orbits = no
"""

# In polar form r' = mu r + s r^3, so the orbits have mu = -s r^2 and the period 2 pi.
NORMAL_FORM = """\
[equations]
x' = mu*x - y + s*x*(x^2 + y^2)
y' = x + mu*y + s*y*(x^2 + y^2)
[sweep]
mu = -0.5, 0.5
s = -1, 2
[branch]
orbits = no
"""

TWINS = """\
[equations]
x' = -a*tanh(x(t - 1))
y' = -a*tanh(y(t - 1))
[sweep]
a = 1, 2
[branch]
orbits = no
"""


@pytest.fixture(scope="module")
def chart(module_ddesem):
    """The summary and the datasets of an undisturbed run on one rank."""
    return module_ddesem.run(CHART).stdout, module_ddesem.datasets()


def columns(results, group, *names):
    return [results[f"{group}/{name}"] for name in names]


def test_a_chart_has_the_exact_roots_at_every_point(chart):
    summary, results = chart
    tau, b, state, real, imaginary, unstable, family = columns(
        results, "equilibria", "parameters/tau", "parameters/b", "state", "roots_re", "roots_im",
        "unstable", "family")
    assert len(tau) == len(set(zip(tau, b))) == 16 * 29
    assert np.array_equal(b, results["families/parameters/b"][family])
    np.testing.assert_allclose(state[:, 0], (b - 1) ** 0.1, 1e-12)
    argument = (10 / b - 9) * tau * np.exp(tau)
    exact = lambertw(argument[:, None], [0, -1, 1, -2]) / tau[:, None] - 1
    np.testing.assert_allclose(real + 1j * imaginary, exact, 1e-10)
    assert np.array_equal(unstable, (exact.real > 0).sum(axis=1))
    assert not any(results["equilibria/doubt"]) and len(results["cases/status"]) == 0
    stable = np.count_nonzero(exact[:, 0].real < 0)
    assert f"464 equilibria: {stable} stable, {464 - stable} unstable\n" in summary


def test_its_hopf_points_lie_on_the_exact_boundary(chart):
    summary, results = chart
    tau, b, frequency, kind, curve = columns(results, "equilibrium_bifurcations", "parameters/tau",
                                             "parameters/b", "frequency", "type", "curve")
    assert list(kind) == [b"hopf"] * 29 and list(curve) == list(range(29))
    slope = 10 / b - 9
    np.testing.assert_allclose(frequency, np.sqrt(slope**2 - 1), 1e-10)
    np.testing.assert_allclose(tau * frequency, np.arccos(1 / slope), 1e-10)
    assert "29 supercritical Hopf points in all" in summary

    along, counts, curves = columns(results, "equilibrium_branch", "parameters/tau", "unstable",
                                    "curve")
    apart = abs(along - tau[curves]) > 1e-6
    assert np.array_equal(counts[apart], 2 * (along > tau[curves])[apart])


def kill_after_a_family(ddesem):
    """False if the run, which is short, was finished before it could be caught."""
    def has_saved_work():
        sizes = [path.stat().st_size for path in ddesem.folder.glob("run.h5.journal")]
        return ddesem.output.exists() or sum(sizes) > 3000  # Its heading is smaller.

    ddesem.output.unlink(missing_ok=True)
    job = ddesem.start(CHART)
    hold_when(job, has_saved_work)
    job.kill()
    return not ddesem.output.exists()


def test_a_killed_chart_resumes_on_other_ranks_to_the_same_file(ddesem, chart):
    assert any(kill_after_a_family(ddesem) for _ in range(10))
    summary = ddesem.run(CHART, "--resume", ranks=2).stdout
    assert int(re.search(r"earlier job: (\d+) of the families", summary)[1]) > 0
    assert_same(ddesem.datasets(), chart[1])
    assert ddesem.files() == ["run.h5", "run.ini"]

    assert "finished already" in ddesem.run(CHART, "--resume").stdout
    refused = ddesem.run(CHART, "--resume", "--stability.roots=6", status=2)
    assert "stability.roots was '4' and is now '6'" in refused.stderr
    assert_same(ddesem.datasets(), chart[1])


def test_shards_share_the_families_and_merge_into_the_whole(ddesem):
    summary = ddesem.run(PITCHFORKS, "-o", "whole.h5").stdout
    assert "no curve in 1 of 4 families, for c = -1: " in summary
    whole = ddesem.datasets("whole.h5")
    assert [bool(text) for text in whole["families/equilibrium_failure"]] == [0, 1, 0, 0]
    assert list(whole["equilibrium_curves/family"]) == [0, 0, 2, 2, 3, 3]
    assert list(whole["equilibrium_curves/parent"]) == [-1, 0, -1, 2, -1, 4]
    a, c, state, real = columns(whole, "equilibria", "parameters/a", "parameters/c", "state",
                                "roots_re")
    assert sorted(zip(c, a, state[:, 0].round(9))) == [
        (value, *point) for value in (1, 4, 9) for point in [(-1, 0), (1, -1), (1, 0), (1, 1)]]
    exact = -np.sort(-np.column_stack([a - 3 * state[:, 0]**2, -2 * np.sqrt(c)]))
    np.testing.assert_allclose(real[:, :2], exact, 1e-7)
    assert np.isnan(real[:, 2]).all()

    shards = [ddesem.folder / f"run.shard-{index}-of-3.h5" for index in (1, 2, 3)]
    for index, (path, families) in enumerate(zip(shards, [{0, 3}, set(), {2}]), 1):
        ddesem.run(PITCHFORKS, "--shard", f"{index}/3")
        assert set(ddesem.datasets(path)["equilibria/family"]) == families
    assert package.merge(reversed(shards), ddesem.output) == {"equilibria": 12}
    assert_same(ddesem.datasets(), whole)

    # One long doubt in one shard widens the column of all, which is then compressed.
    doubt = b"long" * 30_000
    with ddesem.open(shards[2], "r+") as file:
        del file["equilibria/doubt"]
        file["equilibria/doubt"] = np.array([b"", doubt, b"", b""])
    package.merge(shards, ddesem.output, overwrite=True)
    assert list(ddesem.datasets()["equilibria/doubt"]) == [b""] * 5 + [doubt] + [b""] * 6
    assert ddesem.output.stat().st_size < 5 * len(doubt)


def test_the_direction_of_a_hopf_point_is_stored_and_said(ddesem):
    summary = ddesem.run(NORMAL_FORM).stdout
    assert re.search(r"s = -1:\n.*hopf.* supercritical\n", summary)
    assert re.search(r"s = 2:\n.*hopf.* subcritical\n", summary)
    results = ddesem.datasets()
    kind, lyapunov, parameter, period = columns(
        results, "equilibrium_bifurcations", "criticality", "lyapunov", "parameter_curvature",
        "period_curvature")
    assert list(kind) == [b"supercritical", b"subcritical"] and list(np.sign(lyapunov)) == [-1, 1]
    np.testing.assert_allclose([*parameter, *period], [1, -2, 0, 0], 0, 1e-7)
    assert sorted(results["equilibria/unstable"]) == [0, 0, 2, 2]
    assert "equilibria/roots_re" not in results


def test_a_multiple_hopf_point_is_given_no_direction(ddesem):
    summary = ddesem.run(TWINS).stdout
    assert re.search(r"hopf at a = 1.570796.*multiple", summary) and "critical" not in summary
    results = ddesem.datasets()
    assert list(results["equilibrium_bifurcations/criticality"]) == [b"multiple"]
    assert np.isnan(results["equilibrium_bifurcations/lyapunov"]).all()
    assert sorted(results["equilibria/unstable"]) == [0, 4]


def test_roots_add_groups_and_change_no_orbit(ddesem):
    text = MACKEY_GLASS + "[parameters]\nb = 2\n[sweep]\ntau = 0.3, 0.6\n[mesh]\nL = 6\nm = 6\n"
    with_roots, without = ddesem.solve(text), ddesem.solve(text, "--stability.roots=")
    assert sorted(with_roots["equilibria/unstable"]) == [0, 2]
    assert list(without["cases/status"]) == [3, 1]
    assert not any("equilibri" in path for path in without)
    shared = [path for path in without if not path.startswith("resume/")]
    assert_same(*({path: results[path] for path in shared} for results in (with_roots, without)))


def test_an_equilibrium_without_an_orbit_is_a_success(ddesem):
    ddesem.run("[equations]\ny' = a - y\n[sweep]\na = 2\n[stability]\nroots = 1\n")
    results = ddesem.datasets()
    assert list(results["cases/status"]) == [3]
    assert results["equilibria/state"] == pytest.approx(2)
    assert results["equilibria/roots_re"] == pytest.approx(-1)


def test_a_run_that_finds_no_equilibrium_fails(ddesem):
    ended = ddesem.run(PITCHFORKS, "--sweep.c=-1", status=1)
    assert "no equilibrium to store" in ended.stderr and "[start] equilibrium" in ended.stderr
    assert ddesem.files() == ["run.ini"]


def test_check_describes_a_chart(ddesem):
    ended = ddesem.call("check", ddesem.run_file(CHART), "--mesh.tolerance=1e-6")
    assert "[mesh] has no effect with orbits = no" in ended.stderr
    for line in ("start +from an equilibrium, continued in tau", "stability +4 roots",
                 "equilibria +464 in 29 families.*"):
        assert re.search(f"^{line}$", ended.stdout, re.M), ended.stdout
    assert not re.search("^(cases|mesh)", ended.stdout, re.M)


def test_the_guess_of_the_equilibrium_counts_beside_a_history(ddesem):
    text = MACKEY_GLASS + "[parameters]\nb = 2\ntau = 1\n"
    ended = ddesem.call("check", ddesem.run_file(text), "--start.history=0.5")
    assert "equilibrium = 1" in ended.stdout and ended.stderr == ""


@pytest.mark.parametrize("words, message", [
    (["--stability.roots=all"], "say how many, as in roots = 5"),
    (["--stability.roots=1001"], "past the limit of 1000"),
    (["--branch.orbits=none"], "'orbits' is one of yes, no"),
    (["--branch.switch=yes"], "say how many levels deep, as in switch = 1"),
    (["--sweep.tau=", "--solver.free=tau", "--constraints.period=3"],
     "'tau' needs a value at which to find the equilibria")])
def test_bad_keys_are_refused(ddesem, words, message):
    assert message in ddesem.call("check", ddesem.run_file(CHART), *words, status=2).stderr
