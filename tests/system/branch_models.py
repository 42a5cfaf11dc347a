"""Models whose branches are known exactly, and ways to read what a run says of a branch."""

import re

import numpy as np

CONVERGED, DIVERGED, NO_ORBIT, INACCURATE = 1, 2, 3, 6

# In polar form r' = g r and phi' = 1, so the orbits are the circles on which g = 0.
CIRCLES = """
[equations]
x' = g*x - y
y' = g*y + x
[definitions]
q = x^2 + y^2
"""


def texts(results, name):
    return [text.decode() for text in results[name]]


def value_in(text, name):
    """The number in the last "NAME = number" of a text."""
    return float(re.findall(rf"\b{name} = (-?[0-9.]+(?:e-?[0-9]+)?)", text)[-1])


def bifurcations(results, name):
    """Type and parameter of each row of /bifurcations."""
    return list(zip(texts(results, "bifurcations/type"),
                    results[f"bifurcations/parameters/{name}"]))


def unexplained_changes(results):
    """The arclengths at which a branch's count of unstable multipliers changes with no bifurcation
    in that step or next to it, and with no doubt on the branch."""
    places = []
    for branch, doubts in enumerate(texts(results, "branches/doubts")):
        known = (results["branch/branch_id"] == branch) & (results["branch/unstable"] >= 0)
        s, counts = results["branch/arclength"][known], results["branch/unstable"][known]
        events = results["bifurcations/arclength"][results["bifurcations/branch_id"] == branch]
        for i in np.flatnonzero(np.diff(counts)):
            low, high = s[max(i - 1, 0)], s[min(i + 2, len(s) - 1)]
            if not doubts and not np.any((low <= events) & (events <= high)):
                places.append(s[i])
    return places
