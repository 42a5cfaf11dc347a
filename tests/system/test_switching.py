"""Branches of orbits that leave a branch point of another."""

import numpy as np
import pytest

from branch_models import CONVERGED, bifurcations, texts, value_in
from true_errors import close

# The unit circle, which drives the variables that each test adds.
CIRCLE = """
[stability]
multipliers = 3
[branch]
range = -2, 2
switch = 1
[equations]
x' = x*(1 - x^2 - y^2) - y
y' = y*(1 - x^2 - y^2) + x
"""
START = "[start]\nperiod = 2*pi\nhistory = cos(t), sin(t), "

# z = u - exp(x(t - 1)) obeys z' = (1 - p^2) z - z^3. No mesh has the symmetry of z.
BUBBLE = CIRCLE + """u' = (1 - p^2)*z - z^3 - y(t - 1)*exp(x(t - 1))
[definitions]
z = u - exp(x(t - 1))
"""


def branch_points(results):
    found = bifurcations(results, "p")
    assert {kind for kind, _ in found} == {"branch_point"}
    return sorted(value for _, value in found)


def at(results, value, name):
    """The rows of a column of /cases for one value of p."""
    assert np.all(results["cases/status"] == CONVERGED)
    return results[f"cases/{name}"][results["cases/parameters/p"] == value]


def test_symmetry_breaks_into_two_mirror_images(ddesem):
    # The values are from Fourier collocation.
    results = ddesem.solve("[equations]\ny' = -y/2 - a*sin(y(t - 1))\n[sweep]\na = 4.5\n"
                           "[stability]\nmultipliers = 2\n[branch]\nrange = 1, 4.6\nswitch = 1",
                           "--strict")
    assert bifurcations(results, "a")[1:] == [("branch_point", close(4.155061410643))]
    assert texts(results, "branches/origin") == ["hopf", "branch_point", "branch_point"]
    assert list(results["branches/parent"]) == [-1, 0, 0]
    assert list(results["cases/unstable"]) == [1, 0, 0]
    assert results["cases/period"][1:] == close([3.427975405591] * 2)
    assert results["cases/multipliers_re"][1:, 1] == close([0.42714515314] * 2)
    low, high = results["cases/min"][:, 0], results["cases/max"][:, 0]
    assert high == close(-low[[0, 2, 1]]) and abs(high[1] - high[2]) > 0.1


def test_a_branch_ends_where_it_returns_to_its_parent(ddesem):
    text = BUBBLE + START + "exp(cos(t - 1))\n[sweep]\np = -1.5, -0.9999, 0.6, 0.9999"
    results = ddesem.solve(text, "--strict")
    assert branch_points(results) == close([-1, 1])
    assert texts(results, "branches/doubts") == [""] * 3
    for ending in texts(results, "branches/ending")[1:]:
        assert "returns to the branch that it left" in ending
        assert value_in(ending, "p") == close(1)
    for p in (-0.9999, 0.6, 0.9999):
        z = np.sqrt(1 - p * p)
        assert sorted(at(results, p, "max")[:, 2] - np.e) == pytest.approx([-z, 0, z], abs=1e-6)
        assert list(at(results, p, "unstable")) == [1, 0, 0]
    assert len(at(results, -1.5, "max")) == 1
    on_two = ddesem.solve(text, ranks=2)
    for name in ("cases/max", "cases/branch_id", "branch/arclength"):
        assert np.array_equal(on_two[name], results[name])


def test_the_symmetric_orbits_are_found_from_the_others(ddesem):
    results = ddesem.solve(BUBBLE + START + "exp(cos(t - 1)) + 0.8\n[sweep]\np = 0.6, 1.5")
    assert "closes on itself" in texts(results, "branches/ending")[0]
    assert branch_points(results) == pytest.approx([-1, 1], abs=1e-7)
    maxima = results["cases/max"][results["cases/status"] == CONVERGED, 2] - np.e
    assert sorted(maxima) == pytest.approx([-0.8, 0, 0, 0.8], abs=1e-7)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_an_invader_crosses_its_absence_twice_in_any_unit(ddesem, unit):
    # The other branch is z = unit (1 - p^2).
    results = ddesem.solve(CIRCLE + f"z' = (1 - p^2)*z - z^2/{unit}\n" + START
                           + "0\n[sweep]\np = -1.5, 0.5, 1.5")
    assert branch_points(results) == close([-1, 1])
    assert len(texts(results, "branches/origin")) == 4
    for p in (-1.5, 0.5, 1.5):
        assert at(results, p, "max")[:, 2] / unit == pytest.approx([0, 1 - p * p], abs=1e-8)
        assert list(at(results, p, "unstable")) == ([1, 0] if abs(p) < 1 else [0, 1])


def test_a_multiple_branch_point_says_that_branches_may_be_left_out(ddesem):
    # With the symmetry of a square, four ways out lie on the axes and four on the diagonals.
    results = ddesem.solve(CIRCLE + "u' = u*(p - u^2 - 2*v^2)\nv' = v*(p - v^2 - 2*u^2)\n" + START
                           + "0, 0\n[sweep]\np = 0.3", "--branch.range=-0.1, 0.4")
    notes = texts(results, "families/notes")[0]
    assert "is multiple, with 2 multipliers at 1" in notes and "any others are left out" in notes
    found = {tuple(np.round(row[2:] ** 2 * np.sign(row[2:]), 7)) for row in at(results, 0.3, "max")}
    assert len(results["cases/max"]) == 9
    assert found == {(0, 0), (0.3, 0), (-0.3, 0), (0, 0.3), (0, -0.3),
                     (0.1, 0.1), (0.1, -0.1), (-0.1, 0.1), (-0.1, -0.1)}


def test_an_invader_drives_out_the_resident_at_the_second_level(ddesem):
    # v invades at p = 1/2, and u dies out at p = 2. From there v = p can live alone.
    results = ddesem.solve(CIRCLE + "u' = u*(1 + 0.3*x - u - v/2)\nv' = v*(p - v - u/2)\n" + START
                           + "1, 0\n[sweep]\np = 2.5", "--branch.range=0.2, 3", "--branch.switch=2")
    assert branch_points(results) == close([0.5, 2])
    assert set(texts(results, "branches/doubts")) == {""}
    (stable,) = np.flatnonzero(at(results, 2.5, "unstable") == 0)
    assert results["cases/max"][stable, 2:] == pytest.approx([0, 2.5], abs=1e-9)


def test_from_all_follows_a_branch_through_an_extinction(ddesem):
    # The mean of u is 2 - p.
    results = ddesem.solve("""
[equations]
x' = x*(p - x^2 - y^2) - y
y' = y*(p - x^2 - y^2) + x
u' = u*(2 - p + 0.3*x - u)
[start]
from = all
equilibrium = 0, 0, 1
[sweep]
p = 1, 2.5
""")
    first = results["cases/branch_id"] == 0
    assert list(results["cases/status"][first]) == [CONVERGED] * 2
    assert results["cases/min"][first][1, 2] < -0.5 < results["cases/max"][first][1, 2] < 0
