"""Times ddesem, beside the other programs that you name, and prints tables.

Each figure is the median of several rounds, with the least and the greatest in brackets. The exit
status is 1 if a program failed or computed a wrong period, root, bifurcation or time series.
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

from . import equilibria, hard_rows, rows, simulation, table
from .auto import DEMOS, Auto
from .bench import Bench
from .ours import Ddesem
from .peers import Biftool, Knut
from .problem import HERE
from .process import blas_of
from .whole_runs import LONG_RUN, Program

GROUPS = rows.GROUPS | hard_rows.GROUPS | equilibria.GROUPS | simulation.GROUPS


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
    parser.add_argument("--auto", type=place, metavar="AUTO_FOLDER",
                        help="AUTO-07p, with demos/ and its compiled lib/")
    parser.add_argument("--fortran", default="gfortran -O", metavar="COMMAND",
                        help="compiles AUTO's demos, as AUTO was (default: %(default)s)")
    parser.add_argument("--against", type=place, metavar="PROGRAM", help="another ddesem program")
    parser.add_argument("--models", type=place, metavar="FOLDER",
                        help="run files for the groups hard and stability, in place of their own")
    parser.add_argument("--cap", type=int, default=30, metavar="SECONDS",
                        help="processor time at which a whole run stops (default: %(default)s)")
    parser.add_argument("--rounds", type=int, default=3, help="default: %(default)s")
    parser.add_argument("--build", type=place, default=HERE.parents[1] / "build", metavar="FOLDER")
    parser.add_argument("-o", "--output", type=place, default=HERE.parents[1] / "results",
                        metavar="FOLDER", help="for benchmark.json and .png (default: results/)")
    given = parser.parse_args()
    for name in set(given.groups) - set(GROUPS):
        parser.error(f"there is no group '{name}'; choose from {', '.join(GROUPS)}")
    if min(given.rounds, given.cap) < 1:
        parser.error("--rounds and --cap must be at least 1")
    if given.against and not (given.against.is_file() and os.access(given.against, os.X_OK)):
        parser.error(f"there is no program {given.against}")
    if given.models and not any(given.models.glob("*.ini")):
        parser.error(f"there are no run files (*.ini) in {given.models}")
    for part in ["lib/main.o", *(f"demos/{name}" for name in DEMOS)] if given.auto else []:
        if not (given.auto / part).exists():
            parser.error(f"there is no {given.auto / part}; give the folder of a compiled AUTO-07p")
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
    facts["AUTO-07p"] = (f"demos compiled by {' '.join(bench.auto.compiler)}" if bench.auto
                         else "skipped (no --auto)")
    missing = simulation.missing_for_desolve()
    facts["deSolve"] = f"skipped ({missing})" if missing else "models compiled by R CMD SHLIB"
    facts["Other ddesem"] = str(bench.other.path) if bench.other else "skipped (no --against)"
    return facts | {name: value for name, value in os.environ.items()
                    if name in ("OPENBLAS_CORETYPE", "DDESEM_KERNELS", "GLIBC_TUNABLES")}


def publish(report: table.Report, facts: dict[str, str], folder: Path) -> None:
    print("\n".join(f"{name}: {fact}" for name, fact in facts.items()))
    if report.rows:
        print("\nMackey–Glass at τ = 1 unless stated; meshes are (L, m).\n")
        print(table.markdown([table.HEADING, *(row.cells() for row in report.rows)]))
    if report.whole_runs:
        print("\nWhole runs, in processor time on one core unless stated. Start-up is the time of a"
              "\nrun with next to no work. A run of over "
              f"{LONG_RUN} s is timed only once.\n")
        print(table.markdown([table.HEADING, *(row.cells() for row in report.whole_runs)]))
    if report.unconfirmed:
        print("\nNeither a known value nor another program confirms:")
        print("\n".join(f"- {results}" for results in report.unconfirmed))
    if report.two_grid:
        print("\nTwo-grid GMRES iterations per Newton step, in each run file's worst case.\n")
        print(table.markdown(report.two_grid))
    for failure in report.failures:
        print(f"\nFAILED: {failure}")

    folder.mkdir(parents=True, exist_ok=True)
    record = {"conditions": facts, **vars(report), "rows": [row.record() for row in report.rows],
              "whole_runs": [row.record() for row in report.whole_runs]}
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
        ours = Ddesem(given.build, scratch)
        report = table.Report()

        def program(path: Path) -> Program:
            return Program(path, scratch, given.rounds, given.cap, report.failures)

        bench = Bench(
            ours,
            Knut(given.knut, scratch) if given.knut else None,
            Biftool(given.biftool, Path(str(shutil.which(given.octave))), scratch)
            if given.biftool else None,
            Auto(given.auto, given.fortran.split(), scratch) if given.auto else None,
            program(ours.program),
            program(given.against) if given.against else None,
            given.models,
            given.rounds,
            report,
        )
        for name in given.groups or GROUPS:
            print(f"timing {name} ...", end=" ", file=sys.stderr, flush=True)
            start = time.perf_counter()
            with bench.noting_failure(name):
                GROUPS[name](bench)
            print(f"{time.perf_counter() - start:.0f} s", file=sys.stderr)
    publish(bench.report, conditions(bench, load), given.output)
    return 1 if bench.report.failures else 0


sys.exit(main())
