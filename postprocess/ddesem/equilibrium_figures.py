"""The figures of equilibria alone. Each is None if the rows have nothing to show in it."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from . import plots, selection
from .plots import style
from .plots.layout import panels
from .results import Results

_MOST_EQUILIBRIA = 4


def roots_figure(results: Results, equilibria: pd.DataFrame) -> Figure | None:
    if "root_1" not in equilibria:
        return None
    rows = selection.spread(equilibria.index[equilibria["root_1"].notna()], _MOST_EQUILIBRIA)
    if not len(rows):
        return None
    figure, axes = panels(len(rows), 3.5, 3.2, 3 if len(rows) == 3 else 2)
    first = results.variables[0]
    for ax, row in zip(axes, rows):
        plots.roots(results.roots(row), ax, color=style.color(0))
        point = equilibria.loc[row]
        count = point["unstable"]
        facts = [f"{style.symbol(first)} = " + f"{point['state_' + first]:.4g}".replace("-", "−"),
                 "stable" if count == 0 else f"{count} unstable" if count > 0 else ""]
        title = [style.setting_label(results, point, results.swept), ": ".join(filter(None, facts))]
        ax.set_title("\n".join(filter(None, title)))
    return figure


def chart_figure(results: Results, equilibria: pd.DataFrame) -> Figure | None:
    names = selection.varying(results, equilibria)
    if len(names) < 2:
        return None
    shown = selection.middle_slice(results, equilibria, names[2:])
    if len(selection.varying(results, shown)) < 2:
        return None
    has_roots = "root_1" in shown and np.isfinite(shown["root_1"]).any()
    figure, axes = panels(2 if has_roots else 1, 5.1, 3.7)
    for ax, column in zip(axes, ("unstable", "growth")):
        plots.stability_chart(results, shown, ax, column, (names[0], names[1]))
        ax.set_title(style.setting_label(results, shown.iloc[0], names[2:]))
    return figure
