"""Plots of one orbit on many meshes. `cases` is a selection that holds just that orbit."""

from __future__ import annotations

from typing import Any, Iterator

import numpy as np
import pandas as pd
from matplotlib import ticker

from .. import convergence as study
from .. import selection
from ..decay import Law
from ..results import Results
from . import style

_AXIS = {"m": "degree m", "L": "intervals L"}
_MOST_CURVES = 6


def _curves(results: Results, cases: pd.DataFrame | None,
            against: str) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """A label, the cases and a line style for each of a few values of the other mesh number."""
    cases = selection.one_orbit(results, results.cases if cases is None else cases)
    fixed = "L" if against == "m" else "m"
    values = sorted(cases[fixed].unique())
    if against == "L":  # High degrees reach the floor at once, and show no order.
        fits = study.orders(results, cases)
        values = sorted(fits["m"][fits["points"] == fits["points"].max()]) or values
    for i, value in enumerate(selection.spread(values, _MOST_CURVES)):
        look = {"color": style.color(i), "marker": style.marker(i), "markersize": 3,
                "linewidth": 0.9}
        yield f"{fixed} = {value}", cases[cases[fixed] == value].sort_values(against), look


def _label_axes(ax: Any, against: str, label: str, values: Any) -> None:
    ax.set(xlabel=_AXIS[against], ylabel=label, yscale="log")
    if against == "m":
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        return
    ax.set_xscale("log")
    ax.xaxis.set_minor_locator(ticker.NullLocator())
    ticks: list[int] = []
    sizes = sorted(set(values))
    for size in sizes:
        if not ticks or size / ticks[-1] >= (sizes[-1] / sizes[0])**0.11:
            ticks.append(size)
    ax.set_xticks(ticks, [str(size) for size in ticks])


def convergence(results: Results, cases: pd.DataFrame | None = None, ax: Any = None,
                against: str = "m") -> Any:
    """Err against m for each L with the rate η, or against L for each m with the order.

    Dashed lines are the fits. Hollow points lie on the rounding floor and are not fitted.
    """
    ax = style.axes(ax)
    seen: list[int] = []
    for label, curve, look in _curves(results, cases, against):
        fitted = study.above_floor(results, curve)
        fits = (study.rates if against == "m" else study.orders)(results, curve)
        if not fits.empty:
            slope = fits["fitted_eta" if against == "m" else "fitted_order"].iloc[0]
            label += (f",  η = {slope:.2f}" if against == "m" else f",  order {slope:.1f}")
            x = fitted["m"] if against == "m" else np.log(fitted["L"])
            line = np.exp(np.log(fitted["err"]).mean() - slope * (x - x.mean()))
            ax.plot(fitted[against], line, "--", color=look["color"], linewidth=0.8, alpha=0.7)
        ax.plot(curve[against], curve["err"], **look, markerfacecolor="white", markeredgewidth=0.6)
        ax.plot(fitted[against], fitted["err"], **look, label=label)
        seen += list(curve[against])
    _label_axes(ax, against, "Err", seen)
    style.legend_beside(ax)
    return ax


def condition(results: Results, cases: pd.DataFrame | None = None, ax: Any = None,
              against: str = "m", column: str = "condition") -> Any:
    """The condition number of the Jacobian, or with `column` the `stability_constant`."""
    ax = style.axes(ax)
    seen: list[int] = []
    for label, curve, look in _curves(results, cases, against):
        ax.plot(curve[against], curve[column], **look, label=label)
        seen += list(curve[against])
    names = {"condition": "condition number", "stability_constant": "stability constant K"}
    _label_axes(ax, against, names.get(column, column), seen)
    style.legend_beside(ax)
    return ax


def errors(results: Results, cases: pd.DataFrame | None = None, ax: Any = None,
           against: str = "m") -> Any:
    """The error against the finest case (solid), and its bound 2·K·T·Err (dashed)."""
    ax = style.axes(ax)
    seen: list[int] = []
    bounded = False
    for label, curve, look in _curves(results, cases, against):
        table = study.errors_against_finest(results, curve)
        if not table.empty:
            ax.plot(table[against], table["error"], **look, label=label)
            ax.plot(table[against], table["error_bound"], "--", color=look["color"], linewidth=0.9,
                    marker="_" if len(table) == 1 else "")
            bounded |= table["error_bound"].notna().any()
        seen += list(curve[against])
    if bounded:
        ax.plot([], [], "--", color=style.GREY, linewidth=0.9, label="bound")
    _label_axes(ax, against, "error in the Lipschitz norm", seen)
    style.legend_beside(ax)
    return ax


def law_misfits(cases: pd.DataFrame, laws: list[Law], ax: Any = None) -> Any:
    """By how many digits the Err of `cases`, which share one L, lies above each fitted law."""
    ax = style.axes(ax)
    for i, law in enumerate(laws):
        ax.plot(cases["m"], np.log10(cases["err"] / law(cases["m"])), color=style.color(i),
                marker=style.marker(i), markersize=2.5, linewidth=0.9)
    ax.axhline(0, color=style.GREY, linewidth=0.7)
    # A law that misses by far may leave the frame; the others are what has to be told apart.
    reach = 3.5 * sorted(law.rms for law in laws)[-min(2, len(laws))] or 1
    ax.set(xlabel=_AXIS["m"], ylabel="log₁₀(Err / fit)", ylim=(-reach, reach))
    return ax


def laws(cases: pd.DataFrame, laws: list[Law], ax: Any = None) -> Any:
    """The Err of `cases`, which share one L, with the laws fitted to it."""
    ax = style.axes(ax)
    m = np.linspace(cases["m"].min(), cases["m"].max(), 200)
    for i, law in enumerate(laws):
        words = [word.replace("-", "−") for word in law.formula.split(" ")]
        ax.plot(m, law(m), color=style.color(i), linewidth=1, label=" ".join(map(_raised, words)))
    ax.plot(cases["m"], cases["err"], "o", color="black", markersize=2.2)
    _label_axes(ax, "m", "Err", cases["m"])
    ax.set_ylim(cases["err"].min() / 10, cases["err"].max() * 10)
    ax.legend(loc="upper right", fontsize=8)
    return ax


def _raised(word: str) -> str:
    base, caret, power = word.partition("^")
    if not caret:
        return word
    number = power.rstrip(")")
    return rf"{base}$^{{\mathrm{{{number.replace('−', '-')}}}}}${power[len(number):]}"
