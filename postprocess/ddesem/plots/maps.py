"""Maps over two swept parameters: of the orbits, and of the stability of the equilibria."""

from __future__ import annotations

from typing import Any, Sequence

import numpy as np
import pandas as pd
from matplotlib import colors, patches

from .. import selection
from ..errors import InputError, unknown_name
from ..pair import Array
from ..results import Results
from ..stability import verdicts
from . import style

_UNSTABLE_SHADES = ("#FDD9B0", "#FDB06E", "#F5812F", "#D55E00", "#9C3D03", "#5E2403")


def parameter_map(results: Results, cases: pd.DataFrame | None = None, ax: Any = None,
                  column: str = "period", axes: tuple[str, str] | None = None) -> Any:
    """A column of the finest cases over two swept parameters; `"unstable"` maps the stability.

    Where several orbits share a cell, the one on the first branch and crossing is shown. Cells
    without an orbit are grey.
    """
    cases = results.cases if cases is None else cases
    names = _two_axes(results, cases, axes)
    ax = style.axes(ax)
    x, y = (results.column(name) for name in names)
    xs, ys = np.unique(cases[x]), np.unique(cases[y])
    best = selection.finest(results, cases)
    best = best.sort_values([*results.branch_columns, "crossing"], kind="stable")
    best = best.drop_duplicates([x, y])
    grid = np.full((len(ys), len(xs)), np.nan)
    grid[np.searchsorted(ys, best[y]), np.searchsorted(xs, best[x])] = best[column]
    ax.grid(False)
    edges = _cell_edges(xs, ax.set_xscale), _cell_edges(ys, ax.set_yscale)
    key = {"no orbit": "#dddddd"} if np.isnan(grid).any() else {}
    if column == "unstable":
        shades = {"stable": style.COLORS[5], "unstable": style.COLORS[1]}
        ax.pcolormesh(*edges, verdicts(grid), vmin=0, vmax=1,
                      cmap=colors.ListedColormap(list(shades.values())), rasterized=True)
        style.legend_beside(ax, handles=[patches.Patch(color=shade, label=name)
                                         for name, shade in {**shades, **key}.items()])
    else:
        cells = ax.pcolormesh(*edges, grid, cmap="viridis", rasterized=True)
        ax.figure.colorbar(cells, ax=ax, label="period T" if column == "period" else column)
    ax.set(xlabel=style.symbol(names[0]), ylabel=style.symbol(names[1]), facecolor="#dddddd")
    return ax


def stability_chart(results: Results, equilibria: pd.DataFrame | None = None, ax: Any = None,
                    column: str = "unstable", axes: tuple[str, str] | None = None) -> Any:
    """The number of unstable roots over two swept parameters, or with `"growth"` the real part of
    the rightmost root.

    Where several equilibria share a cell, the most stable one is shown.
    """
    table = results.equilibria if equilibria is None else equilibria
    if table.empty:
        raise InputError(f"{results.path} has no equilibria; run with [stability] roots")
    if column not in ("unstable", "growth"):
        raise unknown_name("quantity", column, ["unstable", "growth"])
    names = _two_axes(results, table, axes)
    ax = style.axes(ax)
    (xs, across), (ys, up) = (np.unique(table[results.column(name)], return_inverse=True)
                              for name in names)
    values = table["unstable"].where(table["unstable"] >= 0)
    if column == "growth":
        values = np.real(selection.column_named(table, "root_1"))
    grid = np.full((len(ys), len(xs)), np.nan)
    np.fmin.at(grid, (up, across), np.asarray(values, dtype=float))
    ax.grid(False)
    edges = _cell_edges(xs, ax.set_xscale), _cell_edges(ys, ax.set_yscale)
    (_draw_counts if column == "unstable" else _draw_growth)(ax, edges, grid)
    ax.set(xlabel=style.symbol(names[0]), ylabel=style.symbol(names[1]), facecolor="#dddddd")
    return ax


def _draw_counts(ax: Any, edges: tuple[Array, Array], grid: Array) -> None:
    counts = np.unique(grid[grid > 0]).astype(int)
    names = [f"{count} unstable" for count in counts[:len(_UNSTABLE_SHADES)]]
    if len(counts) > len(names):
        names[-1] = f"{counts[len(names) - 1]} or more"
    shades = dict(zip(["stable", *names], [style.COLORS[5], *_UNSTABLE_SHADES]))
    levels = np.minimum(np.searchsorted(counts, grid, side="right"), len(names))
    ax.pcolormesh(*edges, np.where(np.isnan(grid), np.nan, levels), vmin=-0.5,
                  vmax=len(shades) - 0.5, cmap=colors.ListedColormap(list(shades.values())),
                  rasterized=True)
    if np.isnan(grid).any():
        shades["none, or not known"] = "#dddddd"
    style.legend_beside(ax, handles=[patches.Patch(color=shade, label=name)
                                     for name, shade in shades.items()])


def _draw_growth(ax: Any, edges: tuple[Array, Array], grid: Array) -> None:
    reach = np.nanmax(np.abs(grid), initial=0) or 1
    low, high = np.nanmin(grid, initial=0), np.nanmax(grid, initial=0)
    cells = ax.pcolormesh(*edges, grid, cmap="RdBu_r", rasterized=True,
                          norm=colors.TwoSlopeNorm(0, low or -reach, high or reach))
    bar = ax.figure.colorbar(cells, ax=ax, label="Re λ of the rightmost root")
    bar.ax.set_yscale("linear")


def _two_axes(results: Results, table: pd.DataFrame,
              chosen: tuple[str, str] | None) -> Sequence[str]:
    names = chosen or selection.varying(results, table)
    if len(names) != 2:
        raise InputError(f"a map needs exactly two parameters that vary, not {len(names)}; "
                         "select values for any others")
    return names


def is_logarithmic(values: Any) -> bool:
    """Whether sorted, distinct values are spread more like powers than like multiples."""
    return bool(len(values) > 2 and values[0] > 0 and values[-1] > 50 * values[0]
                and np.median(values) < 0.2 * values[-1])


def _cell_edges(values: Array, set_scale: Any) -> Array:
    logarithmic = is_logarithmic(values)
    if logarithmic:
        set_scale("log")
    v = np.log(values) if logarithmic else values
    middles = (v[1:] + v[:-1]) / 2
    edges = np.concatenate([[2 * v[0] - middles[0]], middles, [2 * v[-1] - middles[-1]]])
    return np.asarray(np.exp(edges) if logarithmic else edges)
