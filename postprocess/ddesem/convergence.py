"""Convergence studies: rates in m, orders in L, and errors against the finest case."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from . import selection
from .errors import InputError
from .orbit import Orbit
from .pair import Pair, rounded
from .results import Results
from .series import lobatto_points


def rounding_floor(results: Results, cases: pd.DataFrame) -> pd.Series:
    """For each case, the Err below which rounding may matter more than the mesh does.

    Differentiating rounded values costs about eps L m^2 |y| / T. The least factor of 1.2e5 puts the
    floor near 1e-11 for a model of unit scale in double precision. The Newton residual shows what
    this estimate cannot, such as cancellation in the right-hand side.
    """
    eps = 2.0**-112 if results.quad else 2.0**-52
    size = pd.Series(0.0, index=cases.index)
    for name in results.variables:
        extent = np.maximum(cases[f"min_{name}"].abs(), cases[f"max_{name}"].abs())
        size = np.maximum(size, extent / (np.pi if name in results.algebraic else cases["period"]))
    floor = eps * size * np.maximum(1.2e5, 8.0 * cases["L"] * cases["m"].astype(float)**2)
    return np.fmax(floor, 10 * cases["newton_residual"] / cases["period"].clip(lower=1))


def above_floor(results: Results, cases: pd.DataFrame | None = None) -> pd.DataFrame:
    """The solved cases whose Err is set by the mesh, and so can enter a fit."""
    cases = selection.solved(results.cases if cases is None else cases)
    cases = cases.drop_duplicates(results.orbit_columns + ["L", "m"])
    return cases[(cases["err"] > rounding_floor(results, cases)) & np.isfinite(cases["err"])]


def rates(results: Results, cases: pd.DataFrame | None = None) -> pd.DataFrame:
    """For each orbit and L, the eta of Err = C exp(-eta m), fitted to three or more degrees."""
    return _fit_lines(results, above_floor(results, cases), "L", "m", "fitted_eta", 3)


def orders(results: Results, cases: pd.DataFrame | None = None) -> pd.DataFrame:
    """For each orbit and m, the order of Err = C L^-order, fitted to two or more meshes."""
    return _fit_lines(results, above_floor(results, cases), "m", "L", "fitted_order", 2)


def _fit_lines(results: Results, cases: pd.DataFrame, fixed: str, varied: str, name: str,
               least: int) -> pd.DataFrame:
    """Least squares for log Err, in all groups at once since a sweep may have thousands."""
    keys = [cases[key] for key in results.orbit_columns + [fixed]]
    x = np.log(cases["L"]) if varied == "L" else cases["m"].astype(float)
    y = np.log(cases["err"])
    dx = x - x.groupby(keys).transform("mean")
    sizes = cases[varied].groupby(keys)
    fits = pd.DataFrame({
        name: -(dx * y).groupby(keys).sum() / (dx * dx).groupby(keys).sum(),
        "points": sizes.size(), f"{varied}_min": sizes.min(), f"{varied}_max": sizes.max()})
    return fits[fits["points"] >= least].reset_index()


def errors_against_finest(results: Results, cases: pd.DataFrame | None = None) -> pd.DataFrame:
    """Each case's `error` against the finest case of its orbit, beside its `error_bound`.

    The finest case is the one with the least Err in the whole file. It is itself left out, and so
    are cases on the rounding floor or with less than ten times its Err, whose error would be lost.
    """
    if not results.has_profiles:
        raise InputError(f"{results.path} holds no orbits to compare; run without "
                         "'[output] profiles = no'")
    cases = selection.in_order(results, selection.solved(results.cases if cases is None else cases))
    found = {}
    for first in selection.finest(results, cases).index:
        everything = selection.same_orbit(results, results.cases, first)
        best = selection.finest(results, everything).index[0]
        reference = results.orbit(best)
        err, floor = everything["err"], rounding_floor(results, everything)
        coarser = everything.index[err > np.maximum(floor, 10 * err[best])]
        # Quad arithmetic is slow, so it is kept for the errors that double precision cannot see.
        hidden = err < 2.0**64 * floor
        for row in coarser.intersection(cases.index):
            precise = results.quad and hidden[row]
            found[row] = distance(results.orbit(row), reference, precise, results.algebraic,
                                  results.free)
    shown = results.orbit_columns + ["L", "m", "err", "error", "error_bound"]
    table = cases[cases.index.isin(list(found))]
    return table.assign(error=pd.Series(found, dtype=float)).reindex(columns=shown)


def distance(orbit: Orbit, other: Orbit, precise: bool = False, algebraic: tuple[str, ...] = (),
             free: tuple[str, ...] = ()) -> float:
    """The largest difference in values, slopes, period and `free` parameters: the Lipschitz norm.

    Time is scaled to period 1, and `other` is shifted slightly if that brings it closer, since a
    phase condition need not put two meshes in the same phase. `algebraic` variables enter by their
    values alone. `precise` computes in quad precision.
    """
    first, second = (o.precise_series if precise else o.series for o in (orbit, other))
    # The error peaks at the mesh points, from either side, and between the collocation points.
    local = np.clip(lobatto_points(2 * orbit.m + 2), 1e-9, 1 - 1e-9)
    samples = (orbit.mesh[:-1, None] + np.diff(orbit.mesh)[:, None] * local).ravel()
    times: Any = Pair(samples) if precise else samples
    smooth = [name not in algebraic for name in orbit.variables]
    values, slopes = first(times), first(times, 1)

    def compare(shift: float) -> tuple[float, float]:
        """The distance at this shift, and a Gauss-Newton step towards the best shift."""
        tangent = second(times + shift, 1)
        gap = rounded(values - second(times + shift))
        size = max(np.abs(gap).max(), np.abs(rounded(slopes - tangent) * smooth).max())
        speed = rounded(tangent)
        return float(size), float((gap * speed).sum() / max((speed**2).sum(), 1e-300))

    best, shift = compare(0.0)
    for _ in range(6):
        size, step = compare(shift)
        best, shift = min(best, size), shift + step
        if abs(step) * np.abs(rounded(slopes)).max() < 1e-2 * size:
            break
    period = Pair(orbit.period, orbit.period_low) - Pair(other.period, other.period_low)
    return max([best, abs(float(period.high))]
               + [abs(orbit.parameters[name] - other.parameters[name]) for name in free])
