"""What each subcommand of `ddesem-post` does with its options.

Matplotlib and SciPy are imported by the commands that need them, which keeps `table` quick.
"""

from __future__ import annotations

import re
import sys
from argparse import Namespace
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Callable, Iterator, TextIO

import pandas as pd

from . import selection, shards, tables
from .errors import InputError, unknown_name
from .output import IMAGE_FORMATS, check_output, is_signed, new_file
from .results import DAMAGED, Results


def _note(text: str) -> None:
    print(f"ddesem-post: {text}", file=sys.stderr)


def _selected(results: Results, options: Namespace) -> pd.DataFrame:
    if not len(results) and len(results.equilibria):
        _require_matches(results.equilibria, options, "equilibrium")
        return results.cases
    cases = _require_matches(results.cases, options, "case")
    damaged = (results.cases["message"] == DAMAGED).sum()
    if damaged:
        _note(f"{damaged} of {len(results)} cases are damaged on disk, and count as pending")
    return cases


def _require_matches(rows: pd.DataFrame, options: Namespace, noun: str) -> pd.DataFrame:
    for name, values in options.where:
        narrowed = selection.matching(rows, {name: values})
        if narrowed.empty and len(rows):
            raise InputError(f"no {noun} matches --where {name}=...; {_offer(rows, name)}")
        rows = narrowed
    return rows


def _main_table(results: Results) -> str:
    return "equilibria" if not len(results) and len(results.equilibria) else "cases"


def _offer(cases: pd.DataFrame, name: str) -> str:
    values = selection.column_named(cases, name).dropna().sort_values().unique()
    texts = [f"{value:.12g}" if isinstance(value, float) else str(value) for value in values]
    listed = texts if len(texts) <= 8 else [*texts[:3], "...", *texts[-2:]]
    return f"{name} takes the values {', '.join(listed) or '(none)'}"


@contextmanager
def _text_file(path: Path, overwrite: bool, source: Path) -> Iterator[TextIO]:
    with new_file(path, overwrite, [source]) as temporary:
        with temporary.open("w", encoding="utf-8", newline="") as stream:
            yield stream


def table(options: Namespace) -> None:
    as_csv = options.csv or (options.output and options.output.suffix.lower() == ".csv")
    with Results(options.results) as results, ExitStack() as stack:
        cases = _selected(results, options)
        stream = sys.stdout if options.output is None else stack.enter_context(
            _text_file(options.output, options.overwrite, results.path))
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
            (tables.write_csv if as_csv else tables.write_text)(part, stream)


def figures(options: Namespace) -> None:
    from .figures import Choices, house_style, make_figures, save

    for kind in options.format:
        if kind not in IMAGE_FORMATS:
            raise unknown_name("format", kind, IMAGE_FORMATS)
    folder = options.output or Path(options.results.stem)
    if folder.is_file() or folder.suffix[1:].lower() in IMAGE_FORMATS and not folder.is_dir():
        raise InputError(f"{folder} is the name of a file; give -o a folder for the figures")
    with Results(options.results) as results, house_style():
        choices = Choices(_selected(results, options), options.variables, options.mesh,
                          options.where)
        made = dict(make_figures(results, choices, options.only))
        lacking = [name for name in options.only if name not in made]
        if lacking:
            raise InputError(f"{results.path} has no data for the figure '{lacking[0]}'")
        targets = {folder / f"{results.path.stem}-{name}.{kind}": figure
                   for name, figure in made.items() for kind in options.format}
        for path in targets:
            check_output(path, options.overwrite or is_signed(path))
        for path, figure in targets.items():
            verb = "replaced" if path.exists() else "wrote"
            with new_file(path, overwrite=True) as temporary:
                save(figure, temporary, path.suffix[1:])
            print(verb, path)
        if not made:
            _note(f"{results.path} has one mesh for each orbit and no profiles: nothing to draw")


def report(options: Namespace) -> None:
    from .figures import Choices
    from .report import make_report

    path = options.output or Path()
    if path.is_dir() or not path.suffix:
        path /= options.results.stem + ".html"
    verb = "replaced" if path.exists() else "wrote"
    with Results(options.results) as results:
        choices = Choices(_selected(results, options), options.variables, options.mesh,
                          options.where)
        with _text_file(path, options.overwrite or is_signed(path), results.path) as stream:
            stream.write(make_report(results, choices))
    print(verb, path)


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
            with _text_file(options.output, options.overwrite, results.path) as stream:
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
    with _text_file(path, options.overwrite, options.source) as stream:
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
        _note(f"{counts['pending']} cases are pending; 'ddesem run --resume -o {path}' with the "
              "run file computes them")


COMMANDS: dict[str, Callable[[Namespace], None]] = {
    "table": table, "figures": figures, "report": report, "export": export,
    "import": import_point, "merge": merge}
