"""A branch as smooth curves, one for each stretch of equal stability.

The continuation takes long steps, so its points alone would draw a fold as a corner. Bifurcations
and accurate cases are put among them, and the curve through all of them is a monotone cubic, which
never overshoots what was computed.
"""

from __future__ import annotations

from typing import Any, Iterator

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from ..pair import Array
from ..stability import verdicts
from ..storage import Integers

_LEAST_STEP = 2e-3  # Of the branch's extent. Over shorter steps the slopes are mostly error.
_SUBDIVISIONS = 8


def stretches(branch: pd.DataFrame, bifurcations: pd.DataFrame, cases: pd.DataFrame,
              columns: list[str]) -> Iterator[tuple[bool | None, pd.DataFrame]]:
    """Whether each stretch is unstable, or None if that is not known, and its `columns`, which are
    those that place a point."""
    path = branch[columns].to_numpy()
    # What hardly changes along the branch is given little say in where a point lies.
    scale = np.maximum(np.ptp(path, axis=0), 1e-3 * np.abs(path).max(axis=0) + 1e-300)
    points = pd.concat([bifurcations.assign(unstable=-1), cases, branch], ignore_index=True)
    values = points[columns].to_numpy(dtype=float)
    extra = len(points) - len(branch)
    position, near = _project(path / scale, values[:extra] / scale)
    near[:len(bifurcations)] = True  # A case that is not near has converged to another orbit.
    order = np.argsort(np.append(position, np.arange(len(branch))), kind="stable")
    order = np.array(_thinned(values / scale, order[~np.isin(order, np.flatnonzero(~near))]))
    if len(order) < 2:
        return
    length = np.append(0, np.linalg.norm(np.diff(values[order] / scale, axis=0), axis=1).cumsum())
    curve = PchipInterpolator(length, values[order])
    # A step takes the stability of an end where that is known, and is unstable if either is.
    counts = verdicts(points["unstable"].fillna(-1))[order]
    unstable = np.nan_to_num(np.fmax(counts[:-1], counts[1:]), nan=-1)
    cuts = [0, *(np.flatnonzero(unstable[1:] != unstable[:-1]) + 1), len(unstable)]
    for first, last in zip(cuts, cuts[1:]):
        knots = np.arange(first * _SUBDIVISIONS, last * _SUBDIVISIONS + 1) / _SUBDIVISIONS
        along = np.interp(knots, np.arange(len(length)), length)
        verdict = None if unstable[first] < 0 else bool(unstable[first])
        yield verdict, pd.DataFrame(curve(along), columns=columns)


def _project(path: Array, points: Array) -> tuple[Array, Any]:
    """Where `points` lie along a polygon, as fractional row numbers, and whether they are near."""
    steps = np.diff(path, axis=0)
    squares = np.maximum((steps**2).sum(axis=1), 1e-300)
    positions, near = [], []
    for point in points:
        share = np.nansum((point - path[:-1]) * steps, axis=1) / squares
        inside = np.clip(share, 0, 1)
        gaps = np.nansum((path[:-1] + inside[:, None] * steps - point)**2, axis=1)
        i = gaps.argmin()
        near.append(gaps[i] < squares[i] / 4)
        beyond = (i == 0 and share[i] < 0) or (i == len(steps) - 1 and share[i] > 1)
        positions.append(i + (share[i] if beyond else inside[i]))
    return np.array(positions), np.array(near, dtype=bool)


def _thinned(points: Array, order: Integers) -> list[int]:
    """`order` without near repeats; of two neighbours, the one that is first in `points` stays."""
    kept: list[int] = []
    for i in order[np.isfinite(points[order]).all(axis=1)]:
        while kept and i < kept[-1] and np.linalg.norm(points[i] - points[kept[-1]]) < _LEAST_STEP:
            kept.pop()
        if not kept or np.linalg.norm(points[i] - points[kept[-1]]) >= _LEAST_STEP:
            kept.append(i)
    return kept
