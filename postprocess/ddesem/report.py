"""One HTML page about a results file, with nothing to fetch."""

from __future__ import annotations

import base64
import hashlib
import io
import json
import re
from html import escape
from importlib import resources
from string import Template
from typing import Any, Iterable

import pandas as pd

from . import figures, selection, tables
from .output import SIGNATURE
from .results import Results

_MOST_ROWS = 200  # Of a table that is written out as HTML.
_MOST_CASES = 200_000  # Of the table that sorts and filters; a browser needs about 1 kB for each.
_MEANINGS = {
    "pending": "Not computed yet.",
    "diverged": "Newton's method failed.",
    "no_orbit": "The branch never met this value.",
    "invalid": "A delay was negative or the right-hand side not finite.",
    "collapsed": "The solution is an equilibrium.",
    "inaccurate": "Solved and stored, but short of the tolerance.",
}
_PROVENANCE = {"command_line": "Command", "ddesem_version": "ddesem", "petsc_version": "PETSc",
               "mpi_version": "MPI", "hdf5_version": "HDF5", "nodes": "Collocation nodes",
               "precision": "Precision"}


def make_report(results: Results, choices: figures.Choices) -> str:
    cases = choices.cases
    script, style = _asset("report.js"), _asset("report.css")
    shown = tables.make_table(results, "cases", _sample(cases))
    note = (f"This table holds {len(shown):,} of the {len(cases):,} cases; "
            "choose others with --where." if len(shown) < len(cases) else "")
    studies = tables.overview(results, cases, ("branches", "bifurcations", *tables.OF_EQUILIBRIA,
                                               "rates", "orders"), choices.where)
    return Template(_asset("report.html")).substitute(
        signature=SIGNATURE, title=_text(results.path.name), summary=_summary(results, cases),
        script=script, script_hash=_digest(script), style=style, style_hash=_digest(style),
        counts=_counts(cases), equations=_text(model_text(results.run_file)),
        failures=_failures(results, cases), figures=_figures(results, choices),
        studies="".join(_folded(title, _table(tables.brief(results, table)))
                        for title, table in studies) + _branch_notes(results),
        data=_json(tables.brief(results, tables.with_all_digits(results, shown)),
                   {"period", *map(results.column, results.parameters)}),
        note=note, run_file=_text(results.run_file), provenance=_provenance(results))


def model_text(run_file: str) -> str:
    """The sections of a run file that state the model."""
    sections = re.split(r"(?m)^(?=[ \t]*\[[ \t]*[A-Za-z]+[ \t]*\])", run_file)
    wanted = re.compile(r"\s*\[\s*(equations|definitions|parameters|constraints)\s*\]", re.I)
    return "\n\n".join(section.strip() for section in sections if wanted.match(section))


def _asset(name: str) -> str:
    return (resources.files("ddesem") / "page" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    """How the page's content security policy names the one script and style that it allows."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _text(value: object) -> str:
    return escape(str(value).encode(errors="replace").decode())


def _sample(cases: pd.DataFrame) -> pd.DataFrame:
    """All cases if a browser can hold them; otherwise evenly spaced ones."""
    return cases.iloc[::len(cases) // (_MOST_CASES + 1) + 1]


def _summary(results: Results, cases: pd.DataFrame) -> str:
    total = f"{len(cases):,} case{'s' * (len(cases) != 1)}"
    parts = [total if len(cases) == len(results) else f"{total} selected of {len(results):,}"]
    if len(results.equilibria):
        count = len(results.equilibria)
        parts = [*parts[:len(results)], f"{count:,} equilibri{'um' if count == 1 else 'a'}"]
    labels = {results.column(name): name for name in results.swept}
    for column, label in {**labels, "L": "L", "m": "m"}.items() if len(cases) else ():
        low, high = cases[column].min(), cases[column].max()
        parts.append(f"{label} = {low:g}" if low == high else f"{label} from {low:g} to {high:g}")
    if results.attributes.get("shard_count", 1) > 1:
        parts.append("shard {shard_index} of {shard_count}".format_map(results.attributes))
    return _text(" · ".join(parts))


def _counts(cases: pd.DataFrame) -> str:
    return "".join(f'<li class="{status}"><b>{count:,}</b> {status}</li>'
                   for status, count in cases["status"].value_counts(sort=False).items() if count)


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
    for (status, _), group in groups[:_MOST_ROWS]:
        reason = group["message"].iloc[0] or _MEANINGS[status]
        similar = " (and similar)" * (group["message"].nunique() > 1)
        listed = group.reset_index()[["row", *results.orbit_columns, "L", "m", "message"]]
        blocks.append(_folded(f"{len(group):,} {status}: {reason}{similar}",
                              _table(tables.brief(results, listed))))
    return "".join(blocks)


def _branch_notes(results: Results) -> str:
    """How the branches started and ended, which explains any `no_orbit`."""
    families = results.families
    others = [name for name in results.swept if name != results.continued]
    lines = []
    for _, family in families.head(_MOST_ROWS).iterrows():
        label = ", ".join(f"{name} = {family[results.column(name)]:g}" for name in others)
        text = "\n".join(family[key] for key in ("failure", "notes", "endings") if family[key])
        lines += [f"{label}: {line}" if label else line for line in text.splitlines()]
    notes = "\n".join(lines)
    return _folded("How the branches started and ended", f"<pre>{_text(notes)}</pre>") * bool(lines)


def _folded(title: str, body: str) -> str:
    return f"<details><summary>{_text(title)}</summary>{body}</details>\n"


def _row(tag: str, texts: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{_text(text)}</{tag}>" for text in texts) + "</tr>\n"


def _table(table: pd.DataFrame) -> str:
    columns = [tables.cells(column, rounded=True) for _, column in table.head(_MOST_ROWS).items()]
    body = "".join(_row("td", row) for row in zip(*columns))
    more = f"<p>The first {_MOST_ROWS} of {len(table):,}.</p>" * (len(table) > _MOST_ROWS)
    return (f'<div class="scroll"><table><thead>{_row("th", table.columns)}</thead>'
            f"<tbody>{body}</tbody></table></div>{more}")


def _figures(results: Results, choices: figures.Choices) -> str:
    blocks = []
    with figures.house_style():
        for name, figure in figures.make_figures(results, choices):
            image = io.BytesIO()
            figures.save(figure, image, "png", dpi=160)
            width, height = (round(88 * side) for side in figure.get_size_inches())
            blocks.append(f'<figure><img alt="{name.replace("_", " ")}" width="{width}" '
                          f'height="{height}" src="data:image/png;base64,'
                          f'{base64.b64encode(image.getvalue()).decode()}">'
                          f"<figcaption>{_text(figures.CAPTIONS[name])}</figcaption></figure>\n")
    return "".join(blocks) or "<p>There is nothing to draw.</p>"


def _json(table: pd.DataFrame, precise: set[str]) -> str:
    """The cells as text, by column. With `<` escaped, no text can end the element around it.

    The `precise` columns hold numbers, even if they do so as text.
    """
    columns: list[dict[str, Any]] = [
        {"name": name, "numeric": column.dtype.kind != "O" or name in precise,
         "cells": tables.cells(column, rounded=True)} for name, column in table.items()]
    return json.dumps(columns, separators=(",", ":")).replace("<", "\\u003c")


def _provenance(results: Results) -> str:
    rows = [(label, results.attributes[key]) for key, label in _PROVENANCE.items()
            if key in results.attributes]
    rows += [("PETSc options", line or "none") for line in results.petsc_options]
    return "".join(f"<dt>{label}</dt><dd>{_text(value)}</dd>" for label, value in rows)
