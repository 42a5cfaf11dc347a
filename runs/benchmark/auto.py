"""Timing the demos of an installed AUTO-07p over the stretches of the run files in odes/."""

from __future__ import annotations

import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .answers import Answers, Known
from .process import Failure, run


@dataclass(frozen=True)
class Stage:
    """One run of a demo: the number of its file of constants, and the constants that differ."""

    number: int
    changes: str = ""
    orbits: bool = True
    hands_on: bool = False  # later stages start from its solutions


@dataclass(frozen=True)
class Demo:
    title: str
    parameter: str
    stages: Sequence[Stage]
    intervals: int  # about the fewest of degree 7 that give the known periods to nine digits
    # chu looks for no folds, and steps over the period doublings next to them.
    all_bifurcations: bool = True


def equilibria(parameters: dict[int, float]) -> Stage:
    """The demos state these parameters in single precision, which moves the eighth digit."""
    return Stage(1, f"PAR={parameters}", orbits=False, hands_on=True)


DEMOS = {
    "chu": Demo("Chua's circuit to period 8", "alpha",
                [equilibria({2: 14.3, 4: -1 / 7, 5: 2 / 7}),
                 Stage(2, "UZR={1: 8.0}, UZSTOP={11: 8.0}")], 15, all_bifurcations=False),
    # The demo follows the branch from both of its Hopf points, to the same orbit.
    "abc": Demo("Stirred tank", "D",
                [equilibria({3: 1.55, 5: 0.04}), Stage(2, "IRS=2"), Stage(2, "IRS=5")], 15),
    "lor": Demo("Lorenz", "rho", [Stage(number, hands_on=True) for number in (1, 2, 3)], 40),
}
NINE_DIGITS = "NTST={}, NCOL=7, EPSL=1e-9, EPSU=1e-9, EPSS=1e-7, NMX=900"
RTOL_OF_DEMOS = 3e-5  # their constants locate a point to a relative step of 1e-4
POINT_TYPES = {3: "hopf", 5: "fold", 7: "period_doubling"}
USER_POINT = -4


class Auto:
    def __init__(self, folder: Path, compiler: Sequence[str], scratch: Path) -> None:
        self.folder = folder
        self.compiler = compiler
        self.scratch = scratch

    def time(self, name: str, known: Sequence[Known], nine_digits: bool) -> tuple[float, float]:
        """Processor time of the demo's processes, and of their work by AUTO's own clock."""
        demo, folder = DEMOS[name], self._compiled(name)
        whole = work = 0.0
        points = []
        for stage in demo.stages:
            finer = NINE_DIGITS.format(demo.intervals) if nine_digits and stage.orbits else ""
            # Of two values for a constant, AUTO takes the later.
            lines = (folder / f"c.{name}.{stage.number}").read_text().strip(), stage.changes, finer
            (folder / "fort.2").write_text("".join(f"{line}\n" for line in lines if line))
            finished = run([folder / name], folder)
            clock = re.search(r"Total Time\s+(\S+)", finished.output)
            if clock is None:
                raise Failure(f"AUTO did not finish its demo {name}:\n{finished.output[-1000:]}")
            whole += finished.processor_seconds
            work += float(clock[1])
            points += [(*point, stage.orbits) for point in read_points(folder / "fort.7")]
            if stage.hands_on:
                shutil.copy(folder / "fort.8", folder / "fort.3")
        misses = answers_of(points, demo.parameter).misses(expected_of(demo, known, nine_digits))
        if misses:
            raise Failure(f"AUTO's demo {name}: {'; '.join(misses)}")
        return whole, work

    def _compiled(self, name: str) -> Path:
        folder = self.scratch / f"auto-{name}"
        if not folder.exists():
            folder.mkdir()
            for file in (self.folder / "demos" / name).iterdir():
                if file.is_file():
                    shutil.copyfile(file, folder / file.name)
            library = sorted((self.folder / "lib").glob("*.o"))
            run([*self.compiler, f"{name}.f90", *library, "-o", name], folder)
        return folder


def read_points(diagram: Path) -> list[tuple[int, float, float]]:
    """The type, parameter and last column (for orbits, the period) of each point of a diagram."""
    rows = [line.split() for line in diagram.read_text().splitlines()]
    return [(int(row[2]), float(row[4]), float(row[-1])) for row in rows if row and row[0] != "0"]


def answers_of(points: Sequence[tuple[int, float, float, bool]], parameter: str) -> Answers:
    kinds, values, periods, orbits = map(np.array, zip(*points))
    cases = (kinds == USER_POINT) & orbits
    return Answers({
        "cases": {parameter: values[cases], "period": periods[cases],
                  "status": np.full(cases.sum(), "converged")},
        "bifurcations": {parameter: values,
                         "type": np.array([POINT_TYPES.get(kind, "") for kind in kinds])},
    }, [parameter])


def expected_of(demo: Demo, known: Sequence[Known], nine_digits: bool) -> list[Known]:
    """The known values that the demo looks for. Its equilibria keep the demo's constants."""
    if not demo.all_bifurcations:
        first = {one.values.get("type"): one for one in reversed(known)}
        known = [one for kind, one in first.items() if kind != "fold"]
    return [one if nine_digits and one.values.get("type") != "hopf"
            else replace(one, rtol=RTOL_OF_DEMOS) for one in known]
