"""A million cases in 2,000 families, from start to end: the peak memory of a rank.

    PYTHONPATH=runs python3 -m benchmark.million build/ddesem [RANKS]
"""

import sys
import tempfile
from pathlib import Path

import h5py

from .process import Failure, run

GRID = ["--sweep.tau=linspace(0.6, 1, 125)", "--sweep.b=linspace(2, 2.2, 2000)",
        "--mesh.L=2, 3", "--mesh.m=4, 5"]
MOST_MEGABYTES = 500


def main(program: str, ranks: str = "2") -> None:
    run_file = Path(__file__).resolve().parents[1] / "mackey_glass_grid.ini"
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch) / "million.h5"
        finished = run(["mpirun", "-n", ranks, Path(program).resolve(), "run", run_file, *GRID,
                        "-o", output], Path(scratch), one_core=False)
        with h5py.File(output) as file:
            status = file["cases/status"][:]
            branches = file["resume/families"].size
        print(f"{status.size} cases, {(status == 1).sum()} converged, in {finished.seconds:.0f} s")
        print(f"file {output.stat().st_size / 1e6:.0f} MB, branches {branches / 1e6:.0f} MB")
    print(f"peak memory of the largest rank {finished.megabytes:.0f} MB")
    if finished.megabytes >= MOST_MEGABYTES:
        raise Failure(f"that is not under {MOST_MEGABYTES} MB")


if __name__ == "__main__":
    main(*sys.argv[1:])
