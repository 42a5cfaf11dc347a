"""The groups of a results file as pandas tables."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from . import columns, lineage, messages, storage
from .errors import unknown_name
from .open_file import ALWAYS_VERIFIED_BYTES, OpenFile
from .output import PathLike
from .storage import STATUSES, Integers

DAMAGED = "damaged on disk: its checksum is wrong; 'ddesem run --resume' computes it again"

# Columns that the tables of this package add to those of the file, or have for any file.
_DERIVED = ("row", "fitted_eta", "fitted_order", "points", "m_min", "m_max", "L_min", "L_max",
            "error", "law", "formula", "rms", "period_low", "arclength", "branches", "failure",
            "endings", "notes", "branch_id")
# Names that a parameter loses only in a file that has such a column.
_OF_EQUILIBRIA = ("state", "roots_re", "frequency", "criticality", "lyapunov",
                  "parameter_curvature", "period_curvature")
# What says which case a row is. It is shown even if the case is unfinished.
_IDENTITY = ("case", "family", "branch", "branch_id", "crossing", "L", "m", "arclength")


class Sweep(OpenFile):
    """The names and tables of an open results file; `Results` adds its orbits."""

    def __init__(self, path: PathLike, verify: bool | None = None) -> None:
        super().__init__(path, verify, holding="cases")
        with storage.reading(self.path):
            self._length = len(self._file["cases/status"])
            self.variables = tuple(self._names("variables"))
            self.parameters = tuple(self._names("parameters")
                                    or self._file["cases"].get("parameters", ()))
            self._profiles = storage.datasets(self._file, "profiles")
            self.quad = "period_low" in self._file["cases"]
            self._taken = self._taken_names()
        self.free = tuple(self._names("free"))
        self.algebraic = tuple(self._names("algebraic"))
        self.delays = tuple(self._names("delays"))
        self.continued: str | None = self.attributes.get("continued") or None
        self.petsc_options = tuple(str(self.attributes.get("petsc_options", "")).splitlines())

    def __len__(self) -> int:
        return self._length

    def __repr__(self) -> str:
        return (f"{type(self).__name__}({str(self.path)!r}: {len(self)} cases of "
                f"{', '.join(self.variables)})")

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
    def branch_columns(self) -> list[str]:
        """What tells the branches of a family apart: `branch_id` only if `branch` does not."""
        if "branch_id" not in self._columns:
            return ["branch"]
        met = self.cases.loc[self.cases["branch_id"] >= 0, ["family", "branch", "branch_id"]]
        is_ambiguous = met.drop_duplicates().duplicated(["family", "branch"]).any()
        return ["branch", "branch_id"] if is_ambiguous else ["branch"]

    @cached_property
    def orbit_columns(self) -> list[str]:
        """Cases that agree in these columns are the same orbit on different meshes."""
        return [*map(self.column, self.swept), *self.branch_columns, "crossing"]

    def column(self, parameter: str) -> str:
        """The column of a parameter: its name, or `parameters/NAME` if that one is taken."""
        stem, _, rest = parameter.partition("_")
        taken = parameter in self._taken or (stem == "multiplier" and rest.isdigit())
        return f"parameters/{parameter}" if taken else parameter

    @cached_property
    def cases(self) -> pd.DataFrame:
        """One row for each case, indexed by its row in the file."""
        with storage.reading(self.path):
            data = {name: _masked(name, values, self.finished, self.free)
                    for name, values in columns.tabular(self._columns).items()
                    if name not in storage.BOOKKEEPING}
            for name in ("branch", "crossing"):
                data.setdefault(name, np.zeros(len(self), dtype=np.int32))
            codes = np.where(self.finished, self._columns["status"], 0)
            data["status"] = pd.Categorical.from_codes(codes, STATUSES)
            texts = columns.texts(self._columns.get("message", np.zeros(len(self), "S1")))
            messages.complete(self.file, self._columns.get("case"), texts)
            texts[(self._columns["status"] != 0) & ~self.finished] = DAMAGED
            return self._frame({**data, "message": texts})

    @cached_property
    def finished(self) -> Any:
        """For each case, whether it is no longer pending and is whole on disk."""
        status = self._columns["status"]
        done = (status > 0) & (status < len(STATUSES))
        verify = self._verify
        if verify is None:
            small = sum(d.nbytes for d in self._profiles.values()) <= ALWAYS_VERIFIED_BYTES
            verify = small or not done.all() or self.is_truncated
        if verify:
            done[done] = self._is_whole(np.flatnonzero(done))
        return done

    @cached_property
    def groups(self) -> tuple[str, ...]:
        """The groups of the file that `table` reads."""
        with storage.reading(self.path):
            return tuple(dict.fromkeys([*storage.table_groups(self.file), "branches"]))

    def table(self, group: str) -> pd.DataFrame:
        """Any of `groups`, with a column for whatever the file has in it."""
        if group not in self.groups:
            raise unknown_name("table", group, self.groups)
        return self.cases if group == "cases" else self._group(group)

    @cached_property
    def branch(self) -> pd.DataFrame:
        """The points of the continuation, in their order along each branch."""
        return self._group("branch")

    @cached_property
    def branches(self) -> pd.DataFrame:
        """Where each branch starts and why it ends. Its rows are what `branch_id` counts."""
        return self._group("branches")

    @cached_property
    def bifurcations(self) -> pd.DataFrame:
        return self._group("bifurcations")

    @cached_property
    def equilibria(self) -> pd.DataFrame:
        """One row for each equilibrium at a swept value; empty without [stability] roots."""
        return self._group("equilibria")

    @cached_property
    def equilibrium_branch(self) -> pd.DataFrame:
        """The points of the curves of equilibria, in their order along each `curve`."""
        return self._group("equilibrium_branch")

    @cached_property
    def equilibrium_bifurcations(self) -> pd.DataFrame:
        return self._group("equilibrium_bifurcations")

    @cached_property
    def families(self) -> pd.DataFrame:
        """How the branches of each combination of the other swept parameters started and ended."""
        return self._group("families")

    def counts(self) -> dict[str, int]:
        """The number of cases with each status that occurs."""
        counts = self.cases["status"].value_counts(sort=False)
        return {status: int(count) for status, count in counts.items() if count}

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

    def _names(self, attribute: str) -> list[str]:
        value = self.attributes.get(attribute, [])
        return value.replace(",", " ").split() if isinstance(value, str) else list(value)

    def _taken_names(self) -> set[str]:
        """The names that a parameter cannot have in a table."""
        taken = {*columns.READING_ORDER, *_DERIVED} - set(_OF_EQUILIBRIA)
        for group in storage.table_groups(self._file):
            if f"{group}/parameters" in self._file:
                datasets = columns.tabular(storage.datasets(self._file, group))
                taken.update(columns.headings(datasets, self.variables))
        return taken - set(storage.BOOKKEEPING)

    @cached_property
    def _branch_counts(self) -> Integers:
        return lineage.branch_counts(self.file)

    def _group(self, group: str) -> pd.DataFrame:
        with storage.reading(self.path):
            found = columns.tabular(storage.datasets(self.file, group))
            if group == "branches" and not found:
                return columns.frame(lineage.branches(self.file, self._branch_counts), (), {})
            if not all(map(self._source.holds, found.values())):
                found = {}
            table = self._frame({name: dataset[:] for name, dataset in found.items()})
            return table[table["case"] >= 0] if group == "messages" and found else table

    def _frame(self, data: dict[str, Any]) -> pd.DataFrame:
        if "family" in data and "branch" in data and "branches" not in self.file:
            data.setdefault("branch_id", lineage.branch_ids(self._branch_counts, data))
        parameters = {f"parameters/{name}": self.column(name) for name in self.parameters}
        return columns.frame(data, self.variables, parameters)


def _masked(name: str, values: Any, finished: Any, free: tuple[str, ...]) -> Any:
    """A column of /cases, with whatever an unfinished case holds replaced by the unset value."""
    group, _, parameter = name.partition("/")
    laid_out = name in _IDENTITY or (group.startswith("parameters") and parameter not in free)
    if laid_out or values.dtype.kind not in "fiuS" or finished.all():
        return values
    values = values.copy()
    values[~finished] = storage.unset_value(name, values.dtype)
    return values
