"""Read, tabulate and plot the results of ddesem; see docs/python.md.

    with ddesem.open("mackey_glass.h5") as results:
        print(results.select(tau=1, L=10))
        results.orbit(tau=1).plot()
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .errors import Error, InputError, RunError
from .output import PathLike

if TYPE_CHECKING:
    from . import plots
    from .circle_map import CircleMap
    from .convergence import errors_against_finest, orders, rates
    from .decay import decay_laws
    from .launch import run, simulate
    from .orbit import Orbit
    from .results import Results
    from .shards import merge
    from .simulation import Simulation

# `open` is left out, so that `import *` does not hide the built-in.
__all__ = ["CircleMap", "Error", "InputError", "Orbit", "Results", "RunError", "Simulation",
           "__version__", "decay_laws", "errors_against_finest", "merge", "orders", "plots",
           "rates", "run", "simulate"]

# Imported on first use: pandas and Matplotlib take a second, which `--help` should not.
_HOMES = {"CircleMap": "circle_map", "Orbit": "orbit", "Results": "results", "decay_laws": "decay",
          "errors_against_finest": "convergence", "merge": "shards", "orders": "convergence",
          "rates": "convergence", "run": "launch", "simulate": "launch",
          "Simulation": "simulation"}


def open(path: PathLike, verify: bool | None = None) -> Results | Simulation:
    """Opens a results file: one of `ddesem simulate` as a `Simulation`, any other as `Results`."""
    from .results import Results
    from .simulation import Simulation, is_simulation

    return Simulation(path, verify) if is_simulation(path) else Results(path, verify)


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(".plots", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'ddesem' has no attribute '{name}'")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "open"]
