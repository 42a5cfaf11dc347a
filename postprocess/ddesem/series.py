"""Periodic piecewise polynomials as Chebyshev series, on plain arrays or on `Pair`s alike."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from .pair import QUAD, Array, Pair, rounded


def lobatto_points(degree: int) -> Array:
    """The degree + 1 Chebyshev-Lobatto points of [0, 1], ascending."""
    return np.asarray(np.sin(np.linspace(0, np.pi / 2, degree + 1))**2)


def fill_mesh(breakpoints: Array, local: Array) -> Array:
    """The times of the points `local`, which run from 0 to 1, in every interval; none twice."""
    inner = breakpoints[:-1, None] + np.diff(breakpoints)[:, None] * local[:-1]
    return np.append(inner, breakpoints[-1])


@lru_cache(maxsize=256)
def _transform(m: int, quad: bool) -> Any:
    """The matrix from values at `lobatto_points(m)` to the coefficients of T_0 ... T_m."""
    k = np.arange(m + 1)
    ends = np.where(k % m == 0, 0.5, 1.0)
    if quad:
        cosines: Any = Pair.parse([QUAD.cospi(QUAD.mpf(j) / m) for j in range(2 * m)])
    else:
        cosines = np.cos(np.arange(2 * m) * np.pi / m)
    return cosines[np.outer(k, m - k) % (2 * m)] * (2 * np.outer(ends, ends)) / m


class Series:
    """The 1-periodic interpolant of `values` (L m + 1 rows) at the Chebyshev-Lobatto points."""

    def __init__(self, breakpoints: Any, values: Any) -> None:
        self._breakpoints = breakpoints
        self._widths = breakpoints[1:] - breakpoints[:-1]
        intervals = len(rounded(self._widths))
        m = (len(rounded(values)) - 1) // intervals
        pieces = values[np.arange(m + 1)[:, None] + m * np.arange(intervals)]
        matrix = _transform(m, isinstance(values, Pair))
        if isinstance(values, Pair):
            series = sum(matrix[:, j, None, None] * pieces[j] for j in range(m + 1))
        else:
            # Without its offset, a small oscillation about a large mean keeps its digits.
            series = np.tensordot(matrix, pieces - pieces[0], axes=1)
            series[0] += pieces[0]
        self._derivatives = [[series[k] for k in range(m + 1)]]

    def __call__(self, times: Any, order: int = 0) -> Any:
        """The derivative of that `order` at a vector of times, one row for each."""
        times = times - np.floor(rounded(times))
        times = times + (rounded(times) < 0)
        interval = np.searchsorted(rounded(self._breakpoints)[1:-1], rounded(times), side="right")
        x = ((times - self._breakpoints[interval]) / self._widths[interval] * 2 - 1)[:, None]
        first, *rest = self.coefficients(order)
        twice, last, before = x * 2, 0.0, 0.0
        for coefficient in reversed(rest):
            last, before = coefficient[interval] + twice * last - before, last
        return first[interval] + x * last - before

    def coefficients(self, order: int = 0) -> list[Any]:
        """Of T_0 ... T_m in a derivative, each with a row for every interval."""
        while len(self._derivatives) <= order:
            series = self._derivatives[-1]
            slope = [series[0] * 0.0] * (len(series) + 1)
            for k in range(len(series) - 1, 0, -1):
                slope[k - 1] = slope[k + 1] + series[k] * (2.0 * k)
            slope[0] = slope[0] * 0.5
            half_widths = self._widths[:, None] * 0.5
            self._derivatives.append([term / half_widths for term in slope[:len(series)]])
        return self._derivatives[order]
