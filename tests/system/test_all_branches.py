"""from = all and [branch] switch find every orbit once, on models whose orbits are known exactly.

Most are circles of radius r in x and y, on which the angle turns at a rate that tells them apart.
"""

import re

import numpy as np
import pytest
from reference import MACKEY_GLASS
from sweeps import assert_same, hold_when


def circles(growth, rate, more=""):
    return (f"[equations]\nx' = growth*x - rate*y\ny' = growth*y + rate*x\n{more}"
            f"[definitions]\nr2 = x^2 + y^2\ngrowth = {growth}\nrate = {rate}\n")


# One branch joins the Hopf points at p = -1 and 1. Far from it lies a loop, which only a simulation
# can find.
ARCH_AND_LOOP = circles("(1 - p^2 - r2)*((r2 - 4)^2 + p^2 - 0.25)/(16 + r2^3)", "1 + r2/4") + """\
[start]
from = all
[sweep]
p = 0, 0.3, 0.8
[branch]
range = -2, 2
[stability]
multipliers = 2
"""

# The branches z = ±sqrt(1 - (p - 2)^2) leave the first at p = 1 and rejoin it at p = 3. From each,
# w = ±sqrt(z^2 - 1/2) leaves and returns.
PITCHFORKS = circles("p - r2", "1 + z^2 + w^2",
                     "z' = (1 - (p - 2)^2 - z^2)*z\nw' = (z^2 - 0.5 - w^2)*w\n") + """\
[sweep]
p = 2.1
[branch]
range = -1, 3.5
"""


def texts(column):
    return [text.decode() for text in column]


def notes(results):
    return results["families/notes"][0].decode()


@pytest.fixture(scope="module")
def arch_and_loop(module_ddesem):
    return module_ddesem.solve(ARCH_AND_LOOP)


def test_every_orbit_is_a_case_and_no_branch_comes_twice(arch_and_loop):
    results = arch_and_loop
    assert texts(results["branches/origin"]) == ["hopf", "simulation"]
    endings = texts(results["branches/ending"])
    assert "another Hopf point" in endings[0] and "closes on itself" in endings[1]
    # p, r^2, branch_id and unstable
    exact = [(0, 1, 0, 0), (0, 3.5, 1, 1), (0, 4.5, 1, 0), (0.3, 0.91, 0, 0), (0.3, 3.6, 1, 1),
             (0.3, 4.4, 1, 0), (0.8, 0.36, 0, 0)]
    found = zip(results["cases/parameters/p"], 4 * (2 * np.pi / results["cases/period"] - 1),
                results["cases/branch_id"], results["cases/unstable"])
    assert np.array(sorted(found)) == pytest.approx(np.array(exact), abs=1e-8)
    assert "2 Hopf points" in notes(results)


def test_a_killed_run_on_two_ranks_resumes_to_the_same_file(ddesem, arch_and_loop):
    logbook = ddesem.folder / "run.h5.logbooks" / "0"
    job = ddesem.start(ARCH_AND_LOOP, ranks=2)
    hold_when(job, lambda: logbook.exists() or ddesem.output.exists())
    job.kill()
    ddesem.run(ARCH_AND_LOOP, "--resume")
    assert_same(ddesem.datasets(), arch_and_loop)


@pytest.mark.parametrize("depth", [1, 2])
def test_switching_goes_as_deep_as_asked_and_keeps_mirror_images(ddesem, depth):
    results = ddesem.solve(PITCHFORKS, f"--branch.switch={depth}")
    z, w = np.sqrt(0.99), 0.7
    exact = [(0, 0), (-z, 0), (z, 0)] + [(a, b) for a in (-z, z) for b in (-w, w) if depth == 2]
    found = np.round(results["cases/max"][:, 2:], 8)
    assert np.array(sorted(map(tuple, found))) == pytest.approx(np.array(sorted(exact)), abs=1e-8)
    assert results["cases/period"] == pytest.approx(2 * np.pi / (1 + (found ** 2).sum(1)), 1e-7)
    assert list(results["branches/parent"]) == [-1, 0, 0, 1, 1, 2, 2][:len(exact)]
    assert set(texts(results["branches/origin"])[1:]) == {"branch_point"}
    assert ("switch = 2 follows it" in notes(results)) == (depth == 1)


def test_a_doubled_orbit_that_a_simulation_finds_again_is_one_case(ddesem):
    results = ddesem.solve(MACKEY_GLASS + "from = all\n[sweep]\ntau = 1.5\n[branch]\ndoublings = 1")
    assert texts(results["branches/origin"]) == ["hopf", "period_doubling"]
    assert list(results["cases/branch"]) == [0, 1]
    # The range begins below the Hopf point, which is at arccos(-1/4) / sqrt(15).
    low, high = map(float, re.search(r"from tau = (\S+) to (\S+);", notes(results)).groups())
    assert 0 < low < np.arccos(-1 / 4) / np.sqrt(15) and high == 1.875


def test_a_value_at_a_fold_is_one_case(ddesem):
    results = ddesem.solve(circles("0.25 - (r2 - 1)^2 - p^2", "1 + r2")
                           + "[start]\nfrom = all\n[sweep]\np = 0.3, 0.5\n")
    found = sorted(zip(results["cases/parameters/p"], 2 * np.pi / results["cases/period"] - 1))
    assert np.array(found) == pytest.approx(np.array([(0.3, 0.6), (0.3, 1.4), (0.5, 1)]), abs=1e-5)


def test_branches_that_overlap_share_no_case(ddesem):
    results = ddesem.solve(ARCH_AND_LOOP, "--branch.max_steps=9", "--sweep.p=0.1")
    assert texts(results["branches/origin"])[:2] == ["hopf", "hopf"]
    assert "runs along an earlier branch" in texts(results["branches/doubts"])[1]
    assert np.isclose(results["cases/period"], 2 * np.pi / (1 + 0.99 / 4), rtol=1e-8).sum() == 1


def test_a_simulation_leads_to_the_hopf_points_of_other_equilibria(ddesem):
    """In the Lorenz equations, whose two unstable orbits are mirror images."""
    results = ddesem.solve("[equations]\nx' = 10*(y - x)\ny' = r*x - y - x*z\nz' = x*y - 8/3*z\n"
                           "[start]\nfrom = all\n[sweep]\nr = 23")
    assert results["bifurcations/parameters/r"] == pytest.approx([470 / 19] * 2, 1e-10)
    assert results["cases/min"][:, 0] == pytest.approx(-results["cases/max"][::-1, 0], 1e-8)
    assert sorted(np.sign(results["cases/min"][:, 0])) == [-1, 1]


def test_hopf_points_beyond_the_bound_are_counted(ddesem):
    """Each of the 35 branches joins two multiples of pi."""
    text = circles("-sin(p) - r2", "1") + "[start]\nfrom = all\n[sweep]\np = 4\n"
    results = ddesem.solve(text, "--branch.range=1,222")
    assert "70 Hopf points in the range; all but the 64" in notes(results)
    multiples = results["bifurcations/parameters/p"] / np.pi
    assert multiples == pytest.approx(np.round(multiples), abs=1e-3)
    assert 64 <= len(set(np.round(multiples))) == len(multiples) < 70
    assert results["cases/max"][:, 0] == pytest.approx([np.sqrt(-np.sin(4))], 1e-9)


def test_all_is_refused_with_free_parameters(ddesem):
    text = MACKEY_GLASS + "from = all\n[solver]\nfree = tau\n[constraints]\nperiod = 3\n"
    assert "from = all does not work with [solver] free" in ddesem.run(text, status=2).stderr


def test_two_turns_of_a_simulated_orbit_are_no_orbit_of_their_own(ddesem):
    # Two excitable neurons fire in turn or together. A transient of the second kind alternates.
    neurons = "".join(f"v{j}' = (v{j} - v{j}^3/3 - w{j} + (v{3 - j}(t - tau) - v{j})/2)/0.01\n"
                      f"w{j}' = v{j} + 1.3\n" for j in (1, 2))
    results = ddesem.solve("[equations]\n" + neurons + """
[start]
from = all
history = -1.3 + 3.3*exp(-25*(t + 0.5)^2), -0.57, -1.3, -0.57
[sweep]
tau = 3
""")
    periods = results["cases/period"]
    assert np.isclose(periods, 6.0237861587, rtol=1e-7).sum() == 1
    assert np.isclose(periods, 3.01406, rtol=1e-5).sum() == 1
    assert not np.isclose(periods, 2 * 3.01406, rtol=1e-5).any()
