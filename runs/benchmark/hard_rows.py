"""What is measured on stiff, long-delay and large models: whole runs, as a user starts them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from . import hard_models, models
from .answers import Known, known_values
from .auto import DEMOS
from .bench import Bench, Times
from .problem import HERE
from .process import Failure
from .table import Figure, Reading, Row, mean_of
from .whole_runs import Task, Timed

START_MATTERS = 0.2  # the share of a run above which a row without the start-up is added


def add(bench: Bench, title: str, ours: Figure, other: Figure | None = None,
        reading: Reading = Reading.SPEED) -> None:
    bench.report.whole_runs.append(Row(title, replace(ours, name=""), other, reading))


def add_runs(bench: Bench, title: str, ours: Timed, other: Timed | None = None,
             reading: Reading = Reading.SPEED) -> None:
    """A row for the whole processes, and one for their work if start-up blurs the ratio."""
    add(bench, title, ours.whole, other.whole if other else None, reading)
    if other and any(run.start > START_MATTERS * run.whole.value for run in (ours, other)):
        if ours.work and other.work:
            add(bench, "… without start-up", ours.work, other.work, reading)


def note_unconfirmed(bench: Bench, name: str, timed: Timed) -> None:
    left = timed.answers.unconfirmed() if timed.answers else "a run that was stopped at the cap"
    if left and f"{name}: {left}" not in bench.report.unconfirmed:
        bench.report.unconfirmed.append(f"{name}: {left}")


def beside_other(bench: Bench, title: str, task: Task) -> tuple[Timed, Timed | None]:
    """Adds the rows of `task`. Ours stands even if the other program fails or disagrees."""
    ours, other = bench.program.time(task), None
    if bench.other is not None:
        with bench.noting_failure(f"{title}, by the other program"):
            other = bench.other.time(task).named("other")
    if other and other.answers and ours.answers:
        try:
            ours.answers.compare(other.answers)
        except Failure as failure:
            bench.report.failures.append(f"{title}: {failure}")
            title += " (THE RESULTS DIFFER)"
    add_runs(bench, title, ours, other)
    note_unconfirmed(bench, task.run_file.stem, ours)
    return ours, other


def hard(bench: Bench) -> None:
    """Stiff, long-delay and large models against another ddesem, and the geometric mean."""
    runs = []
    for run_file in hard_models.run_files(bench.models, bench.ours.scratch):
        with bench.noting_failure(run_file.stem):
            runs.append(beside_other(bench, run_file.stem, Task(run_file)))
    pairs = [(ours.whole, other.whole) for ours, other in runs if other]
    if pairs:
        ours_mean, other_mean = map(mean_of, zip(*pairs))
        add(bench, f"Geometric mean of {len(pairs)} models", ours_mean, other_mean)
    elif runs:
        add(bench, f"Geometric mean of {len(runs)} models", mean_of([run.whole for run, _ in runs]))
    add(bench, "Start-up, in each of these", Figure([bench.program.start()]),
        Figure([bench.other.start()], name="other") if bench.other else None, Reading.NONE)


def ode(bench: Bench) -> None:
    """Branches of ODEs with multipliers and bifurcations, against AUTO-07p."""
    for name, demo in DEMOS.items():
        with bench.noting_failure(name):
            run_file, auto = HERE / "odes" / f"{name}.ini", bench.auto
            ours = bench.program.time(Task(run_file))
            note_unconfirmed(bench, name, ours)

            def one_round() -> Times:
                if auto is None:
                    return {}
                whole, work = auto.time(name, known_values(run_file), nine_digits=False)
                _, finer = auto.time(name, known_values(run_file), nine_digits=True)
                return {"whole": whole, "work": work, "finer": finer}

            times = {key: replace(figure, name="AUTO")
                     for key, figure in bench.repeat(one_round).items()}
            add(bench, f"{demo.title}, as AUTO's demo {name}", ours.whole, times.get("whole"))
            if ours.work:
                add(bench, "… without start-up", ours.work, times.get("work"))
            if ours.work and auto:
                add(bench, "… and with AUTO set for nine digits", ours.work, times["finer"])


def stability(bench: Bench) -> None:
    """The hard models with multipliers and bifurcations against the same runs without."""
    for run_file in hard_models.run_files(bench.models, bench.ours.scratch):
        if not hard_models.has_multipliers(run_file):
            continue
        with bench.noting_failure(f"{run_file.stem} with and without multipliers"):
            periods = [replace(one, values={name: value for name, value in one.values.items()
                                            if name != "unstable"})
                       for one in known_values(run_file) if one.group == "cases"]
            full = bench.program.time(Task(run_file))
            bare = bench.program.time(Task(run_file, ("--stability.multipliers=0",)), periods)
            if full.answers and bare.answers:
                bare.answers.compare(full.answers, ["cases"])
            add_runs(bench, f"{run_file.stem} with multipliers", full, bare.named("without"),
                     Reading.COST)
            note_unconfirmed(bench, run_file.stem, full)


def growth(bench: Bench, title: str, tasks: dict[int, Task],
           known: Sequence[Known] | None = None) -> list[Timed]:
    """A row for each size against the one before. Sizes past one that is stopped are left out."""
    runs: list[Timed] = []
    for size, task in tasks.items():
        runs.append(bench.program.time(task, known).named(f"{size:,}:"))
        note_unconfirmed(bench, task.run_file.stem, runs[-1])
        if len(runs) > 1:
            add_runs(bench, title.format(f"{size:,}"), runs[-1], runs[-2], Reading.COST)
            if runs[-1].whole.capped:
                break
    return runs


def variables(bench: Bench) -> None:
    """Sparse models of 10, 100 and 1,000 variables, from the Hopf search on."""
    growth(bench, "Ring of {} variables", {count: Task(hard_models.ring(bench.ours.scratch, count))
                                           for count in hard_models.RING_PERIODS})
    growth(bench, "Stiff chain of {} variables",
           {count: Task(hard_models.chain(bench.ours.scratch, count))
            for count in hard_models.CHAIN_PERIODS})


def delay(bench: Bench) -> None:
    """Delays of 10 to 10,000 time constants, with multipliers, of stable and unstable orbits."""
    growth(bench, "Delay of {} time constants",
           {tau: Task(hard_models.long_delay(bench.ours.scratch, tau))
            for tau in hard_models.LONG_DELAY_PERIODS})
    growth(bench, "Unstable Mackey–Glass, delay of {}",
           {tau: Task(hard_models.unstable_delay(bench.ours.scratch, tau))
            for tau in hard_models.UNSTABLE_DELAY_PERIODS})


def kernel(bench: Bench) -> None:
    """An integral with a gamma kernel, on 100 and 1,000 intervals."""
    run_file = HERE.parent / "gamma_kernel.ini"
    [(period, tolerance)] = models.stated_periods(run_file)
    runs = growth(bench, "Gamma kernel at ({}, 4)",
                  {L: Task(run_file, (f"--mesh.L={L}", "--mesh.m=4")) for L in (100, 1000)},
                  [Known("cases", {"status": "converged", "period": str(period)}, tolerance),
                   Known("bifurcations", {"type": "hopf", "r": str(8 / 3)})])
    cases = [Figure([float(run.answers.groups["cases"]["seconds"][0])], name=run.whole.name)
             for run in runs if run.answers]
    if len(cases) == 2:
        add(bench, "… the case alone, by the wall clock", cases[1], cases[0], Reading.COST)


def sweep(bench: Bench) -> None:
    """A sweep with meshes from the default tolerance, against another ddesem."""
    ours, other = beside_other(bench, "Default sweep of Mackey–Glass",
                               Task(HERE / "default_sweep.ini"))
    if ours.answers and ours.work:
        count = len(ours.answers.groups["cases"]["status"])
        each = [replace(work, samples=[sample / count for sample in work.samples])
                for work in (ours.work, other.work if other else None) if work]
        add(bench, f"… each of its {count:,} cases, without start-up", each[0],
            each[1] if len(each) > 1 else None)


def ranks(bench: Bench) -> None:
    """One hard family under mpirun -n 2 against mpirun -n 1."""
    for name in "hard/stem_cells", "odes/chu", "hard/burster":
        run_file = HERE / f"{name}.ini"
        with bench.noting_failure(f"{run_file.stem} on 2 ranks"):
            one, two = (bench.program.time(Task(run_file, ranks=count)) for count in (1, 2))
            if one.answers and two.answers:
                for group, columns in one.answers.groups.items():
                    if not np.array_equal(columns["period"], two.answers.groups[group]["period"],
                                          equal_nan=True):
                        raise Failure(f"the periods in /{group} are not those of 1 rank")
            add_runs(bench, f"{run_file.stem} on 2 ranks, by the wall clock", two,
                     one.named("1 rank"))


GROUPS = {group.__name__: group for group in (
    hard, ode, stability, variables, delay, kernel, sweep, ranks)}
