"""The datasets of any group as a table. Their shapes and types decide, not their names."""

from __future__ import annotations

from collections import Counter
from typing import Any, Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from . import storage

#: What people look for first. A dataset that is not named here follows, by its name.
READING_ORDER = (
    "branch", "crossing", "L", "m", "type", "status", "period", "err", "relative_err",
    "error_bound", "condition", "stability_constant", "lebesgue", "min", "max", "state",
    "unstable", "trivial_multiplier_error", "multipliers_re", "roots_re", "frequency",
    "criticality", "lyapunov", "parameter_curvature", "period_curvature", "newton_residual",
    "newton_iterations", "linear_iterations", "seconds", "message", "case", "family")


def tabular(datasets: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a group's datasets that have a value, or a row of them, for each of its rows."""
    lengths = Counter(data.shape[0] for data in datasets.values() if data.shape)
    rows = max(lengths, key=lengths.__getitem__, default=0)
    return {name: data for name, data in datasets.items()
            if len(data.shape) in (1, 2) and data.shape[0] == rows}


def texts(values: Any) -> Any:
    """Stored text of any width as strings."""
    distinct, inverse = np.unique(values, return_inverse=True)
    return np.array([storage.text(value) for value in distinct], dtype=object)[inverse]


def headings(datasets: Mapping[str, Any], variables: Sequence[str]) -> Iterator[str]:
    """The names of the columns that these datasets give."""
    for name in datasets:
        yield from _headings(name, datasets, variables)


def frame(datasets: Mapping[str, Any], variables: Sequence[str],
          parameters: Mapping[str, str]) -> pd.DataFrame:
    """`parameters` gives the column for the dataset of each parameter; those come first."""
    table: dict[str, Any] = {}
    for name in dict.fromkeys([*parameters, *READING_ORDER, *datasets]):
        if name not in datasets:
            continue
        names = [parameters[name]] if name in parameters else _headings(name, datasets, variables)
        values = datasets[name]
        if _is_pair(name, "_re", datasets):
            values = values + 1j * datasets[name[:-3] + "_im"]
        parts: Iterable[Any] = [values] if values.ndim == 1 else values.T
        for heading, part in zip(names, parts):
            is_text = isinstance(part, np.ndarray) and part.dtype.kind in "SO"
            table.setdefault(heading, texts(part) if is_text and not _is_decoded(part) else part)
    return pd.DataFrame(table).rename_axis("row")


def _is_decoded(values: Any) -> bool:
    return len(values) > 0 and isinstance(values[0], str)


def _is_pair(name: str, ending: str, datasets: Mapping[str, Any]) -> bool:
    """Whether `name` has this ending, and is one half of a complex dataset."""
    return (name.endswith(ending) and "/" not in name
            and all(name[:-3] + half in datasets for half in ("_re", "_im")))


def _headings(name: str, datasets: Mapping[str, Any], variables: Sequence[str]) -> list[str]:
    """A wide dataset has a column for each variable if that is its width, or numbered ones.

    NAMEs_re and NAMEs_im together give the complex columns NAME_1, NAME_2, ...
    """
    shape = datasets[name].shape
    if _is_pair(name, "_im", datasets):
        return []
    is_complex = _is_pair(name, "_re", datasets)
    if len(shape) == 1:
        return [name[:-3] if is_complex else name]
    if shape[1] == len(variables) and not is_complex:
        return [f"{name}_{variable}" for variable in variables]
    stem = name[:-3].removesuffix("s") if is_complex else name
    return [f"{stem}_{k + 1}" for k in range(shape[1])]
