"""What a group of rows works with: the programs, the rounds, and the report."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from .auto import Auto
from .ours import Ddesem
from .peers import Biftool, Knut
from .problem import Problem
from .process import Failure
from .table import Figure, Reading, Report, Row
from .whole_runs import Program

Times = dict[str, float]


@dataclass
class Bench:
    ours: Ddesem
    knut: Knut | None
    biftool: Biftool | None
    auto: Auto | None
    program: Program  # ours again, for whole runs under the cap
    other: Program | None
    models: Path | None  # a folder of run files that replace the hard models
    rounds: int
    report: Report

    def repeat(self, one_round: Callable[[], Times]) -> dict[str, Figure]:
        """A round runs everything that is compared once, so that the programs take turns."""
        rounds = [one_round() for _ in range(self.rounds)]
        return {name: Figure([times[name] for times in rounds], name=name) for name in rounds[0]}

    def beside_biftool(self, task: str, problem: Problem) -> Times:
        times = self.ours.time(task, problem)
        if self.biftool is not None:
            guess = None if task == "branch" else self.ours.guess(problem)
            times |= self.biftool.time(task, problem, guess)
        return times

    def add(self, title: str, ours: Figure, other: Figure | None = None,
            reading: Reading = Reading.SPEED) -> None:
        self.report.rows.append(Row(title, replace(ours, name=""), other, reading))

    @contextmanager
    def noting_failure(self, what: str) -> Iterator[None]:
        """A failure ends the block and goes into the report, and the benchmark goes on."""
        try:
            yield
        except Failure as failure:
            self.report.failures.append(f"{what}: {failure}")
