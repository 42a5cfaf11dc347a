"""The example of a model written in C++, against an orbit known from an ordinary equation."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import ellipk, lambertw


def amplitude(r):
    """With an odd feedback f, x = y(t) and z = y(t - 1) solve x' = -f(z), z' = f(x), and go from
    (amplitude, 0) to x = 0 in one unit of time. 1/M(1, sqrt(1 + y^2)) is 2 K(-y^2)/pi."""

    def f(y):
        return r * y * 2 / np.pi * ellipk(-y * y)

    def after_one_unit(start):
        return solve_ivp(lambda t, u: [-f(u[1]), f(u[0])], (0, 1), [start, 0], method="DOP853",
                         rtol=1e-13, atol=1e-14).y[0, -1]

    return brentq(after_one_unit, 0.1, 10, xtol=1e-13)


@pytest.fixture
def example(ddesem):
    ddesem.path = Path(os.environ.get("DDESEM_BUILD", ddesem.path.parent)) / "cpp_model"
    return ddesem


def test_the_example_sweeps_its_orbits(example):
    results = example.solve(example.root / "runs/cpp_model/cpp_model.ini", ranks=2)
    assert list(results["cases/status"]) == [1, 1, 1]
    assert results["cases/period"] == pytest.approx(4, abs=1e-11)
    expected = [amplitude(r) for r in results["cases/parameters/r"]]
    assert results["cases/max"][:, 0] == pytest.approx(expected, abs=1e-10)


def test_the_example_in_quad_precision(example):
    results = example.solve("[sweep]\nr = 1.75\n[mesh]\nL = 16\nm = 30\n[solver]\nprecision = quad")
    assert results["cases/err"][0] < 1e-24
    assert abs(results["cases/period"][0] - 4 + results["cases/period_low"][0]) < 1e-24


def test_the_example_has_its_roots_and_the_direction_of_its_hopf_point(example):
    # The feedback is r y (1 - y^2/4 + ...), whose first harmonic has the gain r (1 - 3 A^2/16).
    results = example.solve("[sweep]\nr = 1, 2\n[stability]\nroots = 2\n[branch]\norbits = no\n")
    rightmost = results["equilibria/roots_re"][:, 0] + 1j * results["equilibria/roots_im"][:, 0]
    assert rightmost == pytest.approx(lambertw([-1, -2]), abs=1e-12)
    assert results["equilibrium_bifurcations/parameters/r"] == pytest.approx([np.pi / 2])
    assert results["equilibrium_bifurcations/parameter_curvature"] == pytest.approx(
        [3 * np.pi / 32], rel=1e-7)
