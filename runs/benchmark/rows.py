"""What is measured on smooth models. Each function of GROUPS adds some rows to the report."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from . import models
from .bench import Bench, Times
from .ours import Sweep
from .problem import HERE, MACKEY_GLASS, QUADRATIC, Problem
from .process import Failure, check
from .table import Reading


def mackey_glass(L: int, m: int) -> Problem:
    return Problem(MACKEY_GLASS, L, m, tolerance=1e-6 if L * m < 100 else 1e-9)


def newton(bench: Bench) -> None:
    """A Newton iteration against Knut's and against its floor, and the plot's points."""
    tabled = [(20, 4), (10, 10), (100, 10), (5000, 4)]
    for L, m in [*tabled, (100, 4), (1000, 4), (25000, 4), (250000, 4)]:
        problem = mackey_glass(L, m)
        with_peers = L <= 5000

        def one_round() -> Times:
            if m == 4 and with_peers:
                times = bench.beside_biftool("newton", problem)
            else:
                times = bench.ours.time("newton", problem)
            if bench.knut is not None and with_peers:
                times["Knut"] = bench.knut.newton(problem, bench.ours.guess(problem))
            return times

        times = bench.repeat(one_round)
        if (L, m) in tabled:
            bench.add(f"Newton iteration at {problem}", times["ddesem"], times.get("Knut"))
            bench.add("… over its floor", times["ddesem"], times["floor"], Reading.COST)
        for program in {"ddesem", "Knut", "DDE-Biftool"} & set(times) if m == 4 else ():
            bench.report.newton.setdefault(program, {})[problem.unknowns] = times[program].value


def branch(bench: Bench) -> None:
    """From the Hopf point to one orbit. Only ddesem has to find the Hopf point as well."""
    for problem in mackey_glass(20, 4), Problem(QUADRATIC, 20, 6, 1e-5, "adaptive"):

        def one_round() -> Times:
            whole = bench.ours.solve(problem, "--solver.condition=no").seconds
            times = bench.beside_biftool("branch", problem)
            return times | {"start": whole - times["ddesem"]}

        times = bench.repeat(one_round)
        equation = problem.equation
        bench.add(f"Hopf point to τ = {equation.tau}, {equation.title} at {problem}",
                  times["ddesem"], times.get("DDE-Biftool"))
        bench.add("… process start-up, apart", times["start"], times.get("Octave's start"),
                  Reading.NONE)


def correction(bench: Bench) -> None:
    """One whole correction against DDE-Biftool's."""
    for problem in mackey_glass(10, 40), Problem(QUADRATIC, 100, 10, 1e-7):
        times = bench.repeat(lambda: bench.beside_biftool("correct", problem))
        bench.add(f"One correction, {problem.equation.title} at {problem}", times["ddesem"],
                  times.get("DDE-Biftool"))


def multipliers(bench: Bench) -> None:
    """20 Floquet multipliers against DDE-Biftool's, and their cost on a finer mesh."""
    for problem in mackey_glass(20, 4), mackey_glass(100, 10), mackey_glass(1000, 4):
        times = bench.repeat(lambda: bench.beside_biftool("multipliers", problem))
        bench.add(f"20 multipliers at {problem}", times["ddesem"], times.get("DDE-Biftool"))
    coarse, fine = mackey_glass(1000, 4), mackey_glass(10000, 4)
    times = bench.repeat(lambda: {str(problem): bench.ours.time("multipliers", problem)["ddesem"]
                                  for problem in (coarse, fine)})
    bench.add(f"20 multipliers at {fine}", times[str(fine)], times[str(coarse)], Reading.COST)


def check_grid(sweep: Sweep) -> None:
    check("the number of cases", len(sweep.cases["status"]), 22348, 0)
    finest = (sweep.cases["L"] == 10) & (sweep.cases["m"] == 40)
    for tau, period in (0.6, 2.0076518731607), (1, MACKEY_GLASS.period), (2, 5.2489912631958):
        [found] = sweep.cases["period"][finest & np.isclose(sweep.cases["tau"], tau)]
        check(f"the grid's period at τ = {tau}", found, period, 1e-9)


def grid(bench: Bench) -> None:
    """The 22,348-case grid: on 2 ranks, on 1, and without the estimates."""

    def seconds(ranks: int, *options: str, mpirun: bool = True) -> float:
        sweep = bench.ours.sweep(HERE.parent / "mackey_glass_grid.ini", *options, ranks=ranks,
                                 mpirun=mpirun)
        check_grid(sweep)
        return sweep.seconds

    times = bench.repeat(lambda: {"1 rank": seconds(1), "alone": seconds(1, mpirun=False),
                                  "2 ranks": seconds(2),
                                  "without": seconds(2, "--solver.condition=no")})
    bench.add("The 22,348-case grid on 2 ranks", times["2 ranks"])
    bench.add("… against mpirun -n 1", times["2 ranks"], times["1 rank"])
    bench.add("… against 1 rank without mpirun", times["2 ranks"], times["alone"])
    bench.add("… against condition = no", times["2 ranks"], times["without"], Reading.COST)


def size(bench: Bench) -> None:
    """A whole case at up to a million unknowns: time, memory, and the gain from a second rank."""
    sizes = {"10⁴": 1000, "10⁵": 10000, "10⁶": 100000}
    for equation in MACKEY_GLASS, QUADRATIC:

        def one_round() -> Times:
            sweeps = {name: bench.ours.solve(Problem(equation, L, 10)) for name, L in sizes.items()}
            sweeps["2 ranks"] = bench.ours.solve(Problem(equation, sizes["10⁶"], 10),
                                                 "--ranks-per-case=2", ranks=2)
            times = {name: float(sweep.cases["seconds"][0]) for name, sweep in sweeps.items()}
            return times | {"memory": sweeps["10⁶"].megabytes}

        times = bench.repeat(one_round)
        for small, large in ("10⁴", "10⁵"), ("10⁵", "10⁶"):
            bench.add(f"Whole case, {equation.title}, {large} unknowns", times[large],
                      replace(times[small], name=f"{small}:"), Reading.COST)
        bench.add("… peak memory", replace(times["memory"], unit="MB"))
        bench.add("… with --ranks-per-case 2", times["2 ranks"],
                  replace(times["10⁶"], name="1 rank"))


def ring(bench: Bench) -> None:
    """Rings of 10 and 100 Stuart–Landau oscillators."""

    def one_round() -> Times:
        times = {}
        for count in 10, 100:
            run_file, period = models.write_ring(bench.ours.scratch, count)
            sweep = bench.ours.sweep(run_file)
            check(f"the period of {count} oscillators", sweep.cases["period"][0], period, 1e-9)
            times[f"{count}:"] = float(sweep.cases["seconds"][0])
            times[f"run of {count}:"] = sweep.seconds
        return times

    times = bench.repeat(one_round)
    bench.add("Whole case, ring of 100 oscillators at (20, 6)", times["100:"], times["10:"],
              Reading.COST)
    bench.add("… the whole process", times["run of 100:"], times["run of 10:"], Reading.COST)


def quad(bench: Bench) -> None:
    """One case in quad precision."""
    problem = mackey_glass(20, 32)

    def one_round() -> Times:
        sweep = bench.ours.solve(problem, "--solver.precision=quad")
        check("Err in quad precision", sweep.cases["err"][0], 0, 1e-24)
        return {"case": float(sweep.cases["seconds"][0]), "whole process": sweep.seconds}

    times = bench.repeat(one_round)
    bench.add(f"Whole case in quad precision at {problem}", times["case"])


def gallery(bench: Bench) -> None:
    """Each run file of the gallery on one rank, start-up included."""
    for run_file in models.gallery():

        def one_round() -> Times:
            sweep = bench.ours.sweep(run_file)
            for period, tolerance in models.stated_periods(run_file):
                found = sweep.converged("period")
                check(f"the nearest period of {run_file.name}",
                      found[np.argmin(abs(found - period))], period, tolerance)
            return {"run": sweep.seconds}

        try:
            bench.add(f"runs/{run_file.name}", bench.repeat(one_round)["run"])
        except Failure as failure:
            bench.report.failures.append(str(failure))


def two_grid(bench: Bench) -> None:
    """GMRES iterations per Newton step for each model of the gallery, on three meshes."""
    bench.report.two_grid.append(["Model", "L", "(L, 6)", "(4 L, 6)", "(16 L, 6)"])
    for run_file in models.gallery():
        # An integral to infinity couples all the points, at a cost quadratic in L.
        least = 8 if "inf)" in run_file.read_text() else 100
        sizes = least, 4 * least, 16 * least
        try:
            sweep = bench.ours.sweep(models.on_meshes(run_file, bench.ours.scratch, sizes, 6),
                                     "--solver.linear=twogrid", "--solver.condition=no",
                                     "--solver.precision=double")
            sweep.require_convergence(run_file.name)
        except Failure as failure:
            bench.report.failures.append(str(failure))
            continue
        steps = np.maximum(sweep.converged("newton_iterations"), 1)
        counts = sweep.converged("linear_iterations") / steps
        stalled = np.array([b"stalled" in message for message in sweep.converged("message")])
        meshes = [sweep.converged("L") == L for L in sizes]
        bench.report.two_grid.append([run_file.stem, str(least), *(
            "fell back" if stalled[rows].any() else f"{counts[rows].max():.1f}"
            for rows in meshes)])


GROUPS = {group.__name__: group for group in (
    newton, branch, correction, grid, size, ring, multipliers, quad, gallery, two_grid)}
