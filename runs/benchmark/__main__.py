"""Times ddesem, and Knut and DDE-Biftool where they are installed, and prints a table.

Each figure is the median of several rounds, with the least and the greatest in brackets. The exit
status is 1 if a program failed or computed a wrong orbit; a missed target only shows in the table.
"""

from __future__ import annotations

import argparse
import json
import os
import platform
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

from . import table
from .ours import Ddesem
from .peers import Biftool, Knut
from .problem import HERE
from .process import Failure, blas_of
from .rows import GROUPS, Bench


def options() -> argparse.Namespace:
    def place(text: str) -> Path:
        return Path(text).resolve()

    groups = "\n".join(f"  {name:12} {group.__doc__}" for name, group in GROUPS.items())
    parser = argparse.ArgumentParser("runs/benchmark.sh", description=__doc__,
                                     epilog=f"groups of rows:\n{groups}",
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help="what to run (default: all)")
    parser.add_argument("--knut", type=place, metavar="PREFIX", help="has bin/knut-cli")
    parser.add_argument("--biftool", type=place, metavar="FOLDER", help="has ddebiftool/")
    parser.add_argument("--octave", default="octave-cli", metavar="PROGRAM")
    parser.add_argument("--rounds", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--build", type=place, default=HERE.parents[1] / "build", metavar="FOLDER")
    parser.add_argument("-o", "--output", type=place, default=HERE.parents[1] / "results",
                        metavar="FOLDER", help="for benchmark.json and .png (default: results/)")
    given = parser.parse_args()
    for name in set(given.groups) - set(GROUPS):
        parser.error(f"there is no group '{name}'; choose from {', '.join(GROUPS)}")
    if given.rounds < 1:
        parser.error("--rounds must be at least 1")
    if given.knut and not (given.knut / "bin/knut-cli").is_file():
        parser.error(f"there is no {given.knut}/bin/knut-cli; give Knut's installation prefix")
    if given.biftool and not (given.biftool / "ddebiftool/p_correc.m").is_file():
        parser.error(f"there is no {given.biftool}/ddebiftool/p_correc.m")
    if given.biftool and not shutil.which(given.octave):
        parser.error(f"there is no {given.octave}; install Octave, or give --octave")
    return given


def conditions(bench: Bench, load: float) -> dict[str, str]:
    names = re.findall(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.M)
    facts = {
        "Processor": f"{(names or [platform.machine()])[0]}, {len(os.sched_getaffinity(0))} cores",
        "Load before the run": f"{load:.1f}",
        "Rounds": str(bench.rounds),
        "ddesem": f"BLAS from {blas_of(bench.ours.program)}",
    }
    for name, option, peer in ("Knut", "--knut", bench.knut), \
            ("DDE-Biftool", "--biftool", bench.biftool):
        facts[name] = f"BLAS from {blas_of(peer.program)}" if peer else f"skipped (no {option})"
    return facts | {name: value for name, value in os.environ.items()
                    if name in ("OPENBLAS_CORETYPE", "DDESEM_KERNELS")}


def publish(report: table.Report, facts: dict[str, str], folder: Path) -> None:
    print("\n".join(f"{name}: {fact}" for name, fact in facts.items()))
    if report.rows:
        print("\nMackey–Glass at τ = 1 unless stated; meshes are (L, m).\n")
        print(table.markdown([table.HEADING, *(row.cells() for row in report.rows)]))
    if report.two_grid:
        print("\nTwo-grid GMRES iterations per Newton step, in each run file's worst case.\n")
        print(table.markdown(report.two_grid))
    for failure in report.failures:
        print(f"\nFAILED: {failure}")

    folder.mkdir(parents=True, exist_ok=True)
    record = {"conditions": facts, **vars(report), "rows": [row.record() for row in report.rows]}
    (folder / "benchmark.json").write_text(json.dumps(record, indent=1, ensure_ascii=False) + "\n")
    print(f"\nSaved {folder / 'benchmark.json'}")
    if report.newton:
        table.plot(report.newton, folder / "benchmark.png")
        print(f"Saved {folder / 'benchmark.png'}")


def main() -> int:
    given = options()
    load = os.getloadavg()[0]
    with tempfile.TemporaryDirectory(prefix="ddesem-benchmark-") as folder:
        scratch = Path(folder)
        bench = Bench(
            Ddesem(given.build, scratch),
            Knut(given.knut, scratch) if given.knut else None,
            Biftool(given.biftool, Path(str(shutil.which(given.octave))), scratch)
            if given.biftool else None,
            given.rounds,
        )
        for name in given.groups or GROUPS:
            print(f"timing {name} ...", end=" ", file=sys.stderr, flush=True)
            start = time.perf_counter()
            try:
                GROUPS[name](bench)
            except Failure as failure:
                bench.report.failures.append(f"{name}: {failure}")
            print(f"{time.perf_counter() - start:.0f} s", file=sys.stderr)
    publish(bench.report, conditions(bench, load), given.output)
    return 1 if bench.report.failures else 0


sys.exit(main())
