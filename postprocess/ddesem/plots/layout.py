"""Figures of several panels."""

from __future__ import annotations

import math
from typing import Any

from matplotlib.figure import Figure


def panels(count: int, width: float, height: float, columns: int = 2,
           **sharing: Any) -> tuple[Figure, list[Any]]:
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def stack(count: int, height: float) -> tuple[Figure, list[Any]]:
    """Panels above one another that share their x axis."""
    figure, axes = panels(count, 6.0, height + 1.0 / count, columns=1, sharex=True)
    figure.align_ylabels()
    return figure, axes


def finish_stack(axes: list[Any]) -> None:
    for ax in axes[:-1]:
        ax.set_xlabel("")
