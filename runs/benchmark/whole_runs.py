"""Timing whole runs of any ddesem program under a cap, with its start-up told apart."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from .answers import Answers, Known, known_values
from .problem import HERE
from .process import OutOfTime, run
from .table import Figure

LONG_RUN = 5  # seconds; a longer run varies too little to be worth another round
# Start-up varies by as much as a short run works, so a round takes the median of several runs.
SHORT_RUN, SHORT_REPEATS = 0.3, 5
RESOLUTION = 0.03  # the share of the start-up below which work is lost in that variation


@dataclass(frozen=True)
class Task:
    run_file: Path
    options: tuple[str, ...] = ()
    ranks: int | None = None  # under mpirun, and then timed by the wall clock


@dataclass(frozen=True)
class Timed:
    whole: Figure
    start: float
    answers: Answers | None  # none from a run that was stopped at the cap

    @property
    def work(self) -> Figure | None:
        """The time without start-up, if that can be told."""
        samples = [sample - self.start for sample in self.whole.samples]
        if min(samples) < RESOLUTION * self.start:
            return None
        return replace(self.whole, samples=samples)

    def named(self, name: str) -> Timed:
        return replace(self, whole=replace(self.whole, name=name))


class Program:
    """Remembers its timings, so that groups with a task in common run it only once."""

    def __init__(self, path: Path, scratch: Path, rounds: int, cap: int,
                 failures: list[str]) -> None:
        self.path = path
        self.scratch = scratch
        self.rounds = rounds
        self.cap = cap
        self.failures = failures
        self._timed: dict[Task, Timed] = {}
        self._starts: dict[int | None, float] = {}

    def time(self, task: Task, known: Sequence[Known] | None = None) -> Timed:
        """A miss of the `known` values, by default the run file's, goes into `failures`."""
        if task not in self._timed:
            start = self.start(task.ranks)
            try:
                whole, answers = self._measure(task, known)
                self._timed[task] = Timed(whole, start, answers)
            except OutOfTime:
                self._timed[task] = Timed(Figure([self.cap], capped=True), start, None)
        return self._timed[task]

    def start(self, ranks: int | None = None) -> float:
        """Seconds for starting MPI and PETSc, writing a results file, and ending."""
        if ranks not in self._starts:
            self._starts[ranks] = self._measure(Task(HERE / "least_work.ini", (), ranks))[0].value
        return self._starts[ranks]

    def _measure(self, task: Task, known: Sequence[Known] | None = None) -> tuple[Figure, Answers]:
        known = known_values(task.run_file) if known is None else known
        rounds: list[float] = []
        misses: set[str] = set()
        while len(rounds) < self.rounds and max(rounds, default=0) <= LONG_RUN:
            samples: list[float] = []
            while len(samples) < SHORT_REPEATS and min(samples, default=0) <= SHORT_RUN:
                seconds, answers = self._run(task)
                samples.append(seconds)
                misses.update(answers.misses(known))
            rounds.append(median(samples))
        self.failures += [f"{task.run_file.stem} by {self.path}: {miss}" for miss in sorted(misses)]
        return Figure(rounds, wrong=bool(misses)), answers

    def _run(self, task: Task) -> tuple[float, Answers]:
        launcher = ["mpirun", "-n", task.ranks] if task.ranks else []
        # A folder for each run, since one that is stopped leaves its unfinished work behind.
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            output = Path(folder) / "results.h5"
            finished = run([*launcher, self.path, "run", task.run_file, "-o", output, "--quiet",
                            *task.options], self.scratch, one_core=not launcher, cap=self.cap)
            seconds = finished.seconds if launcher else finished.processor_seconds
            return seconds, Answers.read(output)
