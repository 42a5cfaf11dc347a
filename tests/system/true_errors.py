"""The error of each case in the Lipschitz norm, by NumPy alone.

An exact solution is a function of (results, row) that gives the period, and a function of the
rescaled time that gives the values and the slopes.
"""

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from scipy.optimize import brentq


def close(expected, tolerance=1e-9):
    return pytest.approx(expected, rel=tolerance, abs=0)


def piecewise(results, row):
    """A case's breakpoints, and a function that gives its values and slopes in given intervals."""
    L, m, start = (results[f"cases/{name}"][row] for name in ("L", "m", "profile_offset"))
    ends = results["profiles/t"][start:start + L * m + 1:m]
    y = results["profiles/y"][start + np.arange(m + 1)[:, None] + m * np.arange(L)]
    to_series = np.linalg.inv(chebyshev.chebvander(-np.cos(np.linspace(0, np.pi, m + 1)), m))
    series = np.einsum("ka,ajn->kjn", to_series, y - y[0])

    def evaluate(intervals, times):
        width = np.diff(ends)[intervals]
        basis = chebyshev.chebvander(2 * (times - ends[intervals]) / width - 1, m)
        values = np.einsum("ik,kin->in", basis, series[:, intervals])
        slopes = np.einsum("ik,kin->in", basis[:, :m], chebyshev.chebder(series)[:, intervals])
        return y[0, intervals] + values, 2 * slopes / width[:, None]
    return ends, evaluate


def errors_and_bounds(results, solution, algebraic=False):
    """An algebraic component counts by its values alone, as in the stability constant."""
    errors = []
    for row, period in enumerate(results["cases/period"]):
        exact_period, exact = solution(results, row)
        ends, evaluate = piecewise(results, row)
        times = np.linspace(ends[:-1], ends[1:], 2 * results["cases/m"][row] + 2, axis=1)
        intervals = np.repeat(np.arange(len(times)), times.shape[1])
        gaps = abs(np.subtract(evaluate(intervals, times.ravel()), exact(times.ravel())))
        errors.append(max(abs(period - exact_period), np.max(gaps[:1] if algebraic else gaps)))
    return np.array(errors), results["cases/error_bound"]


def sines(means, amplitudes, phases):
    def exact(times):
        angles = 2 * np.pi * times[:, None] + phases
        return means + amplitudes * np.sin(angles), 2 * np.pi * amplitudes * np.cos(angles)
    return exact


def exact_stuart_landau(results, row):
    omega = brentq(lambda w: w - 1 + 0.3 * np.sin(w), 0.5, 1, xtol=1e-15)
    radius = np.sqrt(0.5 + 0.3 * np.cos(omega))
    return 2 * np.pi / omega, sines(0, radius, np.array([0, -np.pi / 2]))


def exact_renewal(results, row):
    sigma = 0.5 + np.pi / 16
    return 4, sines(sigma, np.sqrt(2 * sigma * (0.75 - sigma)), np.zeros(1))


def finest_orbits(fine):
    """Takes the orbits of `fine`, one for each tau, as exact."""
    def solution(results, row):
        (match,) = np.flatnonzero(fine["cases/parameters/tau"]
                                  == results["cases/parameters/tau"][row])
        ends, evaluate = piecewise(fine, match)
        return (fine["cases/period"][match],
                lambda times: evaluate(np.searchsorted(ends[1:-1], times), times))
    return solution
