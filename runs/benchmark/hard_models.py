"""The hard models: the run files of hard/ and odes/, and those that are written by a rule."""

from __future__ import annotations

import random
import re
from collections.abc import Sequence
from pathlib import Path

from .problem import HERE

# By Fourier collocation of the one equation that a rotating wave obeys.
RING_PERIODS = {10: 4.284639266334, 100: 4.273541404950, 1000: 4.274661345933}
# By a Fourier series in time and a sine series along the chain.
CHAIN_PERIODS = {10: 4.345308695665, 100: 4.340345868717, 1000: 4.340286905553}
# By Fourier collocation up to 100. From there on the fronts keep their shape, so the period
# exceeds twice the delay by a constant.
LONG_DELAY_PERIODS = {10: 21.677748824028} | {
    tau: 2 * tau + 1.677725124105 for tau in (100, 1000, 10000)}
# Likewise, by Fourier collocation at 10 and 24.
UNSTABLE_DELAY_PERIODS = {10: 21.286588629712} | {
    tau: 2 * tau + 1.286582841591 for tau in (100, 1000, 10000)}
# By Runge-Kutta simulations.
NETWORK_PERIOD = 5.4806169925
TRAFFIC_PERIODS = {0.3: 34.413758}  # at 0.5 they settle on another orbit than the branch has
# The delays at the Hopf points, from the characteristic equations.
RING_HOPF = {10: 1.183065942219, 100: 1.182420705909, 1000: 1.182413619826}
CHAIN_HOPF = {10: 1.194888591249, 100: 1.199635635011, 1000: 1.199692480663}
LONG_DELAY_HOPF = 1.510675194669
UNSTABLE_DELAY_HOPF = 0.470819628936
NETWORK_HOPF = 1.209336174532


def run_files(folder: Path | None, scratch: Path) -> list[Path]:
    """Those in the user's `folder`, or else the benchmark's own."""
    if folder is not None:
        return sorted(folder.glob("*.ini"))
    return [*sorted((HERE / "hard").glob("*.ini")), HERE / "odes/abc.ini", HERE / "odes/chu.ini",
            traffic(scratch), long_delay(scratch, 1000), network(scratch), ring(scratch, 1000)]


def has_multipliers(run_file: Path) -> bool:
    text = run_file.read_text(errors="replace")
    return re.search(r"^\s*multipliers\s*=\s*[^0\s]", text, re.M | re.I) is not None


def write(file: Path, cases: Sequence[str], hopf: float | None, **sections: Sequence[str]) -> Path:
    lines = [f"# expect cases {values}" for values in cases]
    if hopf is not None:
        lines.append(f"# expect bifurcations type=hopf tau={hopf}")
    for name, entries in sections.items():
        lines += [f"[{name}]", *entries]
    file.write_text("\n".join(lines) + "\n")
    return file


def ring(folder: Path, count: int) -> Path:
    """Cells with delayed inhibition, each drawn to the next. A rotating wave sets in first."""
    return write(
        folder / f"ring_of_{count}.ini", [f"status=converged period={RING_PERIODS[count]}"],
        RING_HOPF[count],
        equations=[f"x{j}' = 0.1*x{(j + 1) % count} - 1.1*x{j} - 2*tanh(x{j}(t - tau))"
                   for j in range(count)],
        sweep=["tau = 1.5"])


def chain(folder: Path, count: int) -> Path:
    """Diffusion with delayed inhibition, by finite differences. It stiffens as the count squared,
    and at 1,000 rounding keeps it just above the default tolerance."""
    cells = ["0", *(f"x{j}" for j in range(count)), "0"]
    status = "converged" if count < 1000 else "converged|inaccurate"
    return write(
        folder / f"chain_of_{count}.ini", [f"status={status} period={CHAIN_PERIODS[count]}"],
        CHAIN_HOPF[count],
        equations=[f"{x}' = {(count + 1) ** 2 / 10}*({left} - 2*{x} + {right})"
                   f" - 2*tanh({x}(t - tau))"
                   for left, x, right in zip(cells, cells[1:], cells[2:])],
        sweep=["tau = 1.5"])


def long_delay(folder: Path, tau: int) -> Path:
    """An Ikeda equation with a time constant of 1."""
    return write(
        folder / f"delay_of_{tau}.ini",
        [f"status=converged|inaccurate period={LONG_DELAY_PERIODS[tau]} rtol=1e-9"],
        LONG_DELAY_HOPF,
        equations=["x' = 1.8*cos(0.2 + x(t - tau))^2 - x"], start=["equilibrium = 0.7"],
        sweep=[f"tau = {tau}"], stability=["multipliers = 4"])


def unstable_delay(folder: Path, tau: int) -> Path:
    """Mackey-Glass, whose first branch gains about two unstable multipliers in three time units."""
    return write(
        folder / f"unstable_delay_of_{tau}.ini",
        [f"status=converged|inaccurate period={UNSTABLE_DELAY_PERIODS[tau]} rtol=1e-9"],
        UNSTABLE_DELAY_HOPF,
        equations=["y' = 2*y(t - tau)/(1 + y(t - tau)^10) - y"], start=["equilibrium = 1"],
        sweep=[f"tau = {tau}"], stability=["multipliers = 4"])


def network(folder: Path) -> Path:
    """100 unlike neurons, each inhibited by four others that are drawn at random."""
    count, inputs = 100, 4
    # With this seed the rest state is stable for short delays. Of a generator's methods, only
    # `random` gives the same numbers in all versions of Python.
    draw = random.Random(8).random
    equations = []
    for j in range(count):
        decay = 0.8 + 0.4 * draw()
        sources = sorted(range(count), key=lambda _: draw())[:inputs]
        inhibition = " + ".join(f"tanh(x{source}(t - tau))" for source in sources)
        equations.append(f"x{j}' = -{decay:.2f}*x{j} - ({inhibition})/2")
    return write(folder / f"network_of_{count}.ini", [f"status=converged period={NETWORK_PERIOD}"],
                 NETWORK_HOPF, equations=equations, sweep=["tau = 2"], mesh=["L = 6", "m = 8"])


def traffic(folder: Path) -> Path:
    """12 cars on a ring road. Limits to speed, braking and acceleration put kinks in the model."""
    count = 12
    speeds, gaps, definitions = [], [], []
    for j in range(count):
        closing = f"v{(j + 1) % count} - v{j}"
        speeds.append(f"v{j}' = max(-7, min(3, wish{j}(t - 0.6)))")
        gaps.append(f"gap{j}' = {closing}")
        definitions += [f"room{j} = min(1, max(0, (gap{j} - 5)/50))",
                        f"wish{j} = 0.4*(30*room{j}^2*(3 - 2*room{j}) - v{j}) + gain*({closing})"]
    # The road has a fixed length, which gives the last gap.
    others = " - ".join(f"gap{j}" for j in range(count - 1))
    return write(
        folder / "traffic.ini",
        [f"gain={gain} status=converged|inaccurate period={period} rtol=2e-6"
         for gain, period in TRAFFIC_PERIODS.items()],
        hopf=None,
        equations=speeds + gaps[:-1],
        definitions=[*definitions, f"gap{count - 1} = {count}*gap - {others}"],
        parameters=["room = (1 + sqrt(1/3))/2", "gap = 5 + 50*room",
                    "speed = 30*room^2*(3 - 2*room)"],
        start=["equilibrium = " + ", ".join(count * ["speed"] + (count - 1) * ["gap"])],
        sweep=["gain = 0.3, 0.5"], stability=["multipliers = 4"])
