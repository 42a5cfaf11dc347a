"""Equilibria of Mackey–Glass with their six rightmost roots, checked against Lambert's W."""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path
from statistics import mean

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.special import lambertw

from .bench import Bench, Times
from .peers import Biftool
from .problem import HERE
from .process import Failure, Finished, check, run
from .table import Figure

Reals = NDArray[np.float64]

COUNT = 10_000  # as in equilibria.ini
CHART = "--sweep.tau=linspace(0.2, 2, 1000)", "--sweep.b=linspace(1.5, 3, 1000)"
MOST_MEGABYTES = 300
SAMPLE = np.linspace(0.2, 2, 50)  # the delays at which DDE-Biftool is timed
OUR_TOLERANCE, BIFTOOL_TOLERANCE = 1e-9, 1e-6  # the second is its own default
# A process starts with the peak memory of its parent, and the benchmark's own is above a rank's.
SMALL_PARENT = [sys.executable, "-S", "-c",
                "import resource, subprocess, sys\n"
                "subprocess.run(sys.argv[1:], check=True)\n"
                "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"]


def check_roots(program: str, tau: Reals, b: Reals | float, real: Reals, imaginary: Reals,
                tolerance: float) -> None:
    """(λ + 1) exp(λτ) = 10/b − 9. No root is real here, so branches 0 to 2 of W give the pairs."""
    argument = (10 / b - 9) * tau * np.exp(tau)
    exact = lambertw(argument[:, None], [0, 0, 1, 1, 2, 2]) / tau[:, None] - 1
    errors = abs(real + 1j * abs(imaginary) - exact) / abs(exact)
    unpaired = abs(imaginary[:, ::2] + imaginary[:, 1::2]) / abs(exact[:, ::2])
    check(f"the largest relative error in a root of {program}",
          float(np.max([errors.max(), unpaired.max()])), 0, tolerance)


def sweep_equilibria(bench: Bench, count: int, *options: str, ranks: int = 1) -> Finished:
    block = 100_000
    launcher = [*SMALL_PARENT, "mpirun", "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory(dir=bench.ours.scratch) as folder:
        output = Path(folder) / "equilibria.h5"
        finished = run([*launcher, bench.ours.program, "run", HERE / "equilibria.ini", "-o", output,
                        "--quiet", *options], Path(folder), one_core=not launcher)
        with h5py.File(output) as file:
            table = file["equilibria"]
            check("the number of equilibria", len(table["family"]), count, 0)
            for first in range(0, count, block):
                tau, b, real, imaginary = (table[name][first:first + block] for name in (
                    "parameters/tau", "parameters/b", "roots_re", "roots_im"))
                check_roots("ddesem", tau, b, real, imaginary, OUR_TOLERANCE)
    return finished


def time_biftool(biftool: Biftool) -> float:
    """Processor seconds for one equilibrium, without Octave's start."""
    result = biftool.call(f"biftool_equilibria({json.dumps(SAMPLE.tolist())})")
    check_roots("DDE-Biftool", SAMPLE, 2, np.array(result["real"]), np.array(result["imaginary"]),
                BIFTOOL_TOLERANCE)
    return float(mean(result["seconds"]))


def equilibria(bench: Bench) -> None:
    """10,000 equilibria with 6 roots against DDE-Biftool's, and a chart of a million."""

    def one_round() -> Times:
        times = {"ddesem": sweep_equilibria(bench, COUNT).processor_seconds / COUNT}
        if bench.biftool is not None:
            times["DDE-Biftool"] = time_biftool(bench.biftool)
        return times

    times = bench.repeat(one_round)
    bench.add("One of 10,000 equilibria with 6 roots, τ = 0.2 to 2, start-up included",
              times["ddesem"], times.get("DDE-Biftool"))

    chart = sweep_equilibria(bench, 1000 * 1000, *CHART, ranks=2)
    megabytes = int(chart.output.split()[-1]) * 1024 / 1e6
    bench.add("Stability chart of 1,000 × 1,000 points on 2 ranks", Figure([chart.seconds]))
    bench.add("… peak memory of the larger rank", Figure([megabytes], "MB"))
    if megabytes > MOST_MEGABYTES:
        raise Failure(f"the chart takes {megabytes:.0f} MB, which is over {MOST_MEGABYTES}")


GROUPS = {equilibria.__name__: equilibria}
