"""Plots of one run of a simulation, as `Simulation.series` gives it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, unknown_name
from ..pair import Array
from . import style

_LARGEST = 1e100  # Beyond it the scaling of an axis may overflow.


def time_series(series: pd.DataFrame, ax: Any = None, variable: str | None = None,
                **line: Any) -> Any:
    """A variable against time; by default the first."""
    ax, variable = style.axes(ax), variable or series.columns[0]
    t = series.index.to_numpy()
    ax.plot(t, _drawable(series, variable), **{"marker": "o" if len(t) == 1 else "", **line})
    ax.set(xlabel="t", ylabel=style.symbol(variable))
    style.widen(ax.set_ylim)
    if len(t) > 1:
        ax.set_xlim(t[0], t[-1])
    return ax


def phase_portrait(series: pd.DataFrame, x: str, y: str, ax: Any = None, **line: Any) -> Any:
    """The variable `y` against `x`, with a dot at the end."""
    return _portrait(style.axes(ax), _drawable(series, x), _drawable(series, y), line,
                     xlabel=style.symbol(x), ylabel=style.symbol(y))


def delay_portrait(series: pd.DataFrame, lag: float, ax: Any = None, variable: str | None = None,
                   **line: Any) -> Any:
    """A variable at t - `lag` against the same at t, with a dot at the end."""
    from scipy.interpolate import CubicSpline

    variable = variable or series.columns[0]
    if not lag > 0:
        raise InputError(f"the lag of a delay portrait must be positive, and is {lag:g}")
    values = _drawable(series, variable)
    known = np.isfinite(values)
    t, values = series.index.to_numpy()[known], values[known]
    late = t - lag >= t.min(initial=np.inf)
    delayed = CubicSpline(t, values)(t[late] - lag) if late.any() else values[late]
    name = style.symbol(variable)
    return _portrait(style.axes(ax), values[late], delayed, line,
                     xlabel=f"{name}(t)", ylabel=f"{name}(t − {lag:.4g})")


def _drawable(series: pd.DataFrame, variable: str) -> Array:
    if variable not in series:
        raise unknown_name("variable", variable, series.columns)
    return np.asarray(series[variable].where(series[variable].abs() <= _LARGEST))


def _portrait(ax: Any, x: Array, y: Array, line: dict[str, Any], **labels: str) -> Any:
    (curve,) = ax.plot(x, y, **{"linewidth": 0.7, **line})
    last = np.flatnonzero(np.isfinite(x + y))[-1:]
    ax.plot(x[last], y[last], "o", markersize=3.5, color="black", zorder=curve.get_zorder() + 1)
    ax.set(**labels)
    style.widen(ax.set_xlim)
    style.widen(ax.set_ylim)
    return ax
