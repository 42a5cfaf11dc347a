"""The rows of the benchmark as a Markdown table, as JSON, and as a plot."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any


def number(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


@dataclass(frozen=True)
class Figure:
    """One sample from each round."""

    samples: Sequence[float]
    unit: str = "s"
    name: str = ""
    capped: bool = False  # the run was stopped, so the true figure is greater
    wrong: bool = False  # the run did not give the known values

    @property
    def value(self) -> float:
        return median(self.samples)

    def spread(self, scale: float = 1) -> str:
        if len(self.samples) == 1:
            return ""
        return f" ({number(scale * min(self.samples))}–{number(scale * max(self.samples))})"

    def __str__(self) -> str:
        unit, scale = self.unit, 1.0
        if unit == "s" and self.value < 1:
            unit, scale = ("ms", 1e3) if self.value >= 1e-3 else ("µs", 1e6)
        text = f"{'over ' if self.capped else ''}{number(scale * self.value)} {unit}"
        warning = ", WRONG RESULT" if self.wrong else ""
        return f"{self.name} {text}{self.spread(scale)}{warning}".strip()


class Reading(Enum):
    """How the ratio of a row is put into words."""

    SPEED = "the same work in two ways: faster or slower"
    COST = "more work against less: so many times as long"
    NONE = "a ratio would mean nothing"


@dataclass(frozen=True)
class Row:
    title: str
    ours: Figure
    other: Figure | None = None
    reading: Reading = Reading.SPEED

    @property
    def ratio(self) -> Figure | None:
        """Our time over the other's."""
        other = self.other
        if other is None or self.reading is Reading.NONE or (self.ours.capped and other.capped):
            return None
        if len(self.ours.samples) == len(other.samples):
            # Where the two took turns, drift in the machine's speed cancels within a round.
            return Figure([a / b for a, b in zip(self.ours.samples, other.samples)], "×")
        return Figure([self.ours.value / other.value], "×")

    @property
    def verdict(self) -> str:
        ratio = self.ratio
        if ratio is None or self.other is None:
            return ""
        words = "as long" if self.reading is Reading.COST else "slower"
        understated, overstated = self.ours.capped, self.other.capped
        if self.reading is Reading.SPEED and ratio.value < 1:
            ratio, words = Figure([1 / sample for sample in ratio.samples]), "faster"
            understated, overstated = overstated, understated
        bound = "at least " if understated else "at most " if overstated else ""
        return f"{bound}{number(ratio.value)}× {words}{ratio.spread()}"

    def cells(self) -> list[str]:
        return [self.title, str(self.ours), str(self.other or ""), self.verdict]

    def record(self) -> dict[str, Any]:
        figures = {"ours": self.ours, "other": self.other, "ratio": self.ratio}
        return {"title": self.title, "verdict": self.verdict} | {
            key: {"median": figure.value, **vars(figure)}
            for key, figure in figures.items() if figure is not None
        }


def mean_of(figures: Sequence[Figure]) -> Figure:
    """The geometric mean of the medians. It is a lower bound if any of them is."""
    return Figure([geometric_mean([figure.value for figure in figures])], name=figures[0].name,
                  capped=any(figure.capped for figure in figures),
                  wrong=any(figure.wrong for figure in figures))


@dataclass
class Report:
    """All that a run has found so far."""

    rows: list[Row] = field(default_factory=list)
    whole_runs: list[Row] = field(default_factory=list)  # a table of their own
    newton: dict[str, dict[int, float]] = field(default_factory=dict)  # program, unknowns: seconds
    two_grid: list[list[str]] = field(default_factory=list)  # a table, with its heading
    unconfirmed: list[str] = field(default_factory=list)  # results with nothing to check them by
    failures: list[str] = field(default_factory=list)


HEADING = ["Measurement", "ddesem", "Against", "Ratio"]


def markdown(lines: Iterable[Sequence[str]]) -> str:
    heading, *body = lines
    widths = [max(map(len, column)) for column in zip(heading, *body)]
    return "\n".join(
        "| " + " | ".join(cell.ljust(width) for cell, width in zip(line, widths)) + " |"
        for line in [heading, ["-" * width for width in widths], *body]
    )


def plot(newton: dict[str, dict[int, float]], file: Path) -> None:
    from matplotlib.figure import Figure as Drawing

    drawing = Drawing(figsize=(6.4, 4.2), layout="constrained")
    axes = drawing.subplots()
    styles = {"DDE-Biftool": ("^-", "#009E73", "DDE-Biftool (Octave)"),
              "Knut": ("s-", "#D55E00", "Knut"),
              "ddesem": ("o-", "#0072B2", "ddesem")}
    for program, (marks, colour, label) in styles.items():
        if program in newton:
            axes.loglog(*zip(*sorted(newton[program].items())), marks, color=colour, label=label)
    axes.set(xlabel="unknowns", ylabel="seconds per Newton iteration",
             title="Mackey–Glass at τ = 1, degree 4, one core")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    drawing.savefig(file, dpi=150)
