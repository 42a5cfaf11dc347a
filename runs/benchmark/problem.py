"""The orbits that are timed, their known periods, and the guess that every program starts from."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .process import check

HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Equation:
    name: str
    title: str
    tau: float
    period: float  # from an independent collocation code, refined in extended precision


MACKEY_GLASS = Equation("mackey_glass", "Mackey–Glass", 1, 3.116544412882616)
QUADRATIC = Equation("quadratic", "quadratic", 0.95, 14.061906921566904)
MACKEY_GLASS_MULTIPLIER = 0.53427984287  # modulus of the largest but 1; DDE-Biftool and Knut


@dataclass(frozen=True)
class Problem:
    equation: Equation
    L: int
    m: int
    tolerance: float = 1e-9  # of the period; a coarse mesh has its discretisation error here
    spacing: str = "uniform"

    @property
    def run_file(self) -> Path:
        return HERE / f"{self.equation.name}.ini"

    @property
    def overrides(self) -> list[str]:
        return [f"mesh.L={self.L}", f"mesh.m={self.m}", f"mesh.spacing={self.spacing}"]

    @property
    def unknowns(self) -> int:
        return self.L * self.m + 1

    def __str__(self) -> str:
        return f"({self.L}, {self.m})"

    def check(self, program: str, period: float, multiplier: float | None = None) -> None:
        where = f"of {program} for {self.equation.title} at {self}"
        check(f"the period {where}", period, self.equation.period, self.tolerance)
        if multiplier is not None:
            check(f"the multiplier {where}", multiplier, MACKEY_GLASS_MULTIPLIER,
                  100 * self.tolerance)


@dataclass(frozen=True)
class Guess:
    """The orbit plus 0.001 sin(2πs), with a period 0.1% too long, as kernels.cpp forms it too."""

    period: float
    values: NDArray[np.float64]  # at TIMES

    TIMES = np.linspace(0, 1, 8193)

    @classmethod
    def near(cls, period: float, values: NDArray[np.float64]) -> Guess:
        return cls(1.001 * period, values + 1e-3 * np.sin(2 * np.pi * cls.TIMES))
