"""The periods and bifurcations of a run, checked by known values and by another run.

A run file states known values in comments such as

    # expect cases tau=3 status=converged|inaccurate period=6.02378616 rtol=1e-8
    # expect bifurcations type=fold alpha=11.67268311 rtol=1e-6

Each holds if some row of that group of the results file has all the values.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .process import Failure

Columns = dict[str, NDArray[Any]]
Mask = NDArray[np.bool_]

GROUPS = "cases", "bifurcations"
DEFAULT_RTOL = 1e-8
# How far two programs may differ. Bifurcations lie on the coarser meshes of the continuation.
RTOL_CONVERGED, RTOL_INACCURATE, RTOL_BIFURCATION = 1e-8, 1e-5, 1e-4


@dataclass(frozen=True)
class Known:
    group: str
    values: dict[str, str]
    rtol: float = DEFAULT_RTOL

    def __str__(self) -> str:
        values = " ".join(f"{name}={value}" for name, value in self.values.items())
        return f"{values} (to {self.rtol:g})"


def known_values(run_file: Path) -> list[Known]:
    known = []
    text = run_file.read_text(errors="replace")
    for group, words in re.findall(rf"^# expect ({'|'.join(GROUPS)}) (.*)", text, re.M):
        values = dict(re.findall(r"(\S+)=(\S+)", words))
        rtol = float(values.pop("rtol", DEFAULT_RTOL))
        known.append(Known(group, values, rtol))
    return known


def read_columns(group: h5py.Group) -> Columns:
    """The columns with one entry for each row, parameters among them, with `status` in words."""
    columns = {name: item[()].astype(object) if item.dtype.kind == "S" else item[()]
               for part in (group, group.get("parameters", {})) for name, item in part.items()
               if isinstance(item, h5py.Dataset) and item.ndim == 1}
    for name, column in columns.items():
        if column.dtype == object:
            columns[name] = np.array([text.decode(errors="replace") for text in column], str)
    if "status" in columns:
        meanings = group["status"].attrs["flag_meanings"]
        columns["status"] = np.array(meanings.split())[columns["status"]]
    return columns


def near(column: NDArray[Any], value: float, rtol: float | NDArray[np.float64]) -> Mask:
    close: Mask = np.abs(column - value) <= rtol * (abs(value) or 1)
    return close


@dataclass
class Answers:
    groups: dict[str, Columns]
    varied: Sequence[str]  # the parameters that tell the rows apart
    _confirmed: dict[str, set[int]] = field(default_factory=dict)

    @classmethod
    def read(cls, results: Path) -> Answers:
        with h5py.File(results) as file:
            return cls({name: read_columns(file[name]) for name in GROUPS if name in file},
                       sorted({*file.attrs["swept"], file.attrs["continued"]} - {""}))

    def misses(self, known: Sequence[Known]) -> list[str]:
        """A sentence for each known value that no row has."""
        missed = []
        for one in known:
            columns = self.groups.get(one.group, {})
            if not one.values or not set(one.values) <= set(columns):
                missed.append(f"/{one.group} has no columns for the known {one}")
                continue
            rows = np.all([np.isin(columns[name], value.split("|"))
                           if columns[name].dtype.kind == "U"
                           else near(columns[name], float(value), one.rtol)
                           for name, value in one.values.items()], axis=0)
            if not rows.any():
                missed.append(f"no row of /{one.group} has the known {one}")
            if one.group == "bifurcations" or "period" in one.values:
                self._confirm(one.group, rows)
        return missed

    def compare(self, other: Answers, groups: Sequence[str] = GROUPS) -> None:
        """Each orbit and each undoubted bifurcation of `other` must be here as well."""
        missing = []
        for group in groups:
            for row in other._results(group):
                rows = self._matches(group, other.groups[group], row)
                self._confirm(group, rows)
                if not rows.any():
                    missing.append(other._describe(group, row))
        if missing:
            raise Failure(f"{len(missing)} results of the run that it is compared with are missing "
                          f"or different: {'; '.join(missing[:5])}")

    def unconfirmed(self) -> str:
        """What no check has covered, such as "2 of 8 periods"; empty if there is nothing."""
        parts = []
        for group, noun in zip(GROUPS, ("periods", "bifurcations")):
            rows = self._results(group)
            left = set(rows) - self._confirmed.get(group, set())
            parts += [f"{len(left)} of {len(rows)} {noun}"] if left else []
        return " and ".join(parts)

    def _results(self, group: str) -> list[int]:
        """The rows that the program presents as right."""
        if group not in self.groups:
            return []
        columns = self.groups[group]
        if group == "cases":
            rows = np.isin(columns["status"], ["converged", "inaccurate"])
        else:
            rows = columns.get("doubt", np.full(len(columns["type"]), "")) == ""
        return [int(row) for row in np.flatnonzero(rows)]

    def _matches(self, group: str, theirs: Columns, row: int) -> Mask:
        if group not in self.groups:
            return np.zeros(0, bool)
        ours = self.groups[group]
        if group == "cases":
            exact = (ours["status"] == "converged") & (theirs["status"][row] == "converged")
            rtol = np.where(exact, RTOL_CONVERGED, RTOL_INACCURATE)
            rows = near(ours["period"], theirs["period"][row], rtol)
            if "unstable" in ours and "unstable" in theirs and theirs["unstable"][row] >= 0:
                rows &= np.isin(ours["unstable"], [theirs["unstable"][row], -1])
        else:
            rtol = np.full(len(ours["type"]), RTOL_BIFURCATION)
            rows = ours["type"] == theirs["type"][row]
        for name in self.varied:
            rows &= near(ours[name], theirs[name][row], rtol)
        return rows

    def _confirm(self, group: str, rows: Mask) -> None:
        self._confirmed.setdefault(group, set()).update(int(row) for row in np.flatnonzero(rows))

    def _describe(self, group: str, row: int) -> str:
        columns = self.groups[group]
        names = [name for name in ("type", *self.varied, "period", "unstable") if name in columns]
        return " ".join(f"{name}={columns[name][row]}" for name in names)
