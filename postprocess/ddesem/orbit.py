"""A periodic orbit, which can be evaluated at any time."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import labels
from .errors import InputError, unknown_name
from .pair import Array, Pair, rounded
from .series import Series

_MOST_MESH_POINTS = 101


@dataclass(frozen=True, eq=False, repr=False)
class Orbit:
    """A piecewise polynomial of degree `m`, given by its values `y` at the times `t`.

    `t` runs from 0 to 1, over the Chebyshev-Lobatto points of each mesh interval. Times are
    fractions of the period, of any size and sign, unless `scaled=False` asks for the model's own.
    """

    t: Array
    y: Array  #: One column for each variable.
    m: int
    period: float
    variables: tuple[str, ...]
    parameters: dict[str, float] = field(default_factory=dict)
    delays: Array | None = None  #: One column for each state-dependent delay, in model time.
    t_low: Array | None = None  #: With quad precision, value = high + low.
    y_low: Array | None = None
    period_low: float = 0.0

    @property
    def L(self) -> int:
        """The number of mesh intervals."""
        return (len(self.t) - 1) // self.m

    @property
    def mesh(self) -> Array:
        """The L + 1 mesh points."""
        return self.t[::self.m]

    @property
    def precise_period(self) -> Any:
        """The period with all its digits, as an mpmath number."""
        return Pair(self.period, self.period_low).numbers()

    def __call__(self, t: ArrayLike, *, scaled: bool = True) -> Array:
        """The state at the times `t`. The result has one more axis than `t`, for the variables."""
        return self.derivative(t, 0, scaled=scaled)

    def derivative(self, t: ArrayLike, order: int = 1, *, scaled: bool = True) -> Array:
        """The derivative with respect to the time that `t` counts; at a mesh point, the right."""
        times = np.asarray(t, dtype=float)
        values = _evaluate(self.series, times.ravel(), order, 1.0 if scaled else self.period)
        return rounded(values).reshape(times.shape + (len(self.variables),))

    def precise(self, t: Any, order: int = 0, *, scaled: bool = True) -> Any:
        """As `derivative`, in quad precision: times may be text, and the result is mpmath's."""
        times = Pair.parse(np.array(t, dtype=object).ravel())
        unit = Pair(1.0) if scaled else Pair(self.period, self.period_low)
        values = _evaluate(self.precise_series, times, order, unit)
        return values.numbers().reshape(np.shape(t) + (len(self.variables),))

    def coefficients(self) -> Array:
        """The Chebyshev coefficients by interval, degree and variable, from all stored digits."""
        series = self.series if self.y_low is None else self.precise_series
        return np.stack([rounded(term) for term in series.coefficients()], axis=1)

    def index(self, variable: str | int) -> int:
        """The column of a variable, given by its name or its position."""
        if variable in self.variables:
            return self.variables.index(str(variable))
        if not isinstance(variable, str) and 0 <= variable < len(self.variables):
            return variable
        raise unknown_name("variable", str(variable), self.variables)

    def plot(self, ax: Any = None, variable: str | int = 0, *, mesh: bool = True,
             scaled: bool = True, **line: Any) -> Any:
        """Draws one period of a variable, with its mesh points unless they are too many to see."""
        ax = labels.axes(ax)
        k, unit = self.index(variable), 1.0 if scaled else self.period
        t = np.union1d(np.linspace(0, 1, 801), self.t[::len(self.t) // 2000 + 1])
        (curve,) = ax.plot(t * unit, self(t)[:, k], **line)
        if mesh and self.L < _MOST_MESH_POINTS:
            ax.plot(self.mesh * unit, self.y[::self.m, k], "o", color=curve.get_color(),
                    markersize=4.2 if self.L <= 30 else 2.5, markerfacecolor="white",
                    clip_on=False, zorder=3)
        ax.set(xlabel=labels.TIME if scaled else "t", ylabel=labels.symbol(self.variables[k]))
        ax.margins(x=0)
        return ax

    @cached_property
    def series(self) -> Series:
        """The polynomial in double precision."""
        return Series(self.mesh, self.y)

    @cached_property
    def precise_series(self) -> Series:
        """The polynomial in quad precision: it takes and returns `Pair`s."""
        return Series(Pair(self.t, self.t_low)[::self.m], Pair(self.y, self.y_low))

    def __repr__(self) -> str:
        return f"Orbit({', '.join(self.variables)}; period={self.period!r}, L={self.L}, m={self.m})"


def _evaluate(series: Series, times: Any, order: int, unit: Any) -> Any:
    if order < 0:
        raise InputError(f"the order of a derivative must be 0 or more, not {order}")
    values = series(times / unit, order)
    for _ in range(order):
        values = values / unit
    return values
