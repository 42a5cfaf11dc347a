"""The circle map t -> t - r(t)/T mod 1 of a state-dependent delay r along an orbit.

At an unstable periodic point of this map the orbit is in general not analytic (Mallet-Paret and
Nussbaum, as cited in section 5 of the paper), so convergence in m need not be geometric.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .orbit import Orbit
from .pair import Array
from .series import Series

_GRID = np.linspace(0, 1, 4001)
_BISECTIONS = 42


@dataclass(frozen=True)
class PeriodicPoints:
    """The points of the lowest period that a circle map has."""

    period: int
    times: Array
    slopes: Array  #: Of the `period`th iterate.

    @property
    def unstable(self) -> Array:
        return self.times[np.abs(self.slopes) > 1]

    @property
    def stable(self) -> Array:
        return self.times[np.abs(self.slopes) <= 1]


class CircleMap:
    """The map of the `delay`th state-dependent delay of `orbit`."""

    def __init__(self, orbit: Orbit, delay: int = 0) -> None:
        count = 0 if orbit.delays is None else orbit.delays.shape[1]
        if orbit.delays is None or not 0 <= delay < count:
            raise InputError(f"no circle map for delay {delay}: the orbit has {count} "
                             "state-dependent delays")
        self._lag = Series(orbit.mesh, orbit.delays[:, [delay]] / orbit.period)

    def __call__(self, t: ArrayLike, iterations: int = 1) -> Array:
        """The iterate of the map, in [0, 1)."""
        return self.lift(t, iterations) % 1

    def lift(self, t: ArrayLike, iterations: int = 1) -> Array:
        """The iterate of the map on the real line."""
        times = np.array(t, dtype=float).ravel()
        for _ in range(iterations):
            times = times - self._lag(times)[:, 0]
        return times.reshape(np.shape(t))

    def rotation_number(self, iterations: int = 1000) -> float:
        """The mean step of the lift. Smooth weights make it converge faster than 1/`iterations`."""
        path = [np.zeros(1)]
        for _ in range(iterations):
            path.append(self.lift(path[-1]))
        s = (np.arange(iterations) + 0.5) / iterations
        return float(np.average(np.diff(np.ravel(path)), weights=np.exp(-1 / (s * (1 - s)))))

    def periodic_points(self, max_period: int = 40) -> PeriodicPoints | None:
        """The isolated periodic points of the lowest period, if that is `max_period` or less."""
        image = _GRID
        for period in range(1, max_period + 1):
            image = self.lift(image)
            advance = image - _GRID
            advance[-1] = advance[0]
            if not np.ptp(advance) > 1e-10:  # A rigid rotation, or a delay that is not finite.
                return None
            turns = np.floor(advance)
            cells = np.flatnonzero(turns[:-1] != turns[1:])
            if cells.size:
                times = self._refine(cells, turns, period)
                return PeriodicPoints(period, times, self._slopes(times, period))
        return None

    def _refine(self, cells: ArrayLike, turns: Array, period: int) -> Array:
        left = np.asarray(cells)
        low, high = _GRID[left], _GRID[left + 1]
        level = np.maximum(turns[left], turns[left + 1])
        rising = turns[left] < level
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            before = (self.lift(middle, period) - middle < level) == rising
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        return np.asarray(low)

    def _slopes(self, times: Array, period: int) -> Array:
        slopes = np.ones_like(times)
        for _ in range(period):
            slopes *= 1 - self._lag(times, 1)[:, 0]
            times = self.lift(times)
        return slopes
