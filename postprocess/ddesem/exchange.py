"""`export` and `import`: orbits and branches to and from other programs."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path
from typing import Sequence, TextIO

import numpy as np
import pandas as pd

from . import biftool, selection, tables
from .errors import InputError, unknown_name
from .orbit import Orbit
from .results import Results
from .series import fill_mesh

_LEAST_SAMPLES = 1000


def write_orbit_csv(orbit: Orbit, stream: TextIO, samples: int | None = None) -> None:
    """One period in the model's time, both ends included: what `[start] from = file` reads.

    CSV cannot hold a polynomial, so by default each mesh interval is sampled densely.
    """
    if samples is None:
        steps = max(orbit.m, math.ceil(_LEAST_SAMPLES / orbit.L))
        t = fill_mesh(orbit.mesh, np.linspace(0, 1, steps + 1))
    else:
        t = np.linspace(0, 1, samples)
    table = np.column_stack([t * orbit.period, orbit(t)])
    tables.write_csv(pd.DataFrame(table, columns=["t", *orbit.variables]), stream)


def starting_orbit(points: biftool.Points, number: int, variables: Sequence[str] = ()) -> Orbit:
    """The point `number` of a DDE-Biftool file, checked to be able to start a run."""
    orbit = points.orbit(number)
    if not biftool.oscillates(orbit):
        raise InputError(f"point {number} of {points.name} has zero amplitude, so it is an "
                         "equilibrium; choose another with --point")
    if variables and not len(variables) == len(set(variables) - {"t"}) == len(orbit.variables):
        raise InputError(f"--variables needs {len(orbit.variables)} distinct names, one for each "
                         f"row of the profile, not '{','.join(variables)}'")
    return dataclasses.replace(orbit, variables=tuple(variables or orbit.variables))


def branch_rows(results: Results, cases: pd.DataFrame) -> list[int]:
    """The finest case of each orbit among `cases`, in their order along their one branch."""
    best = selection.finest(results, cases)
    if best.empty:
        raise InputError(f"no solved case of {results.path} matches the selection")
    keys = [results.column(name) for name in results.swept if name != results.continued]
    varying = [key for key in [*keys, "branch"] if best[key].nunique() > 1]
    # A sweep in one parameter that is not the continued one is a branch in that parameter.
    shares_a_family = best.groupby("family")["branch_id"].nunique().max() > 1
    if shares_a_family and "branch_id" in results.branch_columns:
        varying = ["branch_id"]
    if shares_a_family or (varying and len(_varying(results, best)) > 1):
        example = " ".join(f"--where {key}={best[key].iloc[0]:.12g}" for key in varying)
        raise InputError(f"the cases lie on several branches; choose one, as with {example}")
    if not varying and "arclength" in best:
        best = best.sort_values("arclength", kind="stable")
    return list(best.index)


def _varying(results: Results, cases: pd.DataFrame) -> list[str]:
    return [name for name in results.swept if cases[results.column(name)].nunique() > 1]


def write_mat(results: Results, rows: Sequence[int], path: Path, as_branch: bool,
              parameters: Sequence[str] = ()) -> None:
    """The struct `branch` of these rows, or `psol` of one; `parameters` gives their order."""
    for name in parameters:
        if name not in results.parameters:
            raise unknown_name("parameter", name, results.parameters)
    parameters = parameters or results.parameters
    points = biftool.point_array([results.orbit(row) for row in rows],
                                 [results.multipliers(row) for row in rows], parameters)
    moving = _varying(results, results.cases.loc[list(rows)]) or [results.continued or ""]
    free = [parameters.index(name) + 1 for name in dict.fromkeys([*moving, *results.free])
            if name in parameters]
    contents = {"branch": biftool.branch_struct(points, free)} if as_branch else {"psol": points}
    biftool.write(path, contents, results.variables, parameters)
