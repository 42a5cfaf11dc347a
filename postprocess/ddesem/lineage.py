"""`branch_id` and /branches for a file that has neither, such as one of release 1.0.

There a family has one branch for each number of doublings, and each is the parent of the next.
"""

from __future__ import annotations

from typing import Any, Mapping

import numpy as np

from . import storage
from .storage import Integers


def branch_counts(file: Any) -> Integers:
    """The number of branches in each family."""
    if "families/branches" in file:
        return np.asarray(file["families/branches"][:], dtype=np.int64)
    places = [(file[f"{group}/family"][:], file[f"{group}/branch"][:])
              for group in file if f"{group}/family" in file and f"{group}/branch" in file]
    counts = np.zeros(max((family.max(initial=-1) + 1 for family, _ in places), default=0), "i8")
    for family, doublings in places:
        np.maximum.at(counts, family, doublings + 1)
    return counts


def branch_ids(counts: Integers, columns: Mapping[str, Any]) -> Integers:
    """For each row with a `family` and a `branch`, its row of /branches; -1 if it is on none."""
    family, doublings = columns["family"], columns["branch"]
    # A truncated copy may lack the counts, and a damaged row may name any family.
    is_known = (family >= 0) & (family < len(counts))
    family = np.where(is_known, family, len(counts))
    is_traced = doublings < np.append(counts, 0)[family]
    if "arclength" in columns:
        is_traced &= ~np.isnan(columns["arclength"])
    return np.where(is_traced, np.append(0, np.cumsum(counts))[family] + doublings, -1)


def branches(file: Any, counts: Integers) -> dict[str, Any]:
    """The datasets of /branches. Such a file does not say where a first branch starts."""
    family = np.repeat(np.arange(len(counts)), counts)
    rows = np.arange(len(family))
    doublings = rows - (np.cumsum(counts) - counts)[family]
    endings = file["families/endings"][:] if "families/endings" in file else [b""] * len(counts)
    lines = [(storage.text(text).split("\n") + [""] * count)[:count]
             for text, count in zip(endings, counts)]
    return {"family": family, "branch": doublings.astype(np.int32),
            "doubts": np.full(len(rows), "", dtype=object),
            "ending": np.array([line for part in lines for line in part], dtype=object),
            "origin": np.where(doublings > 0, "period_doubling", "").astype(object),
            "parent": np.where(doublings > 0, rows - 1, -1)}
