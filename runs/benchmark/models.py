"""Run files beyond the paper's two: the gallery, and rings of oscillators."""

from __future__ import annotations

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from .problem import HERE

NOT_IN_GALLERY = {"mackey_glass_grid.ini", "open_question.ini"}


def gallery() -> list[Path]:
    return [file for file in sorted(HERE.parent.glob("*.ini")) if file.name not in NOT_IN_GALLERY]


def stated_periods(run_file: Path) -> list[tuple[float, float]]:
    """The periods in comments such as `# period = 3.1165444129`, each with a tolerance."""
    lines = re.findall(r"^#.*\bperiod = ([\d., ]+)", run_file.read_text(), re.M)
    return [(float(f"{whole}.{decimals}"), max(1e-9, 10.0 ** (1 - len(decimals))))
            for whole, decimals in re.findall(r"(\d+)\.(\d+)", " ".join(lines))]


def on_meshes(run_file: Path, folder: Path, sizes: Sequence[int], degree: int) -> Path:
    """A copy of `run_file` in `folder`, with these uniform meshes and no multipliers."""
    text = re.sub(r"^\[(mesh|stability)\].*?(?=^\[|\Z)", "", run_file.read_text(),
                  flags=re.M | re.S)
    for start in run_file.parent.glob("*.csv"):
        shutil.copy(start, folder)
    copy = folder / run_file.name
    copy.write_text(f"{text}\n[mesh]\nL = {', '.join(map(str, sizes))}\nm = {degree}\n")
    return copy


def write_ring(folder: Path, count: int) -> tuple[Path, float]:
    """A run file for z_j' = (λ + i) z_j − |z_j|² z_j + k z_{j−1}(t − τ), and its exact period.

    It starts from the orbit on which all move in phase: z_j = R exp(iωt), with ω = 1 − k sin ωτ
    and R² = λ + k cos ωτ.
    """
    growth, coupling, delay = 1.0, 0.3, 1.0
    omega = float(brentq(lambda w: w - 1 + coupling * np.sin(w * delay), 0, 2, xtol=1e-15))
    radius = np.sqrt(growth + coupling * np.cos(omega * delay))
    angle = np.linspace(0, 2 * np.pi, 201)
    columns = [angle / omega] + count * [radius * np.cos(angle), radius * np.sin(angle)]
    np.savetxt(folder / f"ring_{count}.csv", np.column_stack(columns), delimiter=",")

    lines = ["[equations]"]
    for j in range(count):
        rate, before = f"(lambda - x{j}^2 - y{j}^2)", (j - 1) % count
        lines += [f"x{j}' = {rate}*x{j} - y{j} + k*x{before}(t - tau)",
                  f"y{j}' = {rate}*y{j} + x{j} + k*y{before}(t - tau)"]
    lines += ["[parameters]", f"lambda = {growth}", f"k = {coupling}", f"tau = {delay}",
              "[start]", "from = file", f"file = ring_{count}.csv",
              "[mesh]", "L = 20", "m = 6", ""]
    run_file = folder / f"ring_{count}.ini"
    run_file.write_text("\n".join(lines))
    return run_file, 2 * np.pi / omega
