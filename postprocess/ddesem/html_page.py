"""The HTML page that every report fills, with nothing to fetch."""

from __future__ import annotations

import base64
import hashlib
import io
import json
import re
from html import escape
from importlib import resources
from string import Template
from typing import Any, Iterable, Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from . import figures, tables
from .output import SIGNATURE

MOST_ROWS = 200  # Of a table that is written out as HTML.
_MOST_CASES = 200_000  # Of the table that sorts and filters; a browser needs about 1 kB for each.
_PROVENANCE = {"command_line": "Command", "ddesem_version": "ddesem", "petsc_version": "PETSc",
               "mpi_version": "MPI", "hdf5_version": "HDF5", "nodes": "Collocation nodes",
               "precision": "Precision"}


def fill(title: str, run_file: str, rows: pd.DataFrame, noun: str, listed: pd.DataFrame,
         precise: set[str], **parts: str) -> str:
    """The page about some `rows`, which are cases or runs as the `noun` says.

    `listed` is the table of their `sample`, and the `parts` are HTML.
    """
    script, style = _asset("report.js"), _asset("report.css")
    note = (f"This table holds {len(listed):,} of the {len(rows):,} {noun}; "
            "choose others with --where." if len(listed) < len(rows) else "")
    return Template(_asset("report.html")).substitute(
        signature=SIGNATURE, title=text(title), rows=noun.capitalize(), counts=_counts(rows),
        script=script, script_hash=_digest(script), style=style, style_hash=_digest(style),
        equations=text(model_text(run_file)), data=_json(listed, precise), note=note,
        run_file=text(run_file), **parts)


def model_text(run_file: str) -> str:
    """The sections of a run file that state the model."""
    sections = re.split(r"(?m)^(?=[ \t]*\[[ \t]*[A-Za-z]+[ \t]*\])", run_file)
    wanted = re.compile(r"\s*\[\s*(equations|definitions|parameters|constraints)\s*\]", re.I)
    return "\n\n".join(section.strip() for section in sections if wanted.match(section))


def text(value: object) -> str:
    return escape(str(value).encode(errors="replace").decode())


def range_text(label: str, values: Any) -> str:
    low, high = values.min(), values.max()
    return f"{label} = {low:g}" if low == high else f"{label} from {low:g} to {high:g}"


def sample(cases: pd.DataFrame) -> pd.DataFrame:
    """All cases if a browser can hold them; otherwise evenly spaced ones."""
    return cases.iloc[::len(cases) // (_MOST_CASES + 1) + 1]


def folded(title: str, body: str) -> str:
    return f"<details><summary>{text(title)}</summary>{body}</details>\n"


def table(rows: pd.DataFrame) -> str:
    columns = [tables.cells(column, rounded=True) for _, column in rows.head(MOST_ROWS).items()]
    body = "".join(_row("td", row) for row in zip(*columns))
    more = f"<p>The first {MOST_ROWS} of {len(rows):,}.</p>" * (len(rows) > MOST_ROWS)
    return (f'<div class="scroll"><table><thead>{_row("th", rows.columns)}</thead>'
            f"<tbody>{body}</tbody></table></div>{more}")


def gallery(made: Iterable[tuple[str, Figure]], captions: Mapping[str, str]) -> str:
    """`made` must make its figures as it is read, so that they get the house style."""
    blocks = []
    with figures.house_style():
        for name, figure in made:
            image = io.BytesIO()
            figures.save(figure, image, "png", dpi=160)
            width, height = (round(88 * side) for side in figure.get_size_inches())
            blocks.append(f'<figure><img alt="{name.replace("_", " ")}" width="{width}" '
                          f'height="{height}" src="data:image/png;base64,'
                          f'{base64.b64encode(image.getvalue()).decode()}">'
                          f"<figcaption>{text(captions[name])}</figcaption></figure>\n")
    return "".join(blocks) or "<p>There is nothing to draw.</p>"


def provenance(attributes: Mapping[str, Any], more: Sequence[tuple[str, object]]) -> str:
    rows = [(label, attributes[key]) for key, label in _PROVENANCE.items() if key in attributes]
    return "".join(f"<dt>{label}</dt><dd>{text(value)}</dd>" for label, value in [*rows, *more])


def _asset(name: str) -> str:
    return (resources.files("ddesem") / "page" / name).read_text(encoding="utf-8")


def _digest(content: str) -> str:
    """How the page's content security policy names the one script and style that it allows."""
    return "sha256-" + base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()


def _counts(cases: pd.DataFrame) -> str:
    return "".join(f'<li class="{status}"><b>{count:,}</b> {status}</li>'
                   for status, count in cases["status"].value_counts(sort=False).items() if count)


def _row(tag: str, texts: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{text(cell)}</{tag}>" for cell in texts) + "</tr>\n"


def _json(table: pd.DataFrame, precise: set[str]) -> str:
    """The cells as text, by column. With `<` escaped, no text can end the element around it.

    The `precise` columns hold numbers, even if they do so as text.
    """
    columns: list[dict[str, Any]] = [
        {"name": name, "numeric": column.dtype.kind != "O" or name in precise,
         "cells": tables.cells(column, rounded=True)} for name, column in table.items()]
    return json.dumps(columns, separators=(",", ":")).replace("<", "\\u003c")
