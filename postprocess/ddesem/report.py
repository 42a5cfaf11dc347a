"""The report on a results file of orbits or equilibria."""

from __future__ import annotations

import pandas as pd

from . import figures, html_page as page, selection, tables
from .html_page import model_text as model_text  # noqa: F401
from .results import Results

_MEANINGS = {
    "pending": "Not computed yet.",
    "diverged": "Newton's method failed.",
    "no_orbit": "The branch never met this value.",
    "invalid": "A delay was negative or the right-hand side not finite.",
    "collapsed": "The solution is an equilibrium.",
    "inaccurate": "Solved and stored, but short of the tolerance.",
}


def make_report(results: Results, choices: figures.Choices) -> str:
    cases = choices.cases
    shown = tables.with_all_digits(results, tables.make_table(results, "cases", page.sample(cases)))
    studies = tables.overview(results, cases, ("branches", "bifurcations", *tables.OF_EQUILIBRIA,
                                               "rates", "orders"), choices.where)
    options = [("PETSc options", line or "none") for line in results.petsc_options]
    return page.fill(
        results.path.name, results.run_file, cases, "cases", tables.brief(results, shown),
        {"period", *map(results.column, results.parameters)},
        summary=_summary(results, cases), failures=_failures(results, cases),
        figures=page.gallery(figures.make_figures(results, choices), figures.CAPTIONS),
        studies="".join(page.folded(title, page.table(tables.brief(results, table)))
                        for title, table in studies) + _branch_notes(results),
        provenance=page.provenance(results.attributes, options))


def _summary(results: Results, cases: pd.DataFrame) -> str:
    total = f"{len(cases):,} case{'s' * (len(cases) != 1)}"
    parts = [total if len(cases) == len(results) else f"{total} selected of {len(results):,}"]
    if len(results.equilibria):
        count = len(results.equilibria)
        parts = [*parts[:len(results)], f"{count:,} equilibri{'um' if count == 1 else 'a'}"]
    labels = {results.column(name): name for name in results.swept}
    for column, label in {**labels, "L": "L", "m": "m"}.items() if len(cases) else ():
        parts.append(page.range_text(label, cases[column]))
    if results.attributes.get("shard_count", 1) > 1:
        parts.append("shard {shard_index} of {shard_count}".format_map(results.attributes))
    return page.text(" · ".join(parts))


def _failures(results: Results, cases: pd.DataFrame) -> str:
    """The cases that failed or carry a warning, those with the same reason together."""
    cases = selection.in_order(results, cases)
    cases = cases[(cases["status"] != "converged") | (cases["message"] != "")]
    if cases.empty:
        return "<p>None.</p>"
    # Messages quote numbers, and would otherwise each make a group of their own.
    kinds = cases["message"].str.replace(r"[-+]?\d[\d.]*(e[-+]?\d+)?", "#", regex=True)
    groups = sorted(cases.groupby([cases["status"].astype(str), kinds]), key=lambda g: -len(g[1]))
    blocks = []
    for (status, _), group in groups[:page.MOST_ROWS]:
        reason = group["message"].iloc[0] or _MEANINGS[status]
        similar = " (and similar)" * (group["message"].nunique() > 1)
        listed = group.reset_index()[["row", *results.orbit_columns, "L", "m", "message"]]
        blocks.append(page.folded(f"{len(group):,} {status}: {reason}{similar}",
                                  page.table(tables.brief(results, listed))))
    return "".join(blocks)


def _branch_notes(results: Results) -> str:
    """How the branches started and ended, which explains any `no_orbit`."""
    families = results.families
    others = [name for name in results.swept if name != results.continued]
    lines = []
    for _, family in families.head(page.MOST_ROWS).iterrows():
        label = ", ".join(f"{name} = {family[results.column(name)]:g}" for name in others)
        text = "\n".join(family[key] for key in ("failure", "notes", "endings") if family[key])
        lines += [f"{label}: {line}" if label else line for line in text.splitlines()]
    notes = "<pre>" + page.text("\n".join(lines)) + "</pre>"
    return page.folded("How the branches started and ended", notes) * bool(lines)
