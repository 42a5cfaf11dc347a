"""Periodic orbits in the .mat files of DDE-Biftool.

A point is a struct with `kind = 'psol'`, `parameter`, `mesh`, `degree`, `profile` and `period`.
A branch is a struct whose field `point` is an array of them.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Sequence

import numpy as np
from scipy import io
from scipy.interpolate import BarycentricInterpolator

from .errors import InputError, unknown_name
from .orbit import Orbit
from .output import PathLike
from .pair import Array
from .series import fill_mesh, lobatto_points

_FIELDS = ("kind", "parameter", "mesh", "degree", "profile", "period", "stability", "nmfm", "nvec",
           "flag")
_MOST_EQUIDISTANT = 10


@dataclass(frozen=True)
class Points:
    """The points under one name in a .mat file."""

    name: str
    structs: list[Any]
    free: int | None  #: The position, from 1, of the parameter that the branch follows.

    def __len__(self) -> int:
        return len(self.structs)

    def orbit(self, number: int) -> Orbit:
        """The point `number`, counted from 1; its variables are y1, ... and parameters p1, ..."""
        if not 1 <= number <= len(self):
            raise InputError(f"{self.name} has no point {number}; they are numbered from 1 to "
                             f"{len(self)}")
        try:
            return _orbit(self.structs[number - 1])
        except (ValueError, TypeError, IndexError) as error:
            raise InputError(f"point {number} of {self.name} is not a periodic orbit as "
                             f"DDE-Biftool stores one: {error}") from error

    def default(self) -> int:
        """The number of the last point that is not an equilibrium."""
        numbers = range(len(self), 0, -1)
        return next((number for number in numbers if oscillates(self.orbit(number))), len(self))

    def nearest(self, value: float, parameter: int | None = None) -> int:
        """The number of the point whose `parameter`, by default the free one, is nearest."""
        orbits = [self.orbit(number) for number in range(1, len(self) + 1)]
        varying = [i for i, name in enumerate(orbits[0].parameters, 1)
                   if len({orbit.parameters.get(name) for orbit in orbits}) > 1]
        if parameter is None:
            parameter = self.free or (varying[0] if len(varying) == 1 else None)
        count = min(len(orbit.parameters) for orbit in orbits)
        parameter = 1 if parameter is None and count == 1 else parameter
        if parameter is None or not 1 <= parameter <= count:
            raise InputError(f"{self.name} has {count} parameters; say which one is meant, "
                             f"from 1 to {count}, as in --near 1={value:g}")
        return 1 + int(np.argmin([abs(orbit.parameters[f"p{parameter}"] - value)
                                  if oscillates(orbit) else np.inf for orbit in orbits]))


def oscillates(orbit: Orbit) -> bool:
    """False for the point of zero amplitude with which a branch leaves its Hopf point."""
    return bool((np.ptp(orbit.y, axis=0) > 1e-11 * np.abs(orbit.y).max(axis=0)).any())


def read(path: PathLike, name: str | None = None) -> Points:
    """The point, array of points or branch in a .mat file; `name` chooses among several."""
    contents = _load(Path(path))
    found = {key: points for key, value in contents.items() if (points := _points(key, value))}
    if name is not None and name not in found:
        raise unknown_name("periodic orbit or branch", name, found)
    if not found:
        raise InputError(f"{path} holds no DDE-Biftool point of kind 'psol', nor a branch of them")
    if name is None and len(found) > 1:
        raise InputError(f"{path} holds {', '.join(found)}; choose one with --name")
    return found[name or next(iter(found))]


def _load(path: Path) -> dict[str, Any]:
    try:
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    try:
        with stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About function handles and the like, saved alongside.
            return dict(io.loadmat(stream))
    except Exception as error:  # SciPy's parser reports a bad file with a dozen different types.
        raise InputError(f"{path} is not a .mat file of version 5 to 7, or is damaged; in MATLAB "
                         "or Octave, write it with save('-v7', ...)") from error


def _has(value: Any, *fields: str) -> bool:
    return (isinstance(value, np.ndarray) and value.size > 0
            and set(fields) <= set(value.dtype.names or ()))


def _points(name: str, value: Any) -> Points | None:
    free = None
    if _has(value, "point") and value.size == 1:
        branch = value.flat[0]
        if _has(value, "parameter") and _has(branch["parameter"], "free"):
            indices = np.ravel(branch["parameter"].flat[0]["free"])
            free = int(indices[0]) if indices.size and indices.dtype.kind in "fiu" else None
        value = branch["point"]
    if not _has(value, "kind", "profile", "degree", "period"):
        return None
    structs = list(value.ravel(order="F"))
    is_psol = all(np.ravel(struct["kind"]).tolist() == ["psol"] for struct in structs)
    return Points(name, structs, free) if is_psol else None


def _numbers(struct: Any, field: str) -> Array:
    raw = np.asarray(struct[field] if field in struct.dtype.names else [])
    if raw.dtype.kind not in "fiu" or not np.isfinite(raw).all():
        raise ValueError(f"its {field} does not consist of finite real numbers")
    return raw.astype(float)


def _orbit(struct: Any) -> Orbit:
    values, mesh = _numbers(struct, "profile").T, _numbers(struct, "mesh").ravel()
    degree, period = (_numbers(struct, field).ravel() for field in ("degree", "period"))
    if period.size != 1 or period[0] <= 0:
        raise ValueError("its period is not one positive number")
    if degree.size != 1 or degree[0] < 1 or degree[0] % 1:
        raise ValueError("its degree is not one positive whole number")
    m = int(degree[0])
    if values.ndim != 2 or not values.size or len(values) <= m or (len(values) - 1) % m:
        raise ValueError(f"its profile has {len(values)} columns, which is not L*{m} + 1")
    if mesh.size == 0:
        mesh = np.linspace(0, 1, len(values))
    if len(mesh) != len(values) or (np.diff(mesh) <= 0).any() or abs(mesh[0]) + abs(
            mesh[-1] - 1) > 1e-9:
        raise ValueError(f"its mesh does not rise from 0 to 1 in {len(values)} points")
    # The same polynomials, by their values at the Chebyshev-Lobatto points.
    local = lobatto_points(m)
    pieces = [BarycentricInterpolator((mesh[i:i + m + 1] - mesh[i]) / (mesh[i + m] - mesh[i]),
                                      values[i:i + m + 1])(local[:-1])
              for i in range(0, len(mesh) - 1, m)]
    parameters = _numbers(struct, "parameter").ravel().tolist()
    return Orbit(fill_mesh(mesh[::m], local), np.vstack([*pieces, values[:1]]), m, float(period[0]),
                 tuple(f"y{k}" for k in range(1, values.shape[1] + 1)),
                 {f"p{k}": value for k, value in enumerate(parameters, 1)})


def point_array(orbits: Sequence[Orbit], multipliers: Sequence[Any],
                parameters: Sequence[str]) -> Any:
    """A 1 x n struct array of points, with the named `parameters` in that order."""
    points = np.empty((1, len(orbits)), dtype=[(field, object) for field in _FIELDS])
    nothing = np.zeros((0, 0))
    for i, (orbit, mu) in enumerate(zip(orbits, multipliers)):
        mesh, values = orbit.t, orbit.y
        if orbit.m <= _MOST_EQUIDISTANT:
            mesh = fill_mesh(orbit.mesh, np.linspace(0, 1, orbit.m + 1))
            values = orbit(mesh)
        points[0, i] = ("psol", np.array([[orbit.parameters[name] for name in parameters]]),
                        mesh[None], float(orbit.m), values.T, orbit.period,
                        {"mu": mu[:, None]} if len(mu) else nothing, nothing, nothing, "")
    return points


def branch_struct(points: Any, free: Sequence[int]) -> dict[str, Any]:
    """A branch of `points` along the parameters at the positions `free`, counted from 1."""
    bounds = dict.fromkeys(("min_bound", "max_bound", "max_step"), np.zeros((0, 0)))
    return {"parameter": {"free": np.array([free], dtype=float), **bounds}, "point": points}


def write(path: Path, contents: dict[str, Any], variables: Sequence[str],
          parameters: Sequence[str]) -> None:
    """Saves `contents`, and beside them the names, which DDE-Biftool's structs have no room for."""
    names = {"variable_names": variables, "parameter_names": parameters}
    cells = {key: np.array([list(value)], dtype=object) for key, value in names.items()}
    with path.open("wb") as stream:
        io.savemat(stream, {**contents, **cells}, do_compression=True)
