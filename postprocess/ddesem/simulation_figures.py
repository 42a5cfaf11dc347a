"""The figures of a file of time series."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from . import plots, selection
from .errors import InputError, unknown_name
from .pair import Array
from .plots import style
from .plots.layout import finish_stack, panels, stack
from .plots.maps import is_logarithmic
from .simulation import Simulation
from .simulation_tables import blocks, parameter_column

CAPTIONS = {
    "series": "The solutions against time.",
    "portrait": "Delay or phase portraits. The dot is the end of the run.",
    "extrema": "The local minima and maxima in the second half of each complete run, or its last "
               "value if it has none.",
}
_MOST_RUNS = 4
_MOST_VARIABLES = 4
_MOST_COLUMNS = 3
_MOST_EXTREMA = 400  # Of one run
_LEAST_VALUES_FOR_EXTREMA = 5


@dataclass
class Choices:
    runs: pd.DataFrame
    variables: Sequence[str] = ()
    lag: float | None = None  #: Asks for delay portraits with it.


def make_figures(simulation: Simulation, choices: Choices,
                 names: Sequence[str] = ()) -> Iterator[tuple[str, Figure]]:
    """Those of the named figures, by default all, for which the file has the data."""
    for name in names:
        if name not in CAPTIONS:
            raise unknown_name("figure of a simulation", name, CAPTIONS)
    maker = _Maker(simulation, choices)
    for name in (names or CAPTIONS) if maker.shown else ():
        figure = getattr(maker, name)()
        if figure is not None:
            yield name, figure


def natural_lag(simulation: Simulation, row: int, series: pd.Series) -> float:
    """The first constant delay of the variable that fits twice into the series. Failing that, the
    time after which the series is no longer correlated with itself."""
    series = series.dropna()
    span = series.index[-1] - series.index[0]
    text = re.sub(r"[#;].*", "", simulation.run_file)
    pattern = rf"(?<!\w){re.escape(str(series.name))}\s*\(\s*t\s*-\s*([\w.]+)\s*\)"
    for delay in re.findall(pattern, text):
        is_number = re.fullmatch(r"\d+\.?\d*|\.\d+", delay)
        lag = (simulation.parameters[delay][row] if delay in simulation.parameters
               else float(delay) if is_number else 0)
        if 0 < lag <= span / 2:
            return float(lag)
    even = np.interp(np.linspace(0, span, len(series)), series.index - series.index[0], series)
    even = (even - even.mean()) / (np.abs(even).max() or 1)
    correlation = np.fft.irfft(np.abs(np.fft.rfft(even, 2 * len(even)))**2)[:len(even)]
    return float(span * max(1, int((correlation <= 0).argmax())) / len(even))


def local_extrema(t: Array, y: Array) -> Array:
    """Those of the parabolas through three samples around each; the last value if none."""
    slopes = np.diff(y) / np.diff(t)
    i = np.flatnonzero((slopes[:-1] != 0) & (np.sign(slopes[:-1]) != np.sign(slopes[1:])))
    curvature = (slopes[i + 1] - slopes[i]) / (t[i + 2] - t[i])
    slope = slopes[i] + curvature * (t[i + 1] - t[i])
    return np.asarray(y[i + 1] - slope * (slope / curvature) / 4 if len(i) else y[-1:])


class _Maker:
    """One method for each figure, which returns None if the file has nothing to show in it."""

    def __init__(self, simulation: Simulation, choices: Choices) -> None:
        for name in choices.variables:
            if name not in simulation.variables:
                raise unknown_name("variable", name, simulation.variables)
        self.simulation, self.lag = simulation, choices.lag
        self.variables = list(choices.variables or simulation.variables[:_MOST_VARIABLES])
        self.runs = choices.runs[choices.runs["status"] != "pending"]
        self.shown = {row: simulation.series(row)
                      for row in selection.spread(self.runs.index, _MOST_RUNS)}

    def series(self) -> Figure:
        if len(self.shown) == 1:
            variables = self.variables
            figure, axes = stack(len(variables), 2.0 if len(variables) == 1 else 1.3)
            grid = [axes]
            finishing = axes
        else:
            variables = self.variables[:_MOST_COLUMNS]
            figure, axes = panels(len(self.shown) * len(variables), 2.4 + 4.2 / len(variables), 1.7,
                                  len(variables), sharex=True)
            grid = [axes[i:i + len(variables)] for i in range(0, len(axes), len(variables))]
            finishing = [*axes[:-len(variables)], axes[-1]]
        for (row, series), own in zip(self.shown.items(), grid):
            for k, (ax, variable) in enumerate(zip(own, variables)):
                plots.time_series(series, ax, variable, color=style.color(k), linewidth=1.0)
            own[0].set_title(self._title(row), loc="left")
        finish_stack(finishing)
        figure.align_ylabels()
        return figure

    def portrait(self) -> Figure | None:
        first = self.variables[0]
        shown = {row: series for row, series in self.shown.items() if series[first].count() > 3}
        if not shown:
            return None
        span = self.simulation.t[-1] - self.simulation.t[0]
        if self.lag is not None and self.lag >= span:
            raise InputError(f"--lag {self.lag:g} is too long: the times cover only {span:g}")
        figure, axes = panels(len(shown), 3.6, 3.4, 3 if len(shown) == 3 else 2)
        for ax, (row, series) in zip(axes, shown.items()):
            if self.lag is None and len(self.variables) > 1:
                plots.phase_portrait(series, first, self.variables[1], ax, color=style.color(0))
            else:
                lag = self.lag or natural_lag(self.simulation, row, series[first])
                plots.delay_portrait(series, lag, ax, first, color=style.color(0))
            ax.set_title(self._title(row))
        return figure

    def extrema(self) -> Figure | None:
        runs = self.runs[self.runs["status"] == "complete"]
        swept = sorted(self.simulation.swept,
                       key=lambda name: -len(set(self._column(runs, name))))
        if not swept or len(runs) < _LEAST_VALUES_FOR_EXTREMA:
            return None
        for name in swept[1:]:
            values = np.unique(self._column(runs, name))
            runs = runs[self._column(runs, name) == values[len(values) // 2]]
        x = self._column(runs, swept[0])
        if x.nunique() < _LEAST_VALUES_FOR_EXTREMA:
            return None
        variables = self.variables[:2]
        figure, axes = stack(len(variables), 3.0 if len(variables) == 1 else 2.0)
        late = self.simulation.t >= (self.simulation.t[0] + self.simulation.t[-1]) / 2
        for ax, variable in zip(axes, variables):
            k = self.simulation.variables.index(variable)
            found = [local_extrema(self.simulation.t[late], y[late, k])[-_MOST_EXTREMA:]
                     for _, block in blocks(self.simulation, runs) for y in block]
            ax.plot(np.repeat(x.to_numpy(), list(map(len, found))), np.concatenate(found), ".",
                    color=style.color(0), markersize=4 if len(runs) < 60 else 1.2,
                    markeredgewidth=0, rasterized=True)
            ax.set(xlabel=style.symbol(swept[0]), ylabel=f"extrema of {style.symbol(variable)}")
        axes[0].set(title=self._setting(runs.index[0], swept[1:]),
                    xscale="log" if is_logarithmic(np.unique(x)) else "linear")
        finish_stack(axes)
        return figure

    def _column(self, runs: pd.DataFrame, parameter: str) -> Any:
        return runs[parameter_column(runs, parameter)]

    def _setting(self, row: int, names: Sequence[str]) -> str:
        return ", ".join(f"{style.symbol(name)} = "
                         + f"{self.simulation.parameters[name][row]:g}".replace("-", "−")
                         for name in names)

    def _title(self, row: int) -> str:
        status = self.runs.at[row, "status"]
        parts = [self._setting(row, self.simulation.swept), "" if status == "complete" else status]
        return ": ".join(filter(None, parts))
