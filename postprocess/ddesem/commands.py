"""What each subcommand of `ddesem-post` does with its options, except on a simulation.

Matplotlib and SciPy are imported by the commands that need them, which keeps `table` quick.
"""

from __future__ import annotations

import re
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Callable

import pandas as pd

from . import selection, shards, tables
from .command_output import (note, refuse, require_matches, table_stream, text_file, wants_csv,
                             write_figures, write_report)
from .errors import InputError
from .output import new_file
from .results import DAMAGED, Results
from .simulation import is_simulation

if TYPE_CHECKING:
    from .figures import Choices


def _selected(results: Results, options: Namespace) -> pd.DataFrame:
    if not len(results) and len(results.equilibria):
        require_matches(results.equilibria, options, "equilibrium")
        return results.cases
    cases = require_matches(results.cases, options, "case")
    damaged = (results.cases["message"] == DAMAGED).sum()
    if damaged:
        note(f"{damaged} of {len(results)} cases are damaged on disk, and count as pending")
    return cases


def _main_table(results: Results) -> str:
    return "equilibria" if not len(results) and len(results.equilibria) else "cases"


def table(options: Namespace) -> None:
    as_csv = wants_csv(options)
    with Results(options.results) as results, ExitStack() as stack:
        cases = _selected(results, options)
        stream = stack.enter_context(table_stream(options))
        if options.show or options.columns or as_csv:
            name = options.show or _main_table(results)
            parts = [("", tables.make_table(results, name, cases, options.where))]
        else:
            parts = list(tables.overview(results, cases, where=options.where))
        for i, (title, part) in enumerate(parts):
            part = tables.with_all_digits(results, part)
            if options.columns and options.columns != ["all"]:
                part = tables.choose_columns(part, options.columns)
            elif not (options.columns or as_csv):
                part = tables.brief(results, part)
            if i > 0:
                stream.write(f"\n{title}\n")
            if as_csv:
                tables.write_csv(part, stream)
            else:
                tables.write_text(part, stream)


def figures(options: Namespace) -> None:
    from .figures import make_figures

    with Results(options.results) as results:
        made = make_figures(results, _choices(results, options), options.only)
        if not write_figures(options, made):
            note(f"{results.path} has one mesh for each orbit and no profiles: nothing to draw")


def report(options: Namespace) -> None:
    from .report import make_report

    with Results(options.results) as results:
        choices = _choices(results, options)
        write_report(options, lambda: make_report(results, choices))


def _choices(results: Results, options: Namespace) -> Choices:
    from .figures import Choices

    refuse(options, ["lag"], "holds no time series")
    return Choices(_selected(results, options), options.variables, options.mesh, options.where)


def export(options: Namespace) -> None:
    from . import exchange

    kind = options.output.suffix.lower()
    if kind not in (".csv", ".mat"):
        raise InputError(f"the format of {options.output} is unknown; end it in .csv or .mat")
    with Results(options.results) as results:
        cases = _selected(results, options)
        if options.case is not None:
            results.orbit(options.case)  # Says why, if that row has none.
            cases = cases[cases.index == options.case]
        what = options.what or _natural_export(results, cases, kind, options)
        _check_export(what, kind, options)
        rows = []
        if what == "orbit":
            rows = list(selection.finest(results, selection.one_orbit(results, cases)).index)
        if kind == ".mat":
            rows = rows or exchange.branch_rows(results, cases)
            with new_file(options.output, options.overwrite, [results.path]) as temporary:
                exchange.write_mat(results, rows, temporary, what == "branch", options.parameters)
            content = "psol" if what == "orbit" else f"branch of {len(rows)} points"
            content += f", parameter = [{' '.join(options.parameters or results.parameters)}]"
        else:
            with text_file(options.output, options.overwrite, results.path) as stream:
                if rows:
                    exchange.write_orbit_csv(results.orbit(rows[0]), stream, options.samples)
                else:
                    part = tables.make_table(results, what, cases, options.where)
                    tables.write_csv(tables.with_all_digits(results, part), stream)
            content = f"the orbit of row {rows[0]}" if rows else f"the table of {what}"
    print(f"wrote {options.output}: {content}")


def _natural_export(results: Results, cases: pd.DataFrame, kind: str, options: Namespace) -> str:
    if options.case is not None or options.samples:
        return "orbit"
    if kind == ".csv":
        return _main_table(results)
    return "orbit" if len(selection.finest(results, cases)) == 1 else "branch"


def _check_export(what: str, kind: str, options: Namespace) -> None:
    if kind == ".mat" and what not in ("orbit", "branch"):
        raise InputError(f"a .mat file takes an orbit or a branch; export the {what} to .csv")
    if options.samples and (what, kind) != ("orbit", ".csv"):
        raise InputError("--samples applies only to an orbit that is written to .csv")
    if options.parameters and kind != ".mat":
        raise InputError("--parameters applies only to .mat files")


def import_point(options: Namespace) -> None:
    from . import biftool, exchange

    path = options.output or Path(options.source.stem + ".csv")
    if path.suffix.lower() in (".h5", ".mat"):
        raise InputError(f"a starting orbit is written as CSV; end the name {path} in .csv")
    points = biftool.read(options.source, options.name)
    if options.near:
        number = points.nearest(*options.near)
    else:
        number = points.default() if options.point is None else options.point
    orbit = exchange.starting_orbit(points, number, options.variables)
    facts = (f"point {number} of {len(points)} in {points.name}: period {orbit.period!r} and "
             f"parameter [{' '.join(map(repr, orbit.parameters.values()))}]")
    with text_file(path, options.overwrite, options.source) as stream:
        stream.write(f"# DDE-Biftool {re.sub(r'[^ -~]|[,;]', '?', facts)}\n")
        exchange.write_orbit_csv(orbit, stream)
    print(f"wrote {path} from {facts}\nTo start from it, give [parameters] those values and add\n"
          f"  [start]\n  from = file\n  file = {path}")


def merge(options: Namespace) -> None:
    path = options.output
    if path is None:
        name, found = re.subn(r"\.shard-\d+-of-\d+", "", options.shards[0].name)
        if not found:
            raise InputError("give the name of the merged file with -o")
        path = options.shards[0].with_name(name)
    counts = shards.merge(options.shards, path, options.overwrite)
    print(f"wrote {path}: " + ", ".join(f"{count} {status}" for status, count in counts.items()))
    if "pending" in counts:
        rows, command = ("runs", "simulate") if is_simulation(path) else ("cases", "run")
        note(f"{counts['pending']} {rows} are pending; 'ddesem {command} --resume -o {path}' with "
             "the run file computes them")


COMMANDS: dict[str, Callable[[Namespace], None]] = {
    "table": table, "figures": figures, "report": report, "export": export,
    "import": import_point, "merge": merge}
