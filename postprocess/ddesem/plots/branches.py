"""Plots across a sweep: bifurcation diagrams, and maps over two parameters."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors, lines, patches

from .. import selection
from ..errors import InputError, unknown_name
from ..pair import Array
from ..results import Results
from ..stability import verdicts
from . import style
from .curves import stretches

#: The short label, the full name and the marker of each type of bifurcation.
_TYPES = {"hopf": ("H", "Hopf point", "o"), "fold": ("F", "fold", "^"),
          "period_doubling": ("PD", "period doubling", "s"), "torus": ("T", "torus point", "D"),
          "branch_point": ("BP", "branch point", "v")}
_MOST_FAMILIES = 5
_MOST_LABELS = 12


def bifurcation_diagram(results: Results, ax: Any = None, quantity: str | None = None,
                        families: list[int] | None = None, legend: bool = True) -> Any:
    """The extrema of a variable, or the `"period"`, along the branches.

    Stable orbits are solid and unstable ones dashed; without [stability] all are solid.
    `families` are rows of `results.families`; by default a few are spread over the sweep.
    """
    points = results.branch
    if results.continued is None or points.empty:
        raise InputError(f"{results.path} has no branch to draw")
    quantity = quantity or results.variables[0]
    if quantity not in (*results.variables, "period"):
        raise unknown_name("quantity", quantity, [*results.variables, "period"])
    ax = style.axes(ax)
    x = results.column(results.continued)
    ys = ["period"] if quantity == "period" else [f"max_{quantity}", f"min_{quantity}"]
    present = sorted(points["family"].unique())
    shown = selection.spread([f for f in present if families is None or f in families],
                             _MOST_FAMILIES)
    points = points[points["family"].isin(shown)]
    special = _bifurcations(results, shown)
    handles = {}
    is_ambiguous = points.groupby(["family", "branch"])["branch_id"].nunique().max() > 1
    for i, (identity, branch) in enumerate(points.groupby("branch_id")):
        family, doublings = branch["family"].iloc[0], branch["branch"].iloc[0]
        color = style.color(shown.index(family) if len(shown) > 1 else i)
        _draw_branch(results, ax, branch, special, x, ys, color)
        if len(shown) > 1 or points["branch_id"].nunique() > 1:
            name = f"branch {doublings}" + f", branch_id {identity}" * int(is_ambiguous)
            name = _family_label(results, family) if len(shown) > 1 else name
            handles[name] = lines.Line2D([], [], color=color)
    if np.isfinite(verdicts(points["unstable"])).any():
        handles["stable"] = lines.Line2D([], [], color="#333333")
        handles["unstable"] = lines.Line2D([], [], color="#333333", linestyle="--")
    ax.margins(y=0.12)
    handles.update(_mark_bifurcations(ax, special, x, ys))
    label = "period T" if quantity == "period" else f"min and max of {style.symbol(quantity)}"
    ax.set(xlabel=style.symbol(results.continued), ylabel=label)
    if legend and handles:
        style.legend_beside(ax, handles=list(handles.values()), labels=list(handles))
    return ax


def _bifurcations(results: Results, families: list[int]) -> pd.DataFrame:
    table = results.bifurcations
    if table.empty:
        return results.branch.iloc[:0].assign(type="")
    return table[table["family"].isin(families)]


def _family_label(results: Results, family: int) -> str:
    return ", ".join(f"{style.symbol(name)} = {results.families.at[family, results.column(name)]:g}"
                     for name in results.swept if name != results.continued)


def _draw_branch(results: Results, ax: Any, branch: pd.DataFrame, special: pd.DataFrame,
                 x: str, ys: list[str], color: str) -> None:
    if len(branch) < 2:
        return
    key = {"branch_id": branch["branch_id"].iloc[0]}
    cases = selection.finest(results, results.select(key))
    accurate = cases[cases.get("relative_err", cases["err"]) < 1e-4]
    extrema = [f"{end}_{name}" for end in ("min", "max") for name in results.variables]
    for unstable, curve in stretches(branch, selection.matching(special, key), accurate,
                                     [x, "period", *extrema]):
        ax.plot(curve[x].to_numpy(), curve[ys].to_numpy(), color=color,
                linestyle="--" if unstable else "-")


def _mark_bifurcations(ax: Any, special: pd.DataFrame, x: str, ys: list[str]) -> dict[str, Any]:
    handles = {}
    for kind, group in special.groupby("type", sort=False):
        short, name, marker = _TYPES.get(kind, (style.plain(kind), "", "*"))
        drawn = ax.plot(group[x].to_numpy(), group[ys].to_numpy(), linestyle="", marker=marker,
                        markersize=4.5, color="black", markerfacecolor="white", zorder=4)
        handles[f"{short}: {name}"] = drawn[0]
    if len(special) <= _MOST_LABELS:
        _label_points(ax, [_TYPES.get(kind, ("",))[0] for kind in special["type"]],
                      special[[x, ys[0]]].to_numpy())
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


def parameter_map(results: Results, cases: pd.DataFrame | None = None, ax: Any = None,
                  column: str = "period", axes: tuple[str, str] | None = None) -> Any:
    """A column of the finest cases over two swept parameters; `"unstable"` maps the stability.

    Where several orbits share a cell, the one on the first branch and crossing is shown. Cells
    without an orbit are grey.
    """
    cases = results.cases if cases is None else cases
    names = axes or [name for name in results.swept if cases[results.column(name)].nunique() > 1]
    if len(names) != 2:
        raise InputError(f"a map needs exactly two parameters that vary, not {len(names)}; "
                         "select values for any others")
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
