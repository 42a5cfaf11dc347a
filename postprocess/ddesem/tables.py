"""The tables that `ddesem-post table` prints, as aligned text or as CSV."""

from __future__ import annotations

import csv
import re
from typing import Any, Iterator, Sequence, TextIO

import numpy as np
import pandas as pd

from . import convergence, decay, selection
from .errors import unknown_name
from .pair import all_digits
from .results import Results
from .stability import count_text

TITLES = {
    "cases": "Cases",
    "rates": "Rates: Err = C exp(-eta m) for each L, without the points on the rounding floor",
    "orders": "Orders: Err = C L^-order for each m, without the points on the rounding floor",
    "errors": "Errors against the finest case, in the Lipschitz norm",
    "bifurcations": "Bifurcations",
    "equilibria": "Equilibria",
    "equilibrium_bifurcations": "Bifurcations of equilibria",
    "equilibrium_branch": "Points of the curves of equilibria",
    "equilibrium_curves": "Curves of equilibria",
    "branch": "Points of the continuation",
    "branches": "Branches",
    "families": "Families",
    "laws": "Laws fitted to Err; rms is the misfit in decimal digits",
}
_STUDIES = ("rates", "orders", "errors")
OF_EQUILIBRIA = ("equilibria", "equilibrium_bifurcations")
_ORBITS_STUDIED = 4
_ESTIMATES = ("err", "relative_err", "error", "error_bound", "condition", "newton_residual",
              "trivial_multiplier_error")
_FORMATS = {**dict.fromkeys(_ESTIMATES, ".4e"), "fitted_eta": ".3f", "fitted_order": ".2f",
            "rms": ".3f", "stability_constant": ".4g", "frequency": ".10g",
            **dict.fromkeys(("lyapunov", "parameter_curvature", "period_curvature"), ".7g"),
            "lebesgue": ".5g", "seconds": ".3g"}


def make_table(results: Results, name: str, cases: pd.DataFrame,
               where: Sequence[tuple[str, Any]] = ()) -> pd.DataFrame:
    """The table with that name in `TITLES`, or any group of the file, for some of the cases.

    The conditions `where`, which chose the cases, also choose among the equilibria.
    """
    if name == "cases":
        return selection.in_order(results, cases).reset_index()
    if name == "errors":
        return convergence.errors_against_finest(results, cases).reset_index()
    if name in ("rates", "orders"):
        return (convergence.rates if name == "rates" else convergence.orders)(results, cases)
    if name == "laws":
        return _laws(results, cases)
    if name not in (*TITLES, *results.groups):
        raise unknown_name("table", name, dict.fromkeys([*TITLES, *results.groups]))
    table = results.table(name) if name in results.groups else pd.DataFrame()
    if name == "branches":
        table = table.rename_axis("branch_id").reset_index()
    if "family" in table and len(cases) < len(results):
        table = table[table["family"].isin(cases["family"])]
    if name == "equilibria":
        return selection.narrowed(table, where)
    if "family" in table and where and not len(results):
        table = table[table["family"].isin(selection.narrowed(results.equilibria, where)["family"])]
    return table


def _laws(results: Results, cases: pd.DataFrame) -> pd.DataFrame:
    keys = results.orbit_columns + ["L"]
    rows = [(*key, law.name, law.formula, law.rms, len(curve), curve["m"].min(), curve["m"].max())
            for key, curve in convergence.above_floor(results, cases).groupby(keys)
            if len(curve) >= decay.LEAST_POINTS
            for law in decay.decay_laws(curve["m"], curve["err"])]
    return pd.DataFrame(rows, columns=keys + ["law", "formula", "rms", "points", "m_min", "m_max"])


def overview(results: Results, cases: pd.DataFrame,
             names: Sequence[str] = ("cases", "bifurcations", *OF_EQUILIBRIA, *_STUDIES),
             where: Sequence[tuple[str, Any]] = ()) -> Iterator[tuple[str, pd.DataFrame]]:
    """Titles and tables: the cases, then whatever else the file has. Studies cover a few orbits."""
    rows = selection.representatives(results, cases, _ORBITS_STUDIED).index
    few = cases.loc[[i for row in rows for i in selection.same_orbit(results, cases, row).index]]
    total = len(selection.finest(results, cases))
    for name in [*names, *(group for group in results.groups if group not in TITLES)]:
        if name == "errors" and not results.has_profiles:
            continue
        table = make_table(results, name, few if name in _STUDIES else cases, where)
        partial = name in _STUDIES and len(rows) < total
        if not table.empty or (name == "cases" and results.equilibria.empty):
            title = TITLES.get(name, printable(name).replace("_", " ").capitalize())
            yield title + (f" ({len(rows)} of {total} orbits)" if partial else ""), table


def brief(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that say little: constants, blanks and the solver's statistics."""
    hidden = {"case", "family", "arclength", "relative_err", "lebesgue", "newton_residual",
              "linear_iterations", "seconds", "trivial_multiplier_error"}
    if "case" in table and "period" not in table:
        hidden.remove("case")  # It is all that says which case is meant.
    hidden |= {results.column(name) for name in results.parameters
               if name not in (*results.swept, *results.free, results.continued)}
    hidden |= {f"{end}_{name}" for end in ("min", "max", "state", "saddle")
               for name in results.variables[2:]}
    if "period" in table and "branch_id" not in results.branch_columns:
        hidden.add("branch_id")
    for name, column in table.items():
        blank = name not in ("period", "err") and len(table) and column.isna().all()
        is_optional = name in ("branch", "crossing", "curve", "message") or (
            column.dtype == object and len(table) and name != "period")
        unused = is_optional and not column.astype(bool).any()
        late = re.fullmatch(r"(multiplier|root)_\d+", name) and int(name.split("_")[1]) > 3
        if blank or unused or late or name.startswith("parameters_low/") or name == "period_low":
            hidden.add(name)
    return table[[name for name in table if name not in hidden]]


def choose_columns(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    for name in names:
        if name not in table:
            raise unknown_name("column", name, table.columns)
    return table[list(dict.fromkeys(names))]


def with_all_digits(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """Joins each number of a quad run with its low part, as text."""
    lows = {results.column(name): f"parameters_low/{name}" for name in results.parameters}
    lows = {high: low for high, low in {**lows, "period": "period_low"}.items() if low in table}
    joined = {high: [all_digits(a, np.nan_to_num(b)) if np.isfinite(a) else ""
                     for a, b in zip(table[high], table[low])] for high, low in lows.items()}
    return table.assign(**joined).drop(columns=list(lows.values()))


def cells(column: pd.Series, rounded: bool) -> list[str]:
    """A column as text: blank for NaN, and if `rounded`, estimates to the digits they merit."""
    kind = column.dtype.kind
    if kind == "c":
        spec = ".10g" if rounded else ".17g"
        return ["" if z != z else format(z.real, spec) + (f"{z.imag:+{spec}}j" if z.imag else "")
                for z in column.tolist()]
    if rounded and column.name == "unstable":
        return [count_text(count) for count in column.tolist()]
    if kind != "f":
        return [str(value) for value in column.tolist()]
    spec = _FORMATS.get(column.name, "") if rounded else ""
    if rounded and column.name.startswith(("min_", "max_", "state_", "saddle_")):
        spec = ".12g"
    return ["" if value != value else format(value, spec) for value in column.tolist()]


def printable(text: str) -> str:
    """`text` on one line, without the control characters that a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def write_text(table: pd.DataFrame, stream: TextIO) -> None:
    columns = []
    for name, column in table.items():
        texts = [printable(text) or ("" if name == "message" else "-")
                 for text in [name, *cells(column, rounded=True)]]
        width = max(map(len, texts))
        right = column.dtype.kind in "iu"
        columns.append([text.rjust(width) if right else text.ljust(width) for text in texts])
    stream.writelines("  ".join(row).rstrip() + "\n" for row in zip(*columns))


def inert(text: str) -> str:
    """`text` with an apostrophe before it if a spreadsheet would take it for a formula."""
    risky = text.lstrip()[:1] in tuple("=+-@＝＋－＠") or text[:1] in ("\t", "\r", "\n")
    number = re.fullmatch(r"[-+]?(\d+\.?\d*(e[-+]?\d+)?|inf)", text)
    return "'" + text if risky and not number else text


def write_csv(table: pd.DataFrame, stream: TextIO, heading: bool = True) -> None:
    """Every digit of every number; complex ones as two columns."""
    columns: dict[str, Any] = {}
    for name, column in table.items():
        if column.dtype.kind == "c":
            for part, values in (("re", np.real(column)), ("im", np.imag(column))):
                columns[f"{name}_{part}"] = cells(pd.Series(values), rounded=False)
        else:
            texts = cells(column, rounded=False)
            columns[name] = texts if column.dtype.kind in "fiu" else map(_csv_text, texts)
    writer = csv.writer(stream, lineterminator="\n")
    if heading:
        writer.writerow(map(_csv_text, columns))
    writer.writerows(zip(*columns.values()))


def _csv_text(text: str) -> str:
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each.
    return ";".join(inert(part) for part in printable(text).split(";"))
