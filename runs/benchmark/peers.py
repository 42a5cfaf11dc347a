"""Timing Knut and DDE-Biftool, each at its best, from the guess that ddesem starts from."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy.io import loadmat

from .problem import HERE, MACKEY_GLASS, Guess, Problem
from .process import Failure, run

KNUT_MODEL = """vfname()=mackey_glass;
time()=t;
period(T)={period!r};
par(tau)={tau};
delayed=delay(y,tau);
dot(y)=-y + 2*delayed/(1 + delayed^10);
init(y)={profile};
"""

# With epsr = 0 the first correction, at fixed tau, takes all its nitr + 1 iterations. One
# continuation step of length 0 follows, because Knut writes no orbit without a step.
KNUT_CONSTANTS = """<?xml version="1.0" encoding="utf-8"?>
<knut version="5"><branch sysname="model.vf" compile="1" input="" output="orbit.mat" label="0"
  fromtype="NX" switch="NX" pointtype="DDE_AUT" cp="tau" parx="T" cpmin="0" cpmax="10"
  nint="{L}" ndeg="{m}" iad="0" stab="0" nmul="1" nitr="{last}" epsr="0"
  steps="1" npr="1" ds="0" dsmin="0" dsmax="0" dsstart="0" curvature="1"
  nitc="2" epsc="1e-6" nitk="1" epsk="1e9"/></knut>
"""


def fourier_text(guess: Guess, harmonics: int = 32) -> str:
    """The guess as a formula in t, which is how Knut takes one."""
    terms = np.fft.rfft(guess.values[:-1]) / (len(guess.values) - 1)
    text = f"{terms[0].real:.15f}"
    for k in range(1, harmonics + 1):
        angle = f"({2 * np.pi * k:.15f}*t)"
        text += f"{2 * terms[k].real:+.15f}*cos{angle}{-2 * terms[k].imag:+.15f}*sin{angle}"
    return text


class Knut:
    FEW = 4  # iterations that reach the rounding floor

    def __init__(self, prefix: Path, scratch: Path) -> None:
        self.program = prefix / "bin" / "knut-cli"
        self.scratch = scratch
        self._extra: dict[Problem, int] = {}

    def newton(self, problem: Problem, guess: Guess) -> float:
        """Seconds per iteration, from two runs that differ only in their number of iterations.

        So Knut is charged for neither its start nor its first iterations, in which it allocates.
        """
        assert problem.equation == MACKEY_GLASS, "Knut has no state-dependent delays"
        folder = self.scratch / f"knut-{problem.L}-{problem.m}"
        if problem not in self._extra:
            folder.mkdir()
            model = folder / "model.vf"
            model.write_text(KNUT_MODEL.format(period=guess.period, tau=problem.equation.tau,
                                               profile=fourier_text(guess)))
            # Knut compiles the model again unless it is older than the compiled one.
            os.utime(model, (0, 0))
            self._run(problem, folder, 1, checked=False)
            # About a second's worth: an iteration takes some microseconds for each unknown.
            self._extra[problem] = max(6, 800_000 // (problem.unknowns * problem.m))
        extra = self._extra[problem]
        few = self._run(problem, folder, self.FEW)
        return (self._run(problem, folder, self.FEW + extra) - few) / extra

    def _run(self, problem: Problem, folder: Path, iterations: int, checked: bool = True) -> float:
        constants = folder / "constants.knut"
        constants.write_text(KNUT_CONSTANTS.format(L=problem.L, m=problem.m, last=iterations - 1))
        (folder / "orbit.mat").unlink(missing_ok=True)
        finished = run([self.program, "-c", constants], folder)
        if "SETTING UP FUNCTIONS" not in finished.output:
            raise Failure(f"Knut could not compile its model:\n{finished.output[:1000]}")
        if len(re.findall(r"^ \d+\t", finished.output, re.M)) != iterations:
            raise Failure(f"Knut did not take {iterations} iterations:\n{finished.output[-1000:]}")
        if checked:
            problem.check("Knut", float(loadmat(folder / "orbit.mat")["knut_par"][0, 0]))
        return finished.seconds


class Biftool:
    LARGEST_DENSE = 2000  # unknowns up to which dense matrices are worth a try

    def __init__(self, checkout: Path, octave: Path, scratch: Path) -> None:
        self.folders = [checkout / "ddebiftool", checkout / "ddebiftool_utilities", HERE]
        self.program = octave
        self.scratch = scratch
        self._faster: dict[tuple[str, Problem], str] = {}

    def time(self, task: str, problem: Problem, guess: Guess | None = None) -> dict[str, float]:
        """Seconds for a `task` of biftool_timing.m, and for all else that Octave's process did.

        The first call tries both dense and sparse matrices; later ones use the faster.
        """
        if guess is not None:
            np.savetxt(self.scratch / "guess.txt", [guess.period, *guess.values])
        if (task, problem) in self._faster:
            kinds = [self._faster[task, problem]]
        else:
            kinds = ["sparse", "full"] if problem.unknowns <= self.LARGEST_DENSE else ["sparse"]
        times = {kind: self._run(task, problem, kind) for kind in kinds}
        self._faster[task, problem] = min(kinds, key=lambda kind: times[kind]["DDE-Biftool"])
        return times[self._faster[task, problem]]

    def call(self, expression: str) -> dict[str, Any]:
        """The line of JSON that a function of this folder prints, and the `process`'s seconds."""
        paths = [f"--path={folder}" for folder in self.folders]
        finished = run([self.program, "--norc", "--quiet", "--no-history", *paths, "--eval",
                        expression], self.scratch)
        return {"process": finished.seconds,
                **json.loads(re.findall(r"^\{.*\}$", finished.output, re.M)[-1])}

    def _run(self, task: str, problem: Problem, matrix: str) -> dict[str, float]:
        result = self.call(
            f"biftool_timing('{task}', '{problem.equation.name}', {problem.equation.tau}, "
            f"{problem.L}, {problem.m}, '{matrix}', 'guess.txt')")
        problem.check("DDE-Biftool", result["period"], result.get("multiplier"))
        return {"DDE-Biftool": median(result["seconds"]),
                "Octave's start": result["process"] - sum(result["seconds"])}
