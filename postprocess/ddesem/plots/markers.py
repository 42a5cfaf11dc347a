"""The markers and labels of bifurcations."""

from __future__ import annotations

from typing import Any, Sequence

import numpy as np

from ..pair import Array
from . import style

#: The short label, the full name and the marker of each type of bifurcation.
TYPES = {"hopf": ("H", "Hopf point", "o"), "fold": ("F", "fold", "^"),
         "period_doubling": ("PD", "period doubling", "s"), "torus": ("T", "torus point", "D"),
         "branch_point": ("BP", "branch point", "v"),
         "homoclinic": ("HC", "homoclinic orbit", "P")}
_MOST_LABELS = 12


def mark_bifurcations(ax: Any, kinds: Sequence[str], x: Array, ys: Array) -> dict[str, Any]:
    """Marks each point at every height in its row of `ys`. Returns the entries of a legend."""
    handles = {}
    for kind in dict.fromkeys(kinds):
        short, name, marker = TYPES.get(kind, (style.plain(kind), "", "*"))
        chosen = np.array(kinds) == kind
        drawn = ax.plot(x[chosen], ys[chosen], linestyle="", marker=marker, markersize=4.5,
                        color="black", markerfacecolor="white", zorder=4)
        handles[f"{short}: {name}"] = drawn[0]
    if 0 < len(kinds) <= _MOST_LABELS:
        _label_points(ax, [TYPES.get(kind, ("",))[0] for kind in kinds],
                      np.column_stack([x, ys[:, 0]]))
    return handles


def _label_points(ax: Any, labels: list[str], places: Array) -> None:
    """Puts each label on the side of its point that is farthest from all curves and labels."""
    ax.autoscale_view()
    size = ax.bbox.size * 72 / ax.figure.dpi  # Distances are in points.
    curves = [ax.transLimits.transform(line.get_xydata()) * size for line in ax.lines
              if line.get_linestyle() != "None"]
    spots = ax.transLimits.transform(places) * size
    taken = [spots] + [np.linspace(c[:-1], c[1:], 4).reshape(-1, 2) for c in curves]
    angles = np.pi / 2 + np.arange(8) * np.pi / 4
    offsets = np.column_stack([12 * np.cos(angles), 10 * np.sin(angles)])
    for label, place, spot in zip(labels, places, spots):
        room = np.linalg.norm(np.vstack(taken)[:, None] - (spot + offsets), axis=2).min(axis=0)
        best = np.minimum(room, 8.5).argmax()
        if room[best] > 5:  # In a cascade the markers alone have to do.
            taken.append(spot + offsets[best] + [[-6, 0], [0, 3], [0, -3], [6, 0]])
            ax.annotate(label, tuple(place), tuple(offsets[best]), textcoords="offset points",
                        ha="center", va="center", fontsize=8)
