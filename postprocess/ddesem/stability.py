"""What the values of the datasets `unstable` mean."""

from __future__ import annotations

from typing import Any

import numpy as np

from .pair import Array

#: The orbit is unstable, with too many multipliers to count. An unknown count is -1.
MANY_UNSTABLE = -2


def verdicts(counts: Any) -> Array:
    """0 for a stable orbit, 1 for an unstable one, and NaN where that is not known."""
    values = np.asarray(counts, dtype=float)
    return np.where(values == MANY_UNSTABLE, 1, np.where(values < 0, np.nan, np.sign(values)))


def count_text(count: int) -> str:
    """Empty if it is not known."""
    return "many" if count == MANY_UNSTABLE else str(count) if count >= 0 else ""
