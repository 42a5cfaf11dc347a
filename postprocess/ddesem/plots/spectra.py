"""Characteristic roots in the complex plane."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import style


def roots(values: ArrayLike, ax: Any = None, **line: Any) -> Any:
    """Roots and the imaginary axis. Those to the right of it are filled."""
    ax = style.axes(ax)
    z = np.asarray(values, dtype=complex)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    look = {"linestyle": "", "marker": "o", "markersize": 5, **line}
    left, right = z[z.real <= 0], z[z.real > 0]
    (dots,) = ax.plot(left.real, left.imag, markerfacecolor="none", **look)
    ax.plot(right.real, right.imag, **{**look, "color": dots.get_color(), "label": None})
    ax.margins(0.1)
    ax.set(xlabel="Re λ", ylabel="Im λ")
    return ax
