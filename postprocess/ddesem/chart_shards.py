"""Joining the tables of shards with `[branch] orbits = no`, each of which has its own families."""

from __future__ import annotations

from typing import Any, Iterator

import numpy as np

from . import storage
from .errors import InputError
from .results import Results
from .storage import Integers

_CURVES = "equilibrium_curves"
_CURVE_COLUMNS = ("curve", "parent")


def is_chart(part: Results) -> bool:
    return "branch.orbits = no" in part.attributes["settings"].splitlines()


class ChartTables:
    """Shard I of N has every Nth family from the Ith on, and its other rows of /families are blank.

    The joined tables are in the order of the families, and are copied a block of these at a time.
    """

    def __init__(self, parts: list[Results]) -> None:
        self.parts = parts
        self.total = len(parts[0].file["families/branches"])
        self.families = {group: [self._families(part, group) for part in parts]
                         for group in storage.EQUILIBRIUM_GROUPS}
        curves = self.families[_CURVES]
        places = np.argsort(np.argsort(np.concatenate(curves), kind="stable"))
        # For each shard, the new row of each of its curves, and then that of "no curve".
        self.curves = [np.append(rows, -1)
                       for rows in np.split(places, np.cumsum([len(own) for own in curves])[:-1])]

    def owns(self, name: str) -> bool:
        return name.partition("/")[0] in (*self.families, "families")

    def length(self, name: str) -> int:
        group = name.partition("/")[0]
        return self.total if group == "families" else sum(map(len, self.families[group]))

    def fill(self, name: str, target: Any) -> None:
        pieces = self._family_blocks if name.startswith("families/") else self._row_blocks
        first = 0
        for values in pieces(name, target):
            target[first:first + len(values)] = values
            first += len(values)

    def _families(self, part: Results, group: str) -> Integers:
        with storage.reading(part.path):
            family = np.asarray(part.file[f"{group}/family"][:])
        is_own = (family >= 0) & (family < self.total) & self._is_dealt(part, family)
        if not is_own.all() or (np.diff(family) < 0).any():
            raise InputError(f"{part.path} does not hold its share of the {self.total} families; "
                             f"run shard {part.attributes['shard_index']} anew")
        return family

    def _is_dealt(self, part: Results, family: Integers) -> Any:
        return family % len(self.parts) + 1 == part.attributes["shard_index"]

    def _family_blocks(self, name: str, target: Any) -> Iterator[Any]:
        ones = np.ones(self.total, dtype=np.int64)
        for block in storage.blocks(np.arange(self.total), ones, storage.row_bytes(target)):
            family = np.arange(block.start, block.stop)
            values = np.empty(len(family), target.dtype)
            for part in self.parts:
                own = self._is_dealt(part, family)
                with storage.reading(part.path):
                    values[own] = part.file[name][block][own]
            yield values

    def _row_blocks(self, name: str, target: Any) -> Iterator[Any]:
        group, _, column = name.partition("/")
        families = self.families[group]
        lengths = np.bincount(np.concatenate(families), minlength=self.total)
        for block in storage.blocks(np.cumsum(lengths) - lengths, lengths,
                                    storage.row_bytes(target)):
            keys, pieces = [], []
            for part, family, curves in zip(self.parts, families, self.curves):
                rows = slice(*np.searchsorted(family, [block.start, block.stop]))
                with storage.reading(part.path):
                    values = part.file[name][rows]
                    pieces.append(curves[values] if column in _CURVE_COLUMNS else values)
                keys.append(family[rows])
            order = np.argsort(np.concatenate(keys), kind="stable")
            yield np.concatenate(pieces).astype(target.dtype)[order]
