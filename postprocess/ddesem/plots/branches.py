"""The bifurcation diagram: branches of orbits and curves of equilibria."""

from __future__ import annotations

from typing import Any, Iterable

import numpy as np
import pandas as pd
from matplotlib import lines

from .. import selection
from ..errors import InputError, unknown_name
from ..results import Results
from . import style
from .curves import stretches
from .maps import is_logarithmic as is_logarithmic, parameter_map as parameter_map  # noqa: F401
from .markers import mark_bifurcations

#: The name and the line of each verdict of `stretches`.
_STABILITY: dict[bool | None, tuple[str, dict[str, Any]]] = {
    False: ("stable", {"linestyle": "-"}), True: ("unstable", {"linestyle": "--"}),
    None: ("stability not known", {"linestyle": ":", "dash_capstyle": "round"})}
_INK = "#333333"
_MOST_FAMILIES = 5
_MOST_NAMED_BRANCHES = 7


def bifurcation_diagram(results: Results, ax: Any = None, quantity: str | None = None,
                        families: list[int] | None = None, legend: bool = True) -> Any:
    """The extrema of a variable with its equilibria, or the `"period"`, along the branches.

    A line is solid where it is stable, dashed where it is unstable, and dotted where that was not
    computed. `families` are rows of `results.families`; by default a few are spread over the sweep.
    """
    quantity = quantity or results.variables[0]
    if quantity not in (*results.variables, "period"):
        raise unknown_name("quantity", quantity, [*results.variables, "period"])
    present = drawable_families(results, with_equilibria=quantity != "period")
    if results.continued is None or not present:
        raise InputError(f"{results.path} has no branch to draw")
    shown = selection.spread([f for f in present if families is None or f in families],
                             _MOST_FAMILIES)
    diagram = _Diagram(results, style.axes(ax), results.continued, quantity, shown)
    diagram.draw_orbits()
    if quantity != "period":
        diagram.draw_equilibria()
    return diagram.finish(legend)


def drawable_families(results: Results, with_equilibria: bool = True) -> list[int]:
    """Those that have a branch of orbits, or a curve of equilibria."""
    tables = [results.branch, *[results.equilibrium_branch] * with_equilibria]
    return sorted({int(family) for table in tables if len(table) > 1
                   for family in table["family"].unique()})


class _Diagram:
    def __init__(self, results: Results, ax: Any, continued: str, quantity: str,
                 families: list[int]) -> None:
        self.results, self.ax, self.quantity, self.families = results, ax, quantity, families
        self.continued, self.x = continued, results.column(continued)
        self.handles: dict[str, Any] = {}
        self.verdicts: set[bool | None] = set()
        self.special: list[tuple[str, float, float, float]] = []  # Type, x and two heights
        self.has_orbits = False

    def draw_orbits(self) -> None:
        points = self._shown(self.results.branch)
        if points.empty:
            return
        self.has_orbits = True
        special = self._shown(self.results.bifurcations, like=points)
        ys = [f"{end}_{self.quantity}" for end in ("max", "min")]
        ys = ["period"] if self.quantity == "period" else ys
        extrema = [f"{end}_{name}" for end in ("min", "max") for name in self.results.variables]
        is_ambiguous = points.groupby(["family", "branch"])["branch_id"].nunique().max() > 1
        count = points["branch_id"].nunique()
        for i, (identity, branch) in enumerate(points.groupby("branch_id")):
            if len(branch) < 2:
                continue
            color = self._color(branch, style.color(i % (len(style.COLORS) - 1)))
            cases = selection.finest(self.results, self.results.select(branch_id=identity))
            accurate = cases[cases.get("relative_err", cases["err"]) < 1e-4]
            own = special[(special["branch_id"] == identity) & (special["type"] != "homoclinic")]
            self._draw(stretches(branch, own, accurate, [self.x, "period", *extrema]), ys, color)
            if len(self.families) == 1 and 1 < count < _MOST_NAMED_BRANCHES:
                self._name(f"branch_id {identity}" if is_ambiguous
                           else f"branch {branch['branch'].iloc[0]}", color)
        if self.quantity == "period":  # That of a homoclinic orbit is infinite.
            special = special[special["type"] != "homoclinic"]
        self._note(special, ys)

    def draw_equilibria(self) -> None:
        points = self._shown(self.results.equilibrium_branch)
        if points.empty:
            return
        special = self._shown(self.results.equilibrium_bifurcations, like=points)
        ys = [f"state_{self.quantity}"]
        places = [self.x, *(f"state_{name}" for name in self.results.variables)]
        for identity, curve in points.groupby("curve"):
            if len(curve) > 1:
                own = special[special["curve"] == identity]
                self._draw(stretches(curve, own, curve.iloc[:0], places), ys,
                           self._color(curve, _INK), linewidth=0.9 if self.has_orbits else 1.4)
        if self.has_orbits:
            self._name("equilibria", _INK, linewidth=0.9)
            # The curve of equilibria has the Hopf points in which the orbits start.
            hopf = special.loc[special["type"] == "hopf", self.x].to_numpy()
            self.special = [point for point in self.special if point[0] != "hopf"
                            or not np.isclose(hopf, point[1], rtol=1e-4, atol=0).any()]
        self._note(special, ys)

    def finish(self, legend: bool) -> Any:
        for verdict, (name, line) in _STABILITY.items():
            if verdict in self.verdicts:
                self._name(name, style.GREY, **line)
        self.ax.margins(y=0.12)
        places = np.array([point[1:] for point in self.special]).reshape(-1, 3)
        self.handles.update(mark_bifurcations(self.ax, [point[0] for point in self.special],
                                              places[:, 0], places[:, 1:]))
        label = "min and max of " * self.has_orbits + style.symbol(self.quantity)
        self.ax.set(xlabel=style.symbol(self.continued),
                    ylabel="period T" if self.quantity == "period" else label)
        if legend and self.handles:
            style.legend_beside(self.ax, handles=list(self.handles.values()),
                                labels=list(self.handles))
        return self.ax

    def _shown(self, table: pd.DataFrame, like: pd.DataFrame | None = None) -> pd.DataFrame:
        if table.empty:
            return table if like is None else like.iloc[:0].assign(type="")
        return table[table["family"].isin(self.families)]

    def _color(self, points: pd.DataFrame, otherwise: str) -> str:
        """Of several families, each has a colour and a line in the legend."""
        if len(self.families) == 1:
            return otherwise
        family = points["family"].iloc[0]
        color = style.color(self.families.index(family))
        others = [name for name in self.results.swept if name != self.continued]
        self._name(style.setting_label(self.results, self.results.families.loc[family], others),
                   color)
        return color

    def _name(self, name: str, color: str, **line: Any) -> None:
        self.handles[name] = lines.Line2D([], [], color=color, **line)

    def _draw(self, parts: Iterable[tuple[bool | None, pd.DataFrame]], ys: list[str], color: str,
              **line: Any) -> None:
        for verdict, curve in parts:
            self.verdicts.add(verdict)
            self.ax.plot(curve[self.x].to_numpy(), curve[ys].to_numpy(), color=color,
                         **_STABILITY[verdict][1], **line)

    def _note(self, special: pd.DataFrame, ys: list[str]) -> None:
        self.special += zip(special["type"], special[self.x], special[ys[0]], special[ys[-1]])
