"""The tables of a file of time series, for some of its runs."""

from __future__ import annotations

from typing import Iterator

import numpy as np
import pandas as pd

from .errors import unknown_name
from .simulation import Reals, Simulation

NAMES = ("runs", "series")
_VALUES_AT_ONCE = 2**20


def parts_of_table(simulation: Simulation, name: str, runs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The table in parts with the same columns, since all series together may not fit in memory."""
    if name not in NAMES:
        raise unknown_name("table of a simulation", name, NAMES)
    if name == "runs":
        yield runs_table(simulation, runs)
    else:
        for rows, values in blocks(simulation, runs):
            yield _series_table(simulation, runs.loc[rows], values)


def blocks(simulation: Simulation, runs: pd.DataFrame) -> Iterator[tuple[pd.Index, Reals]]:
    """Rows of `runs`, a few at a time, and their values as runs x times x variables."""
    size = max(1, _VALUES_AT_ONCE // (len(simulation.t) * len(simulation.variables)))
    for _, part in runs.groupby(runs.index // size):
        first, last = part.index.min(), part.index.max()
        yield part.index, simulation.read(slice(first, last + 1))[part.index - first]


def runs_table(simulation: Simulation, runs: pd.DataFrame) -> pd.DataFrame:
    """Each run with the last time that it reached, and the extremes of the stored values."""
    measures = [_measures(simulation, rows, values) for rows, values in blocks(simulation, runs)]
    table = runs.join(pd.concat(measures), rsuffix="/series") if measures else runs
    return table[[*table.columns.drop("message"), "message"]].reset_index()


def brief(simulation: Simulation, table: pd.DataFrame) -> pd.DataFrame:
    """A table of runs without the columns that say little."""
    hidden = {"run", *(parameter_column(table, name) for name in simulation.parameters
                       if name not in simulation.swept)}
    hidden |= {f"{end}_{name}" for end in ("min", "max") for name in simulation.variables[2:]}
    if (table["status"] == "complete").all():
        hidden.add("last_time")
    if not table["message"].astype(bool).any():
        hidden.add("message")
    return table[[name for name in table if name not in hidden]]


def parameter_column(runs: pd.DataFrame, name: str) -> str:
    return f"parameters/{name}" if f"parameters/{name}" in runs else name


def _measures(simulation: Simulation, rows: pd.Index, values: Reals) -> pd.DataFrame:
    times = np.where(np.isfinite(values).all(axis=2), simulation.t, np.nan)
    columns = {"last_time": np.fmax.reduce(times, axis=1)}
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    for k, name in enumerate(simulation.variables):
        columns.update({f"min_{name}": low[:, k], f"max_{name}": high[:, k]})
    return pd.DataFrame(columns, rows)


def _series_table(simulation: Simulation, runs: pd.DataFrame, values: Reals) -> pd.DataFrame:
    """A row for each time that a run reached."""
    run, time = np.nonzero(~np.isnan(values).all(axis=2))
    keys = runs[[parameter_column(runs, name) for name in simulation.swept]].iloc[run]
    keys = keys.reset_index(drop=len(simulation) == 1).assign(t=simulation.t[time])
    return keys.join(pd.DataFrame(values[run, time], columns=simulation.variables),
                     rsuffix="/variable")
