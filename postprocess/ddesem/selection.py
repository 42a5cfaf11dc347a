"""Choosing among the cases of a sweep: by value, by orbit, and a few that stand for all."""

from __future__ import annotations

from typing import Any, Mapping, Sequence, TypeVar

import numpy as np
import pandas as pd

from .errors import InputError, unknown_name
from .sweep import Sweep

SOLVED = ("converged", "inaccurate")

Item = TypeVar("Item")


def matching(table: pd.DataFrame, where: Mapping[str, Any], rtol: float = 1e-9,
             atol: float = 0.0) -> pd.DataFrame:
    """The rows of `table` that meet every condition; see `Results.select`."""
    keep = np.ones(len(table), dtype=bool)
    for name, wanted in where.items():
        column = column_named(table, name)
        choices = [wanted] if isinstance(wanted, (str, slice)) else np.ravel(wanted).tolist()
        hit = np.zeros(len(table), dtype=bool)
        for choice in choices:
            hit |= _matches(column, choice, rtol, atol)
        keep &= hit
    return table[keep]


def narrowed(table: pd.DataFrame, conditions: Sequence[tuple[str, Any]]) -> pd.DataFrame:
    """The rows that meet those of the conditions for which the table has a column."""
    for name, wanted in conditions:
        if {name, f"parameters/{name}"} & set(table):
            table = matching(table, {name: wanted})
    return table


def varying(results: Sweep, table: pd.DataFrame) -> list[str]:
    """The swept parameters that have several values in the table."""
    return [name for name in results.swept
            if len(table) and table[results.column(name)].nunique() > 1]


def middle_slice(results: Sweep, table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """The rows at a middle value of each named parameter."""
    for column in map(results.column, names):
        values = np.unique(table[column])
        table = table[table[column] == values[len(values) // 2]]
    return table


def column_named(table: pd.DataFrame, name: str) -> pd.Series:
    """A column, or the index for `row`. A parameter answers with and without `parameters/`."""
    if name == "row":
        return table.index.to_series()
    for spelling in (name, f"parameters/{name}", name.removeprefix("parameters/")):
        if spelling in table:
            return table[spelling]
    raise unknown_name("column", name, table.columns)


def _matches(column: pd.Series, wanted: Any, rtol: float, atol: float) -> Any:
    if column.dtype.kind not in "fiu":
        if column.dtype == "category" and wanted not in list(column.cat.categories):
            raise unknown_name(column.name, str(wanted), column.cat.categories)
        return (column == wanted).to_numpy()
    ends = (wanted.start, wanted.stop) if isinstance(wanted, slice) else (wanted, wanted)
    try:
        low = -np.inf if ends[0] is None else float(ends[0])
        high = np.inf if ends[1] is None else float(ends[1])
    except (TypeError, ValueError):
        raise InputError(f"{column.name} holds numbers, and {wanted!r} is not one") from None
    # A range that passes through 0 misses it by the rounding error of quad precision.
    slack = [atol + (rtol * abs(end) or 1e-30 * column.abs().max()) for end in (low, high)]
    return column.between(low - slack[0], high + slack[1]).to_numpy()


def solved(cases: pd.DataFrame) -> pd.DataFrame:
    """The cases that have an orbit."""
    return cases[cases["status"].isin(SOLVED)]


def in_order(results: Sweep, cases: pd.DataFrame) -> pd.DataFrame:
    """Sorted by orbit, then mesh, which is how people read them."""
    return cases.sort_values(results.orbit_columns + ["L", "m"], kind="stable")


def finest(results: Sweep, cases: pd.DataFrame) -> pd.DataFrame:
    """For each orbit among `cases`, the solved case with the least Err."""
    ranked = solved(cases).sort_values("err", kind="stable")
    return in_order(results, ranked.drop_duplicates(results.orbit_columns))


def same_orbit(results: Sweep, cases: pd.DataFrame, row: int) -> pd.DataFrame:
    """The solved ones among `cases` that are the orbit of `row` on some mesh."""
    keys = cases[results.orbit_columns]
    return solved(cases[(keys == keys.loc[row]).all(axis=1)])


def one_orbit(results: Sweep, cases: pd.DataFrame) -> pd.DataFrame:
    """The solved ones among `cases`, which have to be one orbit on any number of meshes."""
    orbits = finest(results, cases)
    if orbits.empty:
        raise InputError(f"no solved case of {results.path} matches the selection")
    if len(orbits) > 1:
        names = ", ".join(name for name in results.orbit_columns if orbits[name].nunique() > 1)
        raise InputError(f"{len(orbits)} different orbits match; select by {names}")
    return solved(cases)


def spread(items: Sequence[Item], count: int) -> list[Item]:
    """At most `count` of `items`, evenly spaced, with both ends; the last if `count` is 1."""
    if len(items) <= count:
        return list(items)
    return [items[round(i)] for i in np.linspace(len(items) - 1, 0, count)[::-1]]


def representatives(results: Sweep, cases: pd.DataFrame, count: int) -> pd.DataFrame:
    """The finest cases of at most `count` orbits, shared among the branches and crossings."""
    orbits = finest(results, cases)
    if len(orbits) <= count:
        return orbits
    groups = orbits.groupby([*results.branch_columns, "crossing"]).groups
    parts = spread(sorted(groups.items()), count)
    rows: list[int] = []
    for done, part in enumerate(sorted((list(part) for _, part in parts), key=len)):
        rows += spread(part, (count - len(rows)) // (len(parts) - done))
    return in_order(results, orbits.loc[rows])


def by_mesh(cases: pd.DataFrame) -> dict[tuple[int, int], int]:
    """The rows of one orbit by their L and m, with L as the run file has it, before doublings."""
    return dict(zip(zip(cases["L"] // 2**cases["branch"], cases["m"]), cases.index))


def coarse_rows(orbits: Sequence[pd.DataFrame]) -> list[int]:
    """For the cases of each orbit, a row whose mesh points are few enough to be seen.

    That is the L nearest to a dozen and the lowest degree that has the period right to 0.5%, on
    one mesh for all orbits if they have such a one in common.
    """
    choices = []
    for cases in orbits:
        period = cases.sort_values("err")["period"].iloc[0]
        choices.append(by_mesh(cases[(cases["period"] - period).abs() <= 5e-3 * period]))
    common = set(choices[0]).intersection(*choices)
    return [rows[min(common or rows, key=lambda mesh: (abs(np.log(mesh[0] / 12)), mesh))]
            for rows in choices]


def describe(results: Sweep, row: int) -> list[tuple[str, str]]:
    """The names and values that tell the orbit of `row` from the others in the file."""
    cases = results.cases
    facts = [(name, f"{cases.at[row, results.column(name)]:.8g}") for name in results.swept]
    return facts + [(name, str(cases.at[row, name]))
                    for name in (*results.branch_columns, "crossing")
                    if cases.at[row, name] > 0 or name == "branch_id"]
