"""The report on a file of time series."""

from __future__ import annotations

import pandas as pd

from . import html_page as page, simulation_figures, simulation_tables
from .simulation import Simulation


def make_report(simulation: Simulation, choices: simulation_figures.Choices) -> str:
    runs = choices.runs
    made = simulation_figures.make_figures(simulation, choices)
    return page.fill(
        simulation.path.name, simulation.run_file, runs, "runs",
        simulation_tables.brief(simulation,
                                simulation_tables.runs_table(simulation, page.sample(runs))),
        set(), summary=_summary(simulation, runs), failures=_failures(simulation, runs),
        figures=page.gallery(made, simulation_figures.CAPTIONS), studies="",
        provenance=page.provenance(simulation.attributes, [("Tolerance", simulation.tolerance)]))


def _summary(simulation: Simulation, runs: pd.DataFrame) -> str:
    total = f"{len(runs):,} run{'s' * (len(runs) != 1)}"
    parts = [total if len(runs) == len(simulation) else f"{total} selected of {len(simulation):,}"]
    ranges = {name: simulation.parameters[name][runs.index] for name in simulation.swept}
    for name, values in {**ranges, "t": simulation.t}.items() if len(runs) else ():
        parts.append(page.range_text(name, values))
    return page.text(" · ".join(parts))


def _failures(simulation: Simulation, runs: pd.DataFrame) -> str:
    groups = runs[runs["status"] != "complete"].astype({"status": str}).groupby("status")
    return "".join(
        page.folded(f"{len(group):,} {status}",
                    page.table(simulation_tables.brief(simulation, group.reset_index())))
        for status, group in groups) or "<p>None.</p>"
