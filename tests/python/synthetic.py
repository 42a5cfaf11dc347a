"""Results files made from exact functions, laid out as docs/results-file.md says."""

import itertools
import zlib

import h5py
import numpy as np

RUN_FILE = "[equations]\ny' = -y(t - tau)\n\n[sweep]\ntau = 1\n"


def wave(t, tau=1.0, variables=1):
    """Analytic in a strip, so that its interpolants converge geometrically but not at once."""
    angle = 2 * np.pi * (np.asarray(t)[..., None] + np.arange(variables) / 4)
    return tau * np.sin(angle) / (1.5 + np.cos(angle))


def exact_err(L, m):
    """Rate ln(2 L) in m and order m in L, down to a floor."""
    return max((2.0 * L)**-m, 3e-15)


def mesh_times(L, m):
    local = (1 - np.cos(np.pi * np.arange(m) / m)) / 2
    return np.append((np.arange(L)[:, None] + local) / L, 1.0)


def write(path, sweep=None, L=(4,), m=(8,), variables=("y",), profiles=True, delay=None,
          columns=None, attributes=None):
    """A sweep whose orbits are `wave` with period 2 + tau, where tau is the first parameter.

    `columns` replaces or adds datasets of /cases, and `delay(t)` adds a state-dependent delay.
    """
    sweep = sweep or {"tau": [1.0]}
    names = list(sweep)
    grid = np.array([(a, b, family, value, *others) for a in L for b in m
                     for family, others in enumerate(itertools.product(*list(sweep.values())[1:]))
                     for value in sweep[names[0]]]).reshape(-1, 3 + len(names))
    count, n = len(grid), len(variables)
    Ls, ms, tau = grid[:, 0].astype("i4"), grid[:, 1].astype("i4"), grid[:, 3]
    lengths = Ls.astype("i8") * ms + 1
    peak = np.outer(tau, np.ones(n)) / np.sqrt(1.25)
    err = np.array([exact_err(*mesh) for mesh in zip(Ls.tolist(), ms.tolist())])
    cases = {
        "case": np.arange(count), "family": grid[:, 2].astype("i8"), "L": Ls, "m": ms,
        "branch": np.zeros(count, "i4"), "crossing": np.zeros(count, "i4"), "arclength": tau,
        "profile_offset": np.cumsum(lengths) - lengths if profiles else np.full(count, -1),
        "status": np.ones(count, "i1"), "message": np.zeros(count, "S96"), "period": 2 + tau,
        "err": err, "error_bound": 100 * err, "condition": 1.0 * Ls * ms**2,
        "newton_residual": np.full(count, 1e-15), "seconds": np.ones(count),
        "min": -peak, "max": peak, "checksum": np.zeros(count, "u4"),
        **{f"parameters/{name}": grid[:, 3 + k] for k, name in enumerate(names)},
        **(columns or {})}
    with h5py.File(path, "w", libver="v108" if n > 4000 else "earliest") as file:
        lists = {"variables": variables, "parameters": names, "swept": names, "free": [],
                 "algebraic": [], "delays": ["r"] * bool(delay)}
        for key, values in lists.items():
            file.attrs.create(key, list(values), dtype=h5py.string_dtype())
        file.attrs.update({"format": "ddesem", "format_version": 1, "continued": names[0],
                           "run_file": RUN_FILE, **(attributes or {})})
        for name, values in cases.items():
            file[f"cases/{name}"] = values
        if profiles:
            times = [mesh_times(*mesh) for mesh in zip(Ls, ms)]
            t = file["profiles/t"] = np.concatenate(times)
            file["profiles/y"] = np.repeat(tau, lengths)[:, None] * wave(t, variables=n)
            if delay:
                file["profiles/delays"] = (np.repeat(2 + tau, lengths) * delay(t))[:, None]
        seal(file)
    return path


def seal(file):
    """Gives every case the checksum of what it now holds."""
    names = []
    file.visit(names.append)
    data = {name: file[name][:] for name in sorted(names) if isinstance(file[name], h5py.Dataset)}
    left_out = ("cases/checksum", "cases/profile_offset", "cases/seconds")
    columns = [data[name] for name in data if name.startswith("cases/") and name not in left_out]
    profiles = [data[name] for name in data if name.startswith("profiles/")]
    sums = []
    for row, first in enumerate(data["cases/profile_offset"]):
        count = int(data["cases/L"][row]) * int(data["cases/m"][row]) + 1
        parts = [column[row:row + 1] for column in columns]
        parts += [values[first:first + count] for values in profiles]
        sums.append(zlib.crc32(b"".join(part.tobytes() for part in parts)))
    file["cases/checksum"][:] = sums
