"""What the subcommands share, whatever kind of results file they read."""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Callable, Iterable, Iterator, TextIO

import pandas as pd

from . import selection
from .errors import InputError, unknown_name
from .output import IMAGE_FORMATS, check_output, is_signed, new_file


def note(text: str) -> None:
    print(f"ddesem-post: {text}", file=sys.stderr)


def require_matches(rows: pd.DataFrame, options: Namespace, noun: str) -> pd.DataFrame:
    for name, values in options.where:
        narrowed = selection.matching(rows, {name: values})
        if narrowed.empty and len(rows):
            raise InputError(f"no {noun} matches --where {name}=...; {_offer(rows, name)}")
        rows = narrowed
    return rows


def _offer(cases: pd.DataFrame, name: str) -> str:
    values = selection.column_named(cases, name).dropna().sort_values().unique()
    texts = [f"{value:.12g}" if isinstance(value, float) else str(value) for value in values]
    listed = texts if len(texts) <= 8 else [*texts[:3], "...", *texts[-2:]]
    return f"{name} takes the values {', '.join(listed) or '(none)'}"


@contextmanager
def text_file(path: Path, overwrite: bool, source: Path) -> Iterator[TextIO]:
    with new_file(path, overwrite, [source]) as temporary:
        with temporary.open("w", encoding="utf-8", newline="") as stream:
            yield stream


@contextmanager
def table_stream(options: Namespace) -> Iterator[TextIO]:
    if options.output is None:
        yield sys.stdout
    else:
        with text_file(options.output, options.overwrite, options.results) as stream:
            yield stream


def wants_csv(options: Namespace) -> bool:
    return bool(options.csv or (options.output and options.output.suffix.lower() == ".csv"))


def write_figures(options: Namespace, figures: Iterable[tuple[str, Any]]) -> bool:
    """Makes the figures by reading them, and saves them. Returns whether there were any."""
    from .figures import house_style, save

    for kind in options.format:
        if kind not in IMAGE_FORMATS:
            raise unknown_name("format", kind, IMAGE_FORMATS)
    folder = options.output or Path(options.results.stem)
    if folder.is_file() or folder.suffix[1:].lower() in IMAGE_FORMATS and not folder.is_dir():
        raise InputError(f"{folder} is the name of a file; give -o a folder for the figures")
    with house_style():
        made = dict(figures)
        lacking = [name for name in options.only if name not in made]
        if lacking:
            raise InputError(f"{options.results} has no data for the figure '{lacking[0]}'")
        targets = {folder / f"{options.results.stem}-{name}.{kind}": figure
                   for name, figure in made.items() for kind in options.format}
        for path in targets:
            check_output(path, options.overwrite or is_signed(path))
        for path, figure in targets.items():
            verb = "replaced" if path.exists() else "wrote"
            with new_file(path, overwrite=True) as temporary:
                save(figure, temporary, path.suffix[1:])
            print(verb, path)
    return bool(made)


def write_report(options: Namespace, make: Callable[[], str]) -> None:
    path = options.output or Path()
    if path.is_dir() or not path.suffix:
        path /= options.results.stem + ".html"
    verb = "replaced" if path.exists() else "wrote"
    with text_file(path, options.overwrite or is_signed(path), options.results) as stream:
        stream.write(make())
    print(verb, path)


def refuse(options: Namespace, names: Iterable[str], reason: str) -> None:
    """Fails if any of the named options was given."""
    for name in names:
        if getattr(options, name):
            raise InputError(f"--{name} does not apply to {options.results}, which {reason}")
