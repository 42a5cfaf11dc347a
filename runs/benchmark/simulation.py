"""A simulation beside deSolve's dede with a compiled model, at the same achieved error."""

from __future__ import annotations

import json
import shutil
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .bench import Bench, Times
from .problem import HERE
from .process import Failure, run

Array = NDArray[np.float64]

TARGET = 1e-8  # the largest error at t = 0, 1, 2, ..., over the largest value
TOLERANCES = [10 ** (-k / 2) for k in range(8, 29)]  # loosest first
METHODS = ["lsoda:1", "adams:1", "adams:2", "impAdams:2", "bdf:1"]  # with dede's `interpol`
BUDGET = 0.1  # seconds for which a timed run is repeated

DESOLVE_MODEL = """#include <math.h>
#include <R.h>
#include <R_ext/Rdynload.h>
enum {{ n = {size} }};
static double start[n] = {{{start}}};
static int all[n] = {{{indices}}};
static void (*lagvalue)(double, int*, int, double*);
static inline double tenth(double x) {{ double y = x * x, z = y * y; return z * z * y; }}

void rates(int* size, double* t, double* y, double* dy, double* out, int* ip) {{
  double past[n], *u = *t > 1 ? past : start;
  if (!lagvalue) lagvalue = (void (*)(double, int*, int, double*))R_GetCCallable("deSolve",
                                                                                 "lagvalue");
  if (*t > 1) lagvalue(*t - 1, all, n, past);
  for (int k = 0; k < n; ++k) dy[k] = {rate} * ({feedback} - y[k]);
}}
"""


def integration_matrix(degree: int) -> Array:
    """From values at Chebyshev's extreme points to the integrals from -1 up to them."""
    angles = np.linspace(np.pi, 0, degree + 1)
    values = np.column_stack([np.cos(k * angles) for k in range(degree + 1)])
    primitives = np.column_stack([
        sum(sign * np.cos((k + sign) * angles) / (2 * (k + sign)) for sign in (1, -1) if k + sign)
        for k in range(degree + 1)])
    matrix: Array = (primitives - primitives[0]) @ np.linalg.inv(values)
    return matrix


@dataclass(frozen=True)
class Feedback:
    """y' = rate (F(y(t - 1)) - y) from a constant history, with F in three languages."""

    name: str
    title: str
    rate: float
    start: Sequence[float]
    end: int
    text: str  # with {u} for the variable's own delayed value, and {v} for that of the next one
    c: str
    python: Callable[[Array], Array]

    def run_file(self) -> str:
        size = len(self.start)
        feedback = [self.text.format(u=f"y{k}(t - 1)", v=f"y{(k + 1) % size}(t - 1)")
                    for k in range(size)]
        return "\n".join([
            "[equations]", *(f"y{k}' = {self.rate}*({F} - y{k})" for k, F in enumerate(feedback)),
            "[start]", f"history = {', '.join(map(repr, self.start))}",
            "[simulation]", f"times = 0:{self.end}", ""])

    def reference(self, degree: int = 24) -> Array:
        """By the method of steps: the equation is linear on each of some pieces of a delay."""
        pieces = 8 + int(self.rate)
        integrals = integration_matrix(degree) * (self.rate / (2 * pieces))
        response = np.linalg.solve(np.eye(degree + 1) + integrals, integrals)
        y = np.tile(np.array(self.start), (pieces, degree + 1, 1))
        rows = [y[-1, -1].copy()]
        for _ in range(self.end):
            for piece, forcing in enumerate(self.python(y)):
                first = y[piece - 1, -1]
                y[piece] = first + response @ (forcing - first)
            rows.append(y[-1, -1].copy())
        return np.array(rows)


MODELS = [
    Feedback("blood", "Mackey–Glass to t = 300", 1, [0.5], 300, "2*{u}/(1 + {u}^10)",
             "2 * u[k] / (1 + tenth(u[k]))", lambda u: 2 * u / (1 + u**10)),
    Feedback("square", "square waves with a delay of 100 time constants", 100, [0.5], 50,
             "-2*tanh({u})", "-2 * tanh(u[k])", lambda u: -2.0 * np.tanh(u)),
    Feedback("ring", "a ring of 100 neurons", 2, [0.5 + k % 7 / 10 for k in range(100)], 50,
             "-2*tanh({u} + 0.3*{v})", "-2 * tanh(u[k] + 0.3 * u[(k + 1) % n])",
             lambda u: -2.0 * np.tanh(u + 0.3 * np.roll(u, -1, axis=-1))),
]


@dataclass(frozen=True)
class Timed:
    seconds: float
    error: float


def error_of(values: Sequence[float], reference: Array) -> float:
    if len(values) != reference.size:
        return np.inf
    return float(np.abs(np.array(values) - reference.ravel()).max() / np.abs(reference).max())


def missing_for_desolve() -> str:
    """What keeps deSolve from running; empty if nothing does."""
    if not (shutil.which("Rscript") and shutil.which("R")):
        return "no R"
    found = subprocess.run(["Rscript", "-e", "library(deSolve)"], capture_output=True)
    return "" if found.returncode == 0 else "R has no package deSolve"


class Contest:
    """Both programs on one model."""

    STEPS_KEPT = 4000  # by dede; enough for a delay at any tolerance here

    def __init__(self, model: Feedback, program: Path, scratch: Path) -> None:
        self.model, self.program, self.reference = model, program, model.reference()
        self.folder = scratch / f"simulation-{model.name}"
        self.folder.mkdir()
        (self.folder / "model.ini").write_text(model.run_file())

    def ours(self, tolerance: float) -> Timed:
        output = run([self.program, "model.ini", f"simulation.tolerance={tolerance!r}"],
                     self.folder).output
        result = json.loads(output[output.index("{"):])
        return Timed(result["seconds"], error_of(result["values"], self.reference))

    def our_loosest_tolerance(self) -> float:
        for tolerance in TOLERANCES:
            if tolerance >= TARGET and self.ours(tolerance).error <= TARGET:
                return tolerance
        raise Failure(f"ddesem misses its tolerance for {self.model.title}")

    def desolve(self, settings: Sequence[str], budget: float = BUDGET) -> dict[str, Timed]:
        output = run(["Rscript", HERE / "desolve_timing.R", "model", self.STEPS_KEPT,
                      self.model.end, budget, *settings], self.folder).output
        lines = [line.split() for line in output.splitlines() if line.startswith("result ")]
        return {setting: Timed(float(seconds), error_of(list(map(float, values)), self.reference))
                for _, setting, seconds, *values in lines}

    def best_of_desolve(self) -> str:
        """The fastest method, each at the loosest tolerance with which it meets the target."""
        model = self.model
        np.savetxt(self.folder / "start.txt", model.start)
        (self.folder / "model.c").write_text(DESOLVE_MODEL.format(
            size=len(model.start), start=", ".join(map(repr, model.start)), rate=model.rate,
            indices=", ".join(map(str, range(len(model.start)))), feedback=model.c))
        run(["R", "CMD", "SHLIB", "model.c"], self.folder)
        tried = self.desolve([f"{method}:{tolerance:.2g}" for method in METHODS
                              for tolerance in TOLERANCES if tolerance <= TARGET], budget=0)
        loosest = {setting.rpartition(":")[0]: setting
                   for setting in reversed(tried) if tried[setting].error <= TARGET}
        if not loosest:
            raise Failure(f"deSolve does not reach {TARGET:g} for {model.title}")
        times = self.desolve(list(loosest.values()))
        return min(times, key=lambda setting: times[setting].seconds)


def compare(bench: Bench, model: Feedback, with_desolve: bool) -> None:
    contest = Contest(model, bench.ours.program.with_name("bench_series"), bench.ours.scratch)
    tolerances = {"matched": contest.our_loosest_tolerance(), "asked": TARGET}
    setting = contest.best_of_desolve() if with_desolve else ""
    peer = "deSolve ({}, interpol {}, tolerance {})".format(*setting.split(":")) if setting else ""
    errors: dict[str, float] = {}

    def one_round() -> Times:
        results = {name: contest.ours(tolerance) for name, tolerance in tolerances.items()}
        if setting:
            results[peer] = contest.desolve([setting])[setting]
        for name, result in results.items():
            errors[name] = result.error
            if not result.error <= TARGET:
                raise Failure(f"the error for {model.title} is {result.error:.2g} ({name})")
        return {name: result.seconds for name, result in results.items()}

    times = bench.repeat(one_round)
    bench.add(f"Simulation with an error of {TARGET:g}: {model.title}", times["matched"],
              times.get(peer))
    bench.add(f"… at tolerance = {TARGET:g}, where our error is {errors['asked']:.0e}",
              times["asked"], times.get(peer))


def simulation(bench: Bench) -> None:
    """Time series with an error of 1e-8, against deSolve's dede if R has it; in processor time."""
    with_desolve = not missing_for_desolve()
    for model in MODELS:
        with bench.noting_failure(f"simulation of {model.title}"):
            compare(bench, model, with_desolve)


GROUPS = {simulation.__name__: simulation}
