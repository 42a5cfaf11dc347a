"""The set of figures that a results file supports, and what goes into each."""

from __future__ import annotations

import math
import warnings
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Callable, Iterator, Sequence

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import font_manager
from matplotlib.figure import Figure

from . import convergence, decay, plots, selection
from .circle_map import CircleMap
from .equilibrium_figures import chart_figure, roots_figure
from .errors import InputError, unknown_name
from .output import SIGNATURE
from .plots import style
from .plots.branches import drawable_families
from .plots.layout import finish_stack, panels, stack
from .plots.maps import is_logarithmic
from .results import Results
from .stability import count_text, verdicts

CAPTIONS = {
    "profiles": "One period of the orbits. Circles are mesh points.",
    "convergence": "Err against the degree. Dashed lines are fits of exp(−ηm); hollow points lie "
                   "on the rounding floor and are not fitted.",
    "order": "Err against the number of intervals, with the fitted order.",
    "error": "The error against the finest case, and its bound 2·K·T·Err.",
    "condition": "The 2-norm condition number of the Jacobian.",
    "circle_map": "The circle map f(s) = s − r/T mod 1 of a state-dependent delay r, and its "
                  "periodic points of the lowest period up to 40.",
    "bifurcation": "The branches: solid where they are stable, dashed where they are unstable, "
                   "and dotted where that was not computed.",
    "roots": "The rightmost characteristic roots of the equilibria. Unstable ones are filled.",
    "chart": "The stability of the equilibria over two parameters. Of several in one cell, the "
             "most stable is shown.",
    "multipliers": "Floquet multipliers and the unit circle.",
    "map": "The orbits over two parameters. Grey cells have none.",
    "sweep": "Period, Err and size of the finest case at each value.",
    "status": "The cases by status.",
    "laws": "Laws of decay fitted to Err, and by how many digits each misses.",
}
_ONLY_ON_REQUEST = ("laws",)
_MOST_ORBITS = 4
_MOST_VARIABLES = 4


@dataclass
class Choices:
    """What the user may choose; the rest follows from the file."""

    cases: pd.DataFrame
    variables: Sequence[str] = ()
    mesh: tuple[int, int] | None = None  #: L and m for the profiles.
    where: Sequence[tuple[str, Any]] = ()  #: What chose the cases; it also applies to equilibria.


@contextmanager
def house_style() -> Iterator[None]:
    """The settings under which figures are made and saved."""
    fallbacks = sorted({font.name for font in font_manager.fontManager.ttflist
                        if "Sans CJK" in font.name})[:1]
    with matplotlib.rc_context({**style.SETTINGS, "font.family": ["DejaVu Sans", *fallbacks]}):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            yield


def save(figure: Figure, target: Any, kind: str, **options: Any) -> None:
    """Writes a png, pdf or svg image, with no date in it so that it can be reproduced."""
    metadata: dict[str, dict[str, str | None]] = {
        "png": {"Software": SIGNATURE}, "pdf": {"Creator": SIGNATURE, "CreationDate": None},
        "svg": {"Creator": SIGNATURE, "Date": None}}
    figure.savefig(target, format=kind, metadata=metadata[kind], **options)


def make_figures(results: Results, choices: Choices,
                 names: Sequence[str] = ()) -> Iterator[tuple[str, Figure]]:
    """Those of the named figures, by default all, for which the file has the data."""
    for name in names:
        if name not in CAPTIONS:
            raise unknown_name("figure", name, CAPTIONS)
    maker = _Maker(results, choices)
    for name in names or [name for name in CAPTIONS if name not in _ONLY_ON_REQUEST]:
        figure = getattr(maker, name)()
        if figure is not None:
            yield name, figure


class _Maker:
    """One method for each figure, which returns None if the file has nothing to show in it."""

    def __init__(self, results: Results, choices: Choices) -> None:
        for name in choices.variables:
            if name not in results.variables:
                raise unknown_name("variable", name, results.variables)
        self.results, self.cases, self.mesh = results, choices.cases, choices.mesh
        self.variables = list(choices.variables or results.variables[:_MOST_VARIABLES])
        self.rows = list(selection.representatives(results, self.cases, _MOST_ORBITS).index)
        self.orbits = {row: selection.same_orbit(results, self.cases, row) for row in self.rows}
        self.varying = selection.varying(results, self.cases)
        self.equilibria = selection.narrowed(results.equilibria, choices.where)

    def profiles(self) -> Figure | None:
        if not self.rows or not self.results.has_profiles:
            return None
        orbits = {row: self.results.orbit(row) for row in self._profile_rows()}
        meshes = {row: f"L = {orbit.L}, m = {orbit.m}" for row, orbit in orbits.items()}
        shared = len(set(meshes.values())) == 1
        # A doubled orbit would hide the others, so each branch has panels of its own.
        branches = sorted(set(self.cases.loc[list(orbits), "branch"]))
        variables = self.variables[:math.ceil(len(self.variables) / len(branches))]
        count = len(branches) * len(variables)
        figure, axes = stack(count, 2.2 if count == 1 else 1.5)
        handles = []
        for i, (row, orbit) in enumerate(orbits.items()):
            lines = [style.orbit_label(self.results, row), f"T = {orbit.period:.6g}",
                     "" if shared else meshes[row]]
            first = branches.index(self.cases.at[row, "branch"]) * len(variables)
            for ax, variable in zip(axes[first:], variables):
                plots.orbit(orbit, ax, variable, color=style.color(i),
                            label="\n".join(filter(None, lines)))
            handles.append(axes[first].get_legend_handles_labels()[0][-1])
        axes[0].set_title(meshes[next(iter(orbits))] if shared else "")
        style.legend_beside(axes[0], handles=handles, labelspacing=0.9)
        if count > 1:  # A tall legend must not stretch the first panel alone.
            width = axes[0].get_legend().get_window_extent().width / figure.dpi + 0.2
            axes[0].get_legend().remove()
            figure.set_figwidth(5.2 + width)
            edge = 5.2 / figure.get_figwidth()
            figure.get_layout_engine().set(rect=(0, 0, edge, 1))
            figure.legend(handles=handles, loc="center left", bbox_to_anchor=(edge, 0.55),
                          labelspacing=0.9)
        finish_stack(axes)
        return figure

    def _profile_rows(self) -> list[int]:
        if self.mesh is None:
            return selection.coarse_rows(list(self.orbits.values()))
        meshes = {row: selection.by_mesh(cases) for row, cases in self.orbits.items()}
        for row, rows in meshes.items():
            if self.mesh not in rows:
                facts = ", ".join(map(" = ".join, selection.describe(self.results, row)))
                raise InputError(f"no solved case has L = {self.mesh[0]} and m = {self.mesh[1]}"
                                 + (f" at {facts}" if facts else "") + "; 'table' lists the meshes")
        return [rows[self.mesh] for rows in meshes.values()]

    def _study(self, plot: Callable[..., Any], against: str,
               wanted: Callable[[pd.DataFrame], Any] = len) -> Figure | None:
        """A panel for each orbit that has `against` at several values."""
        fixed = "L" if against == "m" else "m"
        rows = [row for row, cases in self.orbits.items()
                if cases.groupby(fixed)[against].nunique().max() > 1 and wanted(cases)]
        if not rows:
            return None
        figure, axes = panels(len(rows), 6.0 if len(rows) == 1 else 4.9, 3.4)
        for ax, row in zip(axes, rows):
            plot(self.results, self.orbits[row], ax, against)
            ax.set_title(style.orbit_label(self.results, row))
        return figure

    def _either_study(self, plot: Callable[..., Any],
                      wanted: Callable[[pd.DataFrame], Any]) -> Figure | None:
        return self._study(plot, "m", wanted) or self._study(plot, "L", wanted)

    def convergence(self) -> Figure | None:
        return self._study(plots.convergence, "m", lambda cases: (cases["err"] > 0).any())

    def order(self) -> Figure | None:
        return self._study(plots.convergence, "L", lambda cases: (cases["err"] > 0).any())

    def error(self) -> Figure | None:
        if not self.results.has_profiles:
            return None
        return self._either_study(plots.errors, lambda cases: (
            convergence.above_floor(self.results, cases)["err"].max() > 10 * cases["err"].min()))

    def condition(self) -> Figure | None:
        if "condition" not in self.cases:
            return None
        return self._either_study(plots.condition,
                                  lambda cases: np.isfinite(cases["condition"]).any())

    def laws(self) -> Figure | None:
        fits = [(row, curve) for row, cases in self.orbits.items()
                for _, curve in convergence.above_floor(self.results, cases).groupby("L")
                if len(curve) >= decay.LEAST_POINTS]
        fits = selection.spread(fits, _MOST_ORBITS)
        if not fits:
            return None
        columns, rows = min(len(fits), 2), math.ceil(len(fits) / 2)
        figure = Figure(figsize=(4.6 * columns, 4.4 * rows), layout="constrained")
        grid = figure.add_gridspec(2 * rows, columns, height_ratios=(2, 1) * rows)
        for i, (row, curve) in enumerate(fits):
            top = figure.add_subplot(grid[i // 2 * 2, i % 2])
            bottom = figure.add_subplot(grid[i // 2 * 2 + 1, i % 2], sharex=top)
            top.tick_params(labelbottom=False)
            curve = curve.sort_values("m")
            laws = decay.decay_laws(curve["m"], curve["err"])
            plots.laws(curve, laws, top)
            plots.law_misfits(curve, laws, bottom)
            title = [style.orbit_label(self.results, row), f"L = {curve['L'].iloc[0]}"]
            top.set(xlabel="", title=", ".join(filter(None, title)))
        figure.align_ylabels()
        return figure

    def circle_map(self) -> Figure | None:
        if not self.rows or "profiles/delays" not in self.results.file:
            return None
        orbits = [self.results.orbit(row) for row in self.rows]
        count = min(self.results.file["profiles/delays"].shape[1], 3)
        maps = [[CircleMap(orbit, delay) for orbit in orbits] for delay in range(count)]
        points = [[circle.periodic_points() for circle in circles] for circles in maps]
        # Beside the map itself goes the iterate whose fixed points are the first periodic ones.
        iterated = [next((i for i, found in enumerate(row) if found and found.period > 1), None)
                    for row in points]
        columns = 1 if all(i is None for i in iterated) else 2
        figure, axes = panels(count * columns, 3.9, 4.1 + 0.15 * len(orbits),
                              2 if columns == 2 else count)
        for delay, i in enumerate(iterated):
            self._draw_circle_maps(axes[delay * columns], delay, maps[delay], points[delay])
            found = None if i is None else points[delay][i]
            if i is not None and found:
                ax = axes[delay * columns + 1]
                plots.circle_map(maps[delay][i], ax, found.period, color=style.color(i))
                plots.periodic_points(found, ax)
                title = [f"iterate {found.period}", style.orbit_label(self.results, self.rows[i])]
                ax.set_title(", ".join(filter(None, title)))
                ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
            elif columns == 2:
                axes[delay * columns + 1].remove()
        return figure

    def _draw_circle_maps(self, ax: Any, delay: int, maps: list[CircleMap],
                          points: list[Any]) -> None:
        for i, (row, circle, found) in enumerate(zip(self.rows, maps, points)):
            fact = f"points of period {found.period}" if found else "no period up to 40"
            label = ": ".join(filter(None, [style.orbit_label(self.results, row), fact]))
            plots.circle_map(circle, ax, color=style.color(i), label=label)
        handles = ax.get_legend_handles_labels()
        for found in points:
            if found and found.period == 1:
                plots.periodic_points(found, ax)
        ax.legend(*handles, loc="upper center", bbox_to_anchor=(0.5, -0.16))
        names = self.results.delays
        ax.set_title(f"r = {style.plain(names[delay], 44)}" if names else f"delay {delay + 1}")

    def bifurcation(self) -> Figure | None:
        chosen = self.cases if len(self.cases) else self.equilibria
        families = drawable_families(self.results)
        if len(chosen):
            families = sorted(set(families) & set(chosen["family"].unique()))
        if self.results.continued is None or not families:
            return None
        has_orbits = set(families) & set(drawable_families(self.results, with_equilibria=False))
        quantities = [*self.variables[:3], *["period"] * bool(has_orbits)]
        figure, axes = stack(len(quantities), 1.9)
        for ax, quantity in zip(axes, quantities):
            plots.bifurcation_diagram(self.results, ax, quantity, families, legend=ax is axes[0])
        figure.set_figwidth(7.2 if axes[0].get_legend() else 6.0)
        finish_stack(axes)
        return figure

    def roots(self) -> Figure | None:
        return roots_figure(self.results, self.equilibria)

    def chart(self) -> Figure | None:
        return chart_figure(self.results, self.equilibria)

    def multipliers(self) -> Figure | None:
        rows = [row for row in self.rows if self.results.multipliers(row).size]
        if not rows:
            return None
        figure, axes = panels(len(rows), 3.4, 3.5, 3 if len(rows) == 3 else 2)
        for ax, row in zip(axes, rows):
            plots.multipliers(self.results.multipliers(row), ax, color=style.color(0))
            count = count_text(self.cases.at[row, "unstable"])
            verdict = "stable" if count == "0" else f"{count} unstable" if count else ""
            ax.set_title(": ".join(filter(None, [style.orbit_label(self.results, row), verdict])))
        return figure

    def map(self) -> Figure | None:
        if len(self.varying) < 2 or not self.rows:
            return None
        cases, fixed = self._slice(self.varying[2:])
        known = "unstable" in cases and np.isfinite(verdicts(cases["unstable"])).any()
        figure, axes = panels(2 if known else 1, 4.9, 3.7)
        for ax, column in zip(axes, ("period", "unstable")):
            plots.parameter_map(self.results, cases, ax, column, (self.varying[0], self.varying[1]))
            ax.set_title(fixed)
        return figure

    def _slice(self, names: list[str]) -> tuple[pd.DataFrame, str]:
        """The cases at a middle value of each named parameter, and a title that says which."""
        solved = selection.middle_slice(self.results, selection.solved(self.cases), names)
        first = solved.iloc[0]
        wanted = {self.results.column(name): first[self.results.column(name)] for name in names}
        return (selection.matching(self.cases, wanted, rtol=0),
                style.setting_label(self.results, first, names))

    def sweep(self) -> Figure | None:
        if not self.varying or not self.rows:
            return None
        name, *others = sorted(self.varying, key=lambda name: name != self.results.continued)
        cases, fixed = self._slice(others)
        best, x = selection.finest(self.results, cases), self.results.column(name)
        if best[x].nunique() < 3:
            return None
        best = best.assign(**{"L*m": best["L"] * best["m"]})
        quantities = {"period": "period T", "err": "Err", "L*m": "points L·m"}
        if best["L*m"].nunique() == 1 or len(best) < len(selection.solved(cases)):
            del quantities["L*m"]
        figure, axes = stack(len(quantities), 1.5)
        # Across families every point has a `branch_id` of its own.
        keys = self.results.branch_columns if best["family"].nunique() == 1 else ["branch"]
        keys = [*keys, "crossing"]
        for i, (values, part) in enumerate(best.groupby(keys)):
            for ax, (column, label) in zip(axes, quantities.items()):
                ax.plot(part[x], part[column], style.marker(i), color=style.color(i),
                        markersize=3.5 if len(best) < 60 else 1.8,
                        label=", ".join(f"{key} {value}" for key, value in zip(keys, values)))
                ax.set(xlabel=style.symbol(name), ylabel=label)
        axes[0].set(title=fixed, xscale="log" if is_logarithmic(np.unique(best[x])) else "linear")
        digits = np.log10(best["err"][best["err"] > 0])
        if len(digits):
            axes[1].set(yscale="log", ylim=10**np.array([np.floor(digits.min() - 0.05),
                                                         np.ceil(digits.max() + 0.05)]))
            axes[1].tick_params(axis="y", which="minor", labelleft=False)
        if len(axes[0].lines) > 1:
            style.legend_beside(axes[0])
            figure.set_figwidth(7.2)
        finish_stack(axes)
        return figure

    def status(self) -> Figure | None:
        is_expected = len(self.cases) or "equilibria" in self.results.groups
        if is_expected and (self.cases["status"] == "converged").all():
            return None
        counts = self.cases["status"].value_counts(sort=False)
        figure, (ax,) = panels(1, 5.0, 2.4)
        shades = [style.color(0 if name == "converged" else 1) for name in counts.index]
        ax.bar_label(ax.barh(list(counts.index), counts, color=shades),
                     [f"{count:,}" for count in counts], padding=3)
        ax.set(xlabel="cases", xlim=(0, 1.15 * max(1, counts.max())))
        ax.locator_params(axis="x", integer=True, nbins=5)
        ax.invert_yaxis()
        ax.grid(False, axis="y")
        return figure
