"""A results file: its tables, and the orbits of the cases that are selected from them."""

from __future__ import annotations

from typing import Any, Mapping

import numpy as np
import pandas as pd

from . import selection, storage
from .errors import InputError
from .orbit import Orbit
from .storage import STATUSES as STATUSES  # noqa: F401
from .sweep import DAMAGED as DAMAGED, Sweep


class Results(Sweep):
    """An open results file. Tables and orbits are read when they are first asked for.

    The tables show the file as it was at that moment; open it again to follow a running job.
    A case whose checksum is wrong shows as `pending`. Checking them all reads every profile, so
    by default (`verify=None`) a file over 128 MB that is finished is checked only orbit by orbit.
    """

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

    def roots(self, row: int) -> Any:
        """The characteristic roots of a row of `equilibria`, by falling real part."""
        table = self.equilibria
        if not isinstance(row, (int, np.integer)) or not 0 <= row < len(table):
            raise InputError(f"{self.path} has no equilibrium {row}; it has {len(table)}, "
                             "counted from 0")
        values = table.loc[[row]].filter(regex=r"^root_\d+$").to_numpy(dtype=complex)[0]
        return values[~np.isnan(values)]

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
