"""The rows of the benchmark as a Markdown table, as JSON, and as a plot."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any


def number(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


@dataclass(frozen=True)
class Figure:
    """One sample from each round."""

    samples: Sequence[float]
    unit: str = "s"
    name: str = ""

    @property
    def value(self) -> float:
        return median(self.samples)

    def __str__(self) -> str:
        unit, scale = self.unit, 1.0
        if unit == "s" and self.value < 1:
            unit, scale = ("ms", 1e3) if self.value >= 1e-3 else ("µs", 1e6)
        low, value, high = (number(scale * x)
                            for x in (min(self.samples), self.value, max(self.samples)))
        text = value + (unit if unit == "×" else f" {unit}")
        spread = f" ({low}–{high})" if len(self.samples) > 1 else ""
        return f"{self.name} {text}{spread}".strip()


@dataclass(frozen=True)
class Row:
    """`ours`, or its ratio to `other`, against a target.

    With `at_least` the ratio is other / ours, a gain; otherwise it is ours / other, a cost.
    """

    title: str
    ours: Figure
    other: Figure | None = None
    at_least: float | None = None
    at_most: float | None = None
    compared: bool = True  # whether a ratio means anything

    @property
    def ratio(self) -> Figure | None:
        if self.other is None or not self.compared:
            return None
        # Within a round the two ran back to back, so drift in the machine's speed cancels.
        pairs = zip(self.ours.samples, self.other.samples)
        return Figure([b / a if self.at_least is not None else a / b for a, b in pairs], "×")

    @property
    def target(self) -> str:
        if self.at_least is not None:
            return f"≥ {self.at_least:g}×" if self.at_least > 0 else ""
        if self.at_most is not None:
            return f"≤ {self.at_most:g}" + ("×" if self.other else f" {self.ours.unit}")
        return ""

    @property
    def met(self) -> str:
        ratio = self.ratio
        if not self.target:
            return ""
        if self.at_least is not None:
            return "skipped" if ratio is None else "yes" if ratio.value >= self.at_least else "NO"
        assert self.at_most is not None
        return "yes" if (ratio or self.ours).value <= self.at_most else "NO"

    def cells(self) -> list[str]:
        figures = self.ours, self.other, self.ratio
        return [self.title, *(str(figure or "") for figure in figures), self.target, self.met]

    def record(self) -> dict[str, Any]:
        figures = {"ours": self.ours, "other": self.other, "ratio": self.ratio}
        return {"title": self.title, "target": self.target, "met": self.met} | {
            key: {"median": figure.value, **vars(figure)}
            for key, figure in figures.items() if figure is not None
        }


@dataclass
class Report:
    """All that a run has found so far."""

    rows: list[Row] = field(default_factory=list)
    newton: dict[str, dict[int, float]] = field(default_factory=dict)  # program, unknowns: seconds
    two_grid: list[list[str]] = field(default_factory=list)  # a table, with its heading
    failures: list[str] = field(default_factory=list)


HEADING = ["Measurement", "ddesem", "Against", "Ratio", "Target", "Met"]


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
