"""A results file: its cases as pandas tables, and its orbits."""

from __future__ import annotations

import weakref
from functools import cached_property
from pathlib import Path
from typing import Any, Mapping

import numpy as np
import pandas as pd

from . import selection, storage
from .errors import InputError
from .orbit import Orbit
from .output import PathLike
from .storage import STATUSES

DAMAGED = "damaged on disk: its checksum is wrong; 'ddesem run --resume' computes it again"

# In the order of the table, around the parameters.
_LEADING = ("branch", "crossing", "L", "m", "type", "status", "period", "err")
_KNOWN = _LEADING + (
    "relative_err", "error_bound", "condition", "stability_constant", "lebesgue", "min", "max",
    "unstable", "trivial_multiplier_error", "multipliers_re", "newton_residual",
    "newton_iterations", "linear_iterations", "seconds", "message", "case", "family")
# Columns that the tables of this package add to those of the file.
_DERIVED = ("row", "fitted_eta", "fitted_order", "points", "m_min", "m_max", "L_min", "L_max",
            "error", "law", "formula", "rms", "period_low", "arclength", "branches", "failure",
            "endings", "notes")
_LAID_OUT = ("case", "family", "branch", "crossing", "L", "m", "profile_offset", "arclength")
_INTERNAL = ("checksum", "profile_offset", "multipliers_im")
_ALWAYS_VERIFIED_BYTES = 2**27


class Results:
    """An open results file. Tables and orbits are read when they are first asked for.

    The tables show the file as it was at that moment; open it again to follow a running job.
    A case whose checksum is wrong shows as `pending`. Checking them all reads every profile, so
    by default (`verify=None`) a file over 128 MB that is finished is checked only orbit by orbit.
    """

    def __init__(self, path: PathLike, verify: bool | None = None) -> None:
        self.path = Path(path)
        self._verify = verify
        self._file, self._source = storage.open_file(self.path)
        self._close = weakref.finalize(self, storage.close_file, self._file, self._source)
        with storage.reading(self.path):
            self.attributes = {name: _attribute(value) for name, value in self._file.attrs.items()}
            self._source.padded = True
            self._length = len(self._file["cases/status"])
            self.variables = tuple(self._names("variables"))
            self.parameters = tuple(self._names("parameters")
                                    or self._file["cases"].get("parameters", ()))
            self._profiles = storage.datasets(self._file, "profiles")
            self.quad = "period_low" in self._file["cases"]
        self.free = tuple(self._names("free"))
        self.algebraic = tuple(self._names("algebraic"))
        self.delays = tuple(self._names("delays"))
        self.continued: str | None = self.attributes.get("continued") or None
        self.run_file = str(self.attributes.get("run_file", ""))

    def close(self) -> None:
        self._close()

    def __enter__(self) -> Results:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._length

    def __repr__(self) -> str:
        return f"Results({str(self.path)!r}: {len(self)} cases of {', '.join(self.variables)})"

    @property
    def file(self) -> Any:
        """The `h5py.File` itself."""
        if not self._close.alive:
            raise InputError(f"{self.path} has been closed; open it again")
        return self._file

    @property
    def is_truncated(self) -> bool:
        """Whether the end of the file is missing, as after an interrupted copy."""
        return self.file is not None and self._source.is_truncated()

    @property
    def has_profiles(self) -> bool:
        return bool(self._profiles)

    @cached_property
    def swept(self) -> tuple[str, ...]:
        """The keys of [sweep], in their order."""
        if "swept" in self.attributes:
            return tuple(self._names("swept"))
        return tuple(name for name in self.parameters
                     if name not in self.free and self.cases[self.column(name)].nunique() > 1)

    @cached_property
    def orbit_columns(self) -> list[str]:
        """Cases that agree in these columns are the same orbit on different meshes."""
        return [self.column(name) for name in self.swept] + ["branch", "crossing"]

    def column(self, parameter: str) -> str:
        """The column of a parameter: its name, or `parameters/NAME` if that one is taken."""
        stem, _, rest = parameter.partition("_")
        taken = (parameter in _KNOWN + _DERIVED or (stem == "multiplier" and rest.isdigit())
                 or (stem in ("min", "max") and rest in self.variables))
        return f"parameters/{parameter}" if taken else parameter

    @cached_property
    def cases(self) -> pd.DataFrame:
        """One row for each case, indexed by its row in the file."""
        with storage.reading(self.path):
            columns = {name: _masked(name, values, self.finished, self.free)
                       for name, values in self._columns.items()}
            for name in ("branch", "crossing"):
                columns.setdefault(name, np.zeros(len(self), dtype=np.int32))
            codes = np.where(self.finished, self._columns["status"], 0)
            columns["status"] = pd.Categorical.from_codes(codes, STATUSES)
            messages = _texts(self._columns.get("message", np.zeros(len(self), "S1")))
            messages[(self._columns["status"] != 0) & ~self.finished] = DAMAGED
            return self._table({**columns, "message": messages})

    @cached_property
    def finished(self) -> Any:
        """For each case, whether it is no longer pending and is whole on disk."""
        status = self._columns["status"]
        done = (status > 0) & (status < len(STATUSES))
        verify = self._verify
        if verify is None:
            small = sum(d.nbytes for d in self._profiles.values()) <= _ALWAYS_VERIFIED_BYTES
            verify = small or not done.all() or self.is_truncated
        if verify:
            done[done] = self._is_whole(np.flatnonzero(done))
        return done

    @cached_property
    def branch(self) -> pd.DataFrame:
        """The points of the continuation, in their order along each branch."""
        return self._group("branch")

    @cached_property
    def bifurcations(self) -> pd.DataFrame:
        return self._group("bifurcations")

    @cached_property
    def families(self) -> pd.DataFrame:
        """How the branches of each combination of the other swept parameters started and ended."""
        return self._group("families")

    def counts(self) -> dict[str, int]:
        """The number of cases with each status that occurs."""
        counts = self.cases["status"].value_counts(sort=False)
        return {status: int(count) for status, count in counts.items() if count}

    def select(self, where: Mapping[str, Any] | None = None, /, *, rtol: float = 1e-9,
               atol: float = 0.0, **values: Any) -> pd.DataFrame:
        """The cases whose columns have the given values, as in `select(tau=0.95, L=[10, 20])`.

        A list allows any of its entries and `slice(low, high)` a closed range. Numbers match to
        `atol + rtol * |value|`. A name that cannot be a keyword goes into the mapping `where`.
        """
        return selection.matching(self.cases, {**(where or {}), **values}, rtol, atol)

    def orbit(self, row: int | Mapping[str, Any] | None = None, /, **values: Any) -> Orbit:
        """The orbit in a `row` of the file, or that with the least Err among a `select`ion."""
        if row is None or isinstance(row, Mapping):
            chosen = selection.one_orbit(self, self.select(row, **values))
            return self.orbit(int(selection.finest(self, chosen).index[0]))
        if values:
            raise InputError("give either a row or values to select by, not both")
        self._check_solved(row)
        with storage.reading(self.path):
            case = {name: column[row] for name, column in self._columns.items()}
            first = int(case["profile_offset"])
            rows = slice(first, first + int(case["L"]) * int(case["m"]) + 1)
            data = {name: dataset[rows] for name, dataset in self._profiles.items()}
            return Orbit(data["t"], data["y"], int(case["m"]), float(case["period"]),
                         self.variables,
                         {name: float(case[f"parameters/{name}"]) for name in self.parameters},
                         data.get("delays"), data.get("t_low"), data.get("y_low"),
                         float(case.get("period_low", 0.0)))

    def multipliers(self, row: int) -> Any:
        """The Floquet multipliers of a case by falling modulus; none without [stability]."""
        self._check_row(row)
        if "multipliers_re" not in self._columns or not self.finished[row]:
            return np.zeros(0, dtype=complex)
        values = self._columns["multipliers_re"][row] + 1j * self._columns["multipliers_im"][row]
        return values[~np.isnan(values)]

    @cached_property
    def _columns(self) -> dict[str, Any]:
        # A job writes the status last, so a row whose status was set before the others are read
        # is complete.
        with storage.reading(self.path):
            status = self.file["cases/status"][:]
            found = storage.datasets(self.file, "cases")
            return {name: status if name == "status" else found[name][:] for name in found}

    def _is_whole(self, rows: Any) -> Any:
        if "checksum" not in self._columns or not len(rows):
            return np.ones(len(rows), dtype=bool)
        with storage.reading(self.path):
            profiles = self._profiles if self.file else {}
            sums = storage.checksums(self._columns, profiles, rows)
        return sums == self._columns["checksum"][rows]

    def _check_row(self, row: int) -> None:
        if not isinstance(row, (int, np.integer)) or not 0 <= row < len(self):
            raise InputError(f"{self.path} has no row {row}; it has {len(self)} cases, "
                             "counted from 0")

    def _check_solved(self, row: int) -> None:
        self._check_row(row)
        if not self.has_profiles:
            raise InputError(f"{self.path} holds no orbits; run without '[output] profiles = no'")
        status, message = self.cases.at[row, "status"], self.cases.at[row, "message"]
        if status not in selection.SOLVED:
            raise InputError(f"row {row} of {self.path} has no orbit: it is {status}"
                             + (f" ({message})" if message else ""))
        if self._verify is not False and not self._is_whole(np.array([row]))[0]:
            raise InputError(f"row {row} of {self.path} is {DAMAGED}")

    def _names(self, attribute: str) -> list[str]:
        value = self.attributes.get(attribute, [])
        return value.replace(",", " ").split() if isinstance(value, str) else list(value)

    def _group(self, group: str) -> pd.DataFrame:
        with storage.reading(self.path):
            found = storage.datasets(self.file, group)
            if not all(map(self._source.holds, found.values())):
                found = {}
            return self._table({name: dataset[:] for name, dataset in found.items()})

    def _table(self, columns: dict[str, Any]) -> pd.DataFrame:
        parameters = [f"parameters/{name}" for name in self.parameters]
        table = {}
        for name in dict.fromkeys([*parameters, *_KNOWN, *columns]):
            values = columns.get(name)
            if values is None or name in _INTERNAL:
                continue
            if name in parameters:
                table[self.column(name.partition("/")[2])] = values
            elif name in ("min", "max"):
                table.update({f"{name}_{v}": values[:, k] for k, v in enumerate(self.variables)})
            elif name == "multipliers_re":
                both = values + 1j * columns["multipliers_im"]
                table.update({f"multiplier_{k}": mu for k, mu in enumerate(both.T, 1)})
            elif values.ndim == 1:
                table.setdefault(name, _texts(values) if values.dtype.kind == "S" else values)
        return pd.DataFrame(table).rename_axis("row")


def _attribute(value: Any) -> Any:
    if isinstance(value, (str, bytes)):
        return storage.text(value)
    if isinstance(value, np.ndarray):
        return [_attribute(entry) for entry in value]
    return value.item() if isinstance(value, np.generic) else value


def _texts(values: Any) -> Any:
    distinct, inverse = np.unique(values, return_inverse=True)
    return np.array([storage.text(value) for value in distinct], dtype=object)[inverse]


def _masked(name: str, values: Any, finished: Any, free: tuple[str, ...]) -> Any:
    """A column of /cases, with whatever an unfinished case holds replaced by the unset value."""
    group, _, parameter = name.partition("/")
    laid_out = name in _LAID_OUT or (group.startswith("parameters") and parameter not in free)
    if laid_out or values.dtype.kind not in "fi" or finished.all():
        return values
    values = values.copy()
    values[~finished] = np.nan if values.dtype.kind == "f" else -1 if name == "unstable" else 0
    return values
