"""Plots of single orbits: the profile, the circle map and the Floquet multipliers."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..circle_map import CircleMap, PeriodicPoints
from ..labels import TIME as TIME  # noqa: F401
from ..orbit import Orbit
from ..pair import Array
from . import style

_UNSTABLE = "#C4008F"


def orbit(orbit: Orbit, ax: Any = None, variable: str | int = 0, *, mesh: bool = True,
          scaled: bool = True, **line: Any) -> Any:
    """One period of a variable, with its mesh points unless they are too many to see."""
    return orbit.plot(ax, variable, mesh=mesh, scaled=scaled, **line)


def circle_map(circle: CircleMap, ax: Any = None, iterations: int = 1, **line: Any) -> Any:
    """The graph of an iterate of the map, with the diagonal."""
    ax = style.axes(ax)
    t = np.linspace(0, 1, 4001)
    ax.plot(*_wrapped(t, circle.lift(t, iterations)), **line)
    ax.plot([0, 1], [0, 1], color=style.GREY, linewidth=0.7, zorder=1)
    power = str(iterations).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", xlabel="s = t / T",
           ylabel="f(s)" if iterations == 1 else f"f{power}(s)")
    return ax


def _wrapped(t: Array, lifted: Array) -> tuple[Array, Array]:
    """The graph modulo 1, broken where it wraps."""
    breaks = np.flatnonzero(np.diff(np.floor(lifted))) + 1
    return np.insert(t, breaks, np.nan), np.insert(lifted % 1, breaks, np.nan)


def periodic_points(points: PeriodicPoints, ax: Any = None) -> Any:
    """Marks the periodic points on the diagonal of a `circle_map` plot."""
    ax = style.axes(ax)
    for kind, times, face, edge in (("unstable", points.unstable, _UNSTABLE, _UNSTABLE),
                                    ("stable", points.stable, "white", "#333333")):
        if times.size:
            ax.plot(times, times, "o", markersize=5 if kind == "unstable" else 3.5, zorder=4,
                    markerfacecolor=face, markeredgecolor=edge, markeredgewidth=0.8, clip_on=False,
                    label=f"{times.size} {kind}")
    return ax


def multipliers(values: ArrayLike, ax: Any = None, **line: Any) -> Any:
    """Floquet multipliers and the unit circle. An arrow points to any beyond modulus 3."""
    ax = style.axes(ax)
    mu = np.asarray(values, dtype=complex)
    near, far = mu[np.abs(mu) <= 3], mu[np.abs(mu) > 3]
    reach = max(1.25 if far.size == 0 else 1.6, 1.15 * np.abs(near).max(initial=0))
    angle = np.linspace(0, 2 * np.pi, 361)
    ax.plot(np.cos(angle), np.sin(angle), color=style.GREY, linewidth=0.8)
    (dots,) = ax.plot(near.real, near.imag, **{"linestyle": "", "marker": "o", "markersize": 5,
                                               "markerfacecolor": "none", **line})
    for tip in 0.98 * reach * far / np.abs(far):
        ax.annotate("", (tip.real, tip.imag), (0.8 * tip.real, 0.8 * tip.imag),
                    arrowprops={"arrowstyle": "-|>", "color": dots.get_color(), "shrinkB": 0})
    if far.size:
        moduli = [f"{abs(value):.3g}" for value in far[:3]] + ["…"] * (far.size > 3)
        ax.text(0.03, 0.98, "beyond the frame:\n|μ| = " + ", ".join(moduli), va="top", fontsize=8,
                transform=ax.transAxes)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="Re μ", ylabel="Im μ")
    return ax
