"""The time series that `ddesem simulate` writes; see docs/simulation.md."""

from __future__ import annotations

import zlib
from functools import cached_property
from pathlib import Path
from typing import Any, Iterator, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import columns, selection, storage
from .errors import InputError, unknown_name
from .open_file import ALWAYS_VERIFIED_BYTES, OpenFile
from .output import PathLike

STATUSES = ("pending", "complete", "unbounded", "failed")
DAMAGED = "damaged on disk: its checksum is wrong; 'ddesem simulate --resume' computes it again"

Reals = NDArray[np.float64]


def is_simulation(path: PathLike) -> bool:
    """Whether `ddesem simulate` wrote this results file."""
    file, source = storage.open_file(Path(path), holding=None)
    try:
        return "simulation" in file
    finally:
        storage.close_file(file, source)


class Simulation(OpenFile):
    """An open file of time series, with one run for each combination of [sweep].

    `simulation["x"]` is one variable, as runs x times. A run that is not finished, or whose
    checksum is wrong, is `pending` and holds NaN. `verify` is as for `Results`: by default a
    finished file over 128 MB is checked only when `y`, a variable or a series is read.
    """

    def __init__(self, path: PathLike, verify: bool | None = None) -> None:
        super().__init__(path, verify, holding="simulation")
        with storage.reading(self.path):
            found = storage.datasets(self._file, "simulation")
            self._y = found.pop("y")
            #: The times, which all runs share.
            self.t: Reals = found.pop("t")[:]
            self.tolerance = float(np.ravel(self._y.attrs["tolerance"])[0])
            # A job writes the status last, so it is read first.
            codes = found["status"][:]
            self._columns = {name: codes if name == "status" else dataset[:]
                             for name, dataset in found.items()}
            self.variables: tuple[str, ...] = tuple(self.attributes["variables"])
            self.swept: tuple[str, ...] = tuple(self.attributes["swept"])
            #: The value of each parameter in each run.
            self.parameters: dict[str, Reals] = {name: self._columns[f"parameters/{name}"]
                                                 for name in self.attributes["parameters"]}

    def __len__(self) -> int:
        return len(self._columns["status"])

    def __repr__(self) -> str:
        return (f"Simulation({str(self.path)!r}: {len(self)} runs of {', '.join(self.variables)} "
                f"at {len(self.t)} times)")

    def __getitem__(self, variable: str) -> Reals:
        """One variable, as runs x times."""
        if variable not in self.variables:
            raise unknown_name("variable", str(variable), self.variables)
        k = self.variables.index(variable)
        if "y" in vars(self):
            return self.y[:, :, k]
        values = np.empty(self._y.shape[:2])
        for rows in self._blocks():
            values[rows] = self.read(rows)[:, :, k]
        return values

    @cached_property
    def y(self) -> Reals:
        """All values, as runs x times x variables. They are NaN from where a run stopped."""
        return self.read(slice(0, len(self)))

    @cached_property
    def finished(self) -> Any:
        """For each run, whether it is no longer pending and is whole on disk."""
        codes = self._columns["status"]
        done = (codes > 0) & (codes < len(STATUSES))
        verify = self._verify
        if verify is None:
            verify = self._y.nbytes <= ALWAYS_VERIFIED_BYTES or not done.all() or self.is_truncated
        for rows in self._blocks() if verify else ():
            if done[rows].any():
                done[rows] &= self._is_whole(rows, self._stored(rows))
        return done

    @cached_property
    def status(self) -> Any:
        """For each run, one of `STATUSES`."""
        return np.array(STATUSES, dtype=object)[np.where(self.finished, self._columns["status"], 0)]

    @cached_property
    def message(self) -> Any:
        """For each run, why it stopped before the last time; empty if it did not."""
        texts = columns.texts(self._columns["message"])
        texts[~self.finished] = ""
        texts[~self.finished & (self._columns["status"] != 0)] = DAMAGED
        return texts

    @cached_property
    def runs(self) -> pd.DataFrame:
        """One row for each run: its parameters, `status`, `message` and number in the sweep."""
        own = {"status": pd.Categorical(self.status, STATUSES), "message": self.message,
               "run": self._columns["run"]}
        given = {f"parameters/{name}" if name in (*own, "row") else name: values
                 for name, values in self.parameters.items()}
        return pd.DataFrame({**given, **own}).rename_axis("row")

    def counts(self) -> dict[str, int]:
        """The number of runs with each status that occurs."""
        counts = self.runs["status"].value_counts(sort=False)
        return {status: int(count) for status, count in counts.items() if count}

    def select(self, where: Mapping[str, Any] | None = None, /, *, rtol: float = 1e-9,
               atol: float = 0.0, **values: Any) -> pd.DataFrame:
        """The rows of `runs` that have the given values, as with `Results.select`."""
        return selection.matching(self.runs, {**(where or {}), **values}, rtol, atol)

    def series(self, row: int | Mapping[str, Any] | None = None, /, **values: Any) -> pd.DataFrame:
        """The run in a `row`, or the one that is `select`ed: a column for each variable, by t."""
        if row is None or isinstance(row, Mapping):
            rows = self.select(row, **values).index
            if len(rows) != 1:
                raise InputError(f"{len(rows)} runs of {self.path} match; choose one by "
                                 + " or ".join(["its row", *self.swept]))
            return self.series(int(rows[0]))
        if values:
            raise InputError("give either a row or values to select by, not both")
        if not isinstance(row, (int, np.integer)) or not 0 <= row < len(self):
            raise InputError(f"{self.path} has no row {row}; it has {len(self)} runs, "
                             "counted from 0")
        return pd.DataFrame(self.read(slice(row, row + 1))[0], pd.Index(self.t, name="t"),
                            list(self.variables))

    def read(self, rows: slice) -> Reals:
        """`y[rows]`, without reading the other runs."""
        values, finished = self._stored(rows), self.finished[rows]
        if self._verify is None and self._y.nbytes > ALWAYS_VERIFIED_BYTES:
            damaged = np.arange(len(self))[rows][finished & ~self._is_whole(rows, values)]
            if len(damaged):
                raise InputError(f"row {damaged[0]} of {self.path} is {DAMAGED}")
        values[~finished] = np.nan
        return values

    def _blocks(self) -> Iterator[slice]:
        return storage.blocks(np.arange(len(self)), np.ones(len(self), dtype=np.int64),
                              storage.row_bytes(self._y))

    def _stored(self, rows: slice) -> Reals:
        with storage.reading(self.path):
            return np.asarray(self.file["simulation/y"][rows])

    def _is_whole(self, rows: slice, values: Reals) -> Any:
        cells = np.hstack([np.ascontiguousarray(column[rows]).view(np.uint8)
                           .reshape(len(values), column.dtype.itemsize)
                           for name, column in self._columns.items() if name != "checksum"])
        sums = [zlib.crc32(series, zlib.crc32(row, self._checksum_of_times))
                for row, series in zip(cells, values)]
        return np.array(sums, dtype=np.int64) == self._columns["checksum"][rows]

    @cached_property
    def _checksum_of_times(self) -> int:
        return zlib.crc32(self.t.tobytes())
