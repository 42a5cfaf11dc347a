"""What the subcommands of `ddesem-post` do with a file of `ddesem simulate`."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING, Callable, Iterable, TextIO

import pandas as pd

from . import simulation_tables, tables
from .command_output import (note, refuse, require_matches, table_stream, text_file, wants_csv,
                             write_figures, write_report)
from .errors import InputError
from .simulation import DAMAGED, Simulation

if TYPE_CHECKING:
    from .simulation_figures import Choices

_NO_ORBITS = "holds time series and no orbits"


def table(options: Namespace) -> None:
    name = options.show or "runs"
    with Simulation(options.results) as simulation:
        parts: Iterable[pd.DataFrame] = simulation_tables.parts_of_table(
            simulation, name, _selected(simulation, options))
        if options.columns and options.columns != ["all"]:
            parts = (tables.choose_columns(part, options.columns) for part in parts)
        elif name == "runs" and not (options.columns or wants_csv(options)):
            parts = (simulation_tables.brief(simulation, part) for part in parts)
        with table_stream(options) as stream:
            if wants_csv(options):
                _write_csv(parts, stream)
            else:
                tables.write_text(pd.concat(list(parts) or [pd.DataFrame()]), stream)


def figures(options: Namespace) -> None:
    from .simulation_figures import make_figures

    with Simulation(options.results) as simulation:
        made = make_figures(simulation, _choices(simulation, options), options.only)
        if not write_figures(options, made):
            note(f"no run of {simulation.path} is finished: nothing to draw")


def report(options: Namespace) -> None:
    from .simulation_report import make_report

    with Simulation(options.results) as simulation:
        choices = _choices(simulation, options)
        write_report(options, lambda: make_report(simulation, choices))


def export(options: Namespace) -> None:
    refuse(options, ["samples", "parameters"], _NO_ORBITS)
    if options.output.suffix.lower() != ".csv":
        raise InputError(f"a simulation is exported as CSV; end the name {options.output} in .csv")
    what = options.what or "series"
    with Simulation(options.results) as simulation:
        runs = _selected(simulation, options)
        if options.case is not None:
            simulation.series(options.case)  # Says so, if there is no such row.
            runs = runs[runs.index == options.case]
            if runs.empty:
                raise InputError(f"row {options.case} does not match --where")
        with text_file(options.output, options.overwrite, simulation.path) as stream:
            _write_csv(simulation_tables.parts_of_table(simulation, what, runs), stream)
    content = "the series" if what == "series" else "the table"
    print(f"wrote {options.output}: {content} of {len(runs)} run{'s' * (len(runs) != 1)}")


def _selected(simulation: Simulation, options: Namespace) -> pd.DataFrame:
    runs = require_matches(simulation.runs, options, "run")
    damaged = (simulation.message == DAMAGED).sum()
    if damaged:
        note(f"{damaged} of {len(simulation)} runs are damaged on disk, and count as pending")
    return runs


def _choices(simulation: Simulation, options: Namespace) -> Choices:
    from .simulation_figures import Choices

    refuse(options, ["mesh"], _NO_ORBITS)
    return Choices(_selected(simulation, options), options.variables, options.lag)


def _write_csv(parts: Iterable[pd.DataFrame], stream: TextIO) -> None:
    for i, part in enumerate(parts):
        tables.write_csv(part, stream, heading=i == 0)


COMMANDS: dict[str, Callable[[Namespace], None]] = {
    "table": table, "figures": figures, "report": report, "export": export}
