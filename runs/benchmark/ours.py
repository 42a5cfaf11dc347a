"""Timing ddesem: the whole program, and single steps through bench_kernels."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

import ddesem

from .problem import Guess, Problem
from .process import Failure, run

CONVERGED, NO_ORBIT = 1, 3


@dataclass(frozen=True)
class Sweep:
    """A whole run: its wall time, its peak memory, and the columns of its /cases."""

    seconds: float
    megabytes: float
    cases: dict[str, NDArray[Any]]

    def converged(self, column: str) -> NDArray[Any]:
        values: NDArray[Any] = self.cases[column][self.cases["status"] == CONVERGED]
        return values

    def require_convergence(self, what: str) -> None:
        """Values that the branch never meets are no fault."""
        failed = np.count_nonzero(~np.isin(self.cases["status"], [CONVERGED, NO_ORBIT]))
        if failed:
            raise Failure(f"{failed} cases of {what} did not converge")


class Ddesem:
    def __init__(self, build: Path, scratch: Path) -> None:
        self.program = build / "ddesem"
        self.kernels = build / "bench_kernels"
        self.scratch = scratch
        self._output = scratch / "benchmark.h5"
        self._guesses: dict[Problem, Guess] = {}

    def sweep(self, run_file: Path, *options: str, ranks: int = 1, mpirun: bool = False) -> Sweep:
        self._output.unlink(missing_ok=True)
        launcher = ["mpirun", "-n", str(ranks)] if mpirun or ranks > 1 else []
        finished = run([*launcher, self.program, "run", run_file, "-o", self._output, "--quiet",
                        *options], self.scratch, one_core=not launcher)
        with h5py.File(self._output) as file:
            groups = file["cases"], file["cases"].get("parameters", {})
            cases = {name: item[()] for group in groups for name, item in group.items()
                     if isinstance(item, h5py.Dataset)}
        return Sweep(finished.seconds, finished.megabytes, cases)

    def solve(self, problem: Problem, *options: str, ranks: int = 1) -> Sweep:
        overrides = [f"--{override}" for override in problem.overrides]
        sweep = self.sweep(problem.run_file, *overrides, *options, ranks=ranks)
        sweep.require_convergence(f"{problem.equation.title} at {problem}")
        problem.check("ddesem", float(sweep.cases["period"][0]))
        return sweep

    def guess(self, problem: Problem) -> Guess:
        if problem not in self._guesses:
            self.solve(problem, "--solver.condition=no")
            with ddesem.Results(self._output) as results:
                orbit = results.orbit(0)
            self._guesses[problem] = Guess.near(orbit.period, orbit(Guess.TIMES).ravel())
        return self._guesses[problem]

    def time(self, task: str, problem: Problem) -> dict[str, float]:
        """Seconds for a `task` of bench_kernels and, for `newton`, for its floor."""
        extra = ["stability.multipliers=20"] if task == "multipliers" else []
        output = run([self.kernels, task, problem.run_file, *problem.overrides, *extra],
                     self.scratch).output
        result = json.loads(output[output.index("{"):output.rindex("}") + 1])
        problem.check("ddesem", result["period"], result["multiplier"] if extra else None)
        floor = {"floor": result["floor_seconds"]} if task == "newton" else {}
        return {"ddesem": median(result["seconds"]), **floor}
