"""The command line of `ddesem-post`: its options, its messages and its exit status."""

from __future__ import annotations

import argparse
import io
import math
import os
import re
import signal
import sys
from pathlib import Path
from typing import Any, NoReturn, Sequence

from ._version import __version__
from .errors import Error, InputError
from .output import IMAGE_FORMATS as IMAGE_FORMATS

TABLES = ("cases", "rates", "orders", "errors", "bifurcations", "equilibria",
          "equilibrium_bifurcations", "equilibrium_branch", "equilibrium_curves", "branch",
          "branches", "families", "laws")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def _names(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if not all(names):
        raise argparse.ArgumentTypeError(f"'{text}' is not a list of names with commas between")
    return names


def _condition(text: str) -> tuple[str, list[Any]]:
    name, _, values = (part.strip() for part in text.partition("="))
    choices = [[end.strip() for end in value.split(":")] for value in values.split(",")]
    if not name or any(len(ends) > 2 or not any(ends) for ends in choices):
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUE, NAME=A,B or NAME=LOW:HIGH")
    return name, [ends[0] if len(ends) == 1 else slice(ends[0] or None, ends[1] or None)
                  for ends in choices]


def _mesh(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,9})\s*[,x]\s*(\d{1,9})\s*", text)
    if not match:
        raise argparse.ArgumentTypeError(f"'{text}' is not L,m as in 11,4")
    return int(match[1]), int(match[2])


def _samples(text: str) -> int:
    if not re.fullmatch(r"\d{1,8}", text) or not 2 <= int(text) <= 10**7:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 2 to 10000000")
    return int(text)


def _lag(text: str) -> float:
    if not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) or not float(text) > 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive number")
    return float(text)


def _near(text: str) -> tuple[float, int | None]:
    match = re.fullmatch(r"(?:p?(\d{1,9})=)?([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)", text)
    if not match or not math.isfinite(float(match[2])):
        raise argparse.ArgumentTypeError(f"'{text}' is not VALUE or POSITION=VALUE")
    return float(match[2]), int(match[1]) if match[1] else None


def _add_command(commands: Any, name: str, summary: str, output: str, required: bool = False,
                 reads_results: bool = True) -> Any:
    command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    command.add_argument("-o", "--output", type=Path, metavar="PLACE", required=required,
                         help=output)
    command.add_argument("--overwrite", action="store_true", help="replace an existing file")
    if reads_results:
        command.add_argument("results", type=Path, metavar="RESULTS.h5")
        command.add_argument("--where", type=_condition, action="append", default=[],
                             metavar="NAME=VALUES", help="only the cases with these values, such "
                             "as tau=1, L=10,20, m=4:12 or status=diverged; may be repeated")
    return command


def _add_figure_options(command: Any) -> None:
    command.add_argument("--mesh", type=_mesh, metavar="L,m", help="the mesh of the profiles "
                         "(default: a coarse one that has the orbit right)")
    command.add_argument("--variables", type=_names, default=[], metavar="NAMES",
                         help="the variables to draw (default: the first four)")
    command.add_argument("--lag", type=_lag, metavar="TIME", help="for a simulation: draw delay "
                         "portraits with this lag (default: a delay of the model)")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="ddesem-post", allow_abbrev=False,
                     description="Tables, figures and reports from the results of ddesem.")
    parser.add_argument("--version", action="version", version=f"ddesem-post {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    table = _add_command(commands, "table", "print the cases and their convergence",
                         "a file to write instead; a name in .csv implies --csv")
    table.add_argument("--show", metavar="TABLE", help="one table, for every selected orbit: "
                       f"{', '.join(TABLES)}, or any other group of the file; of a simulation, "
                       "runs or series")
    table.add_argument("--columns", type=_names, metavar="NAMES", help="these columns, or 'all'")
    table.add_argument("--csv", action="store_true", help="CSV, with all columns and digits")

    figures = _add_command(commands, "figures", "draw every figure that the file has data for",
                           "the folder to draw into (default: named after the file)")
    figures.add_argument("--format", type=_names, default=["png"], metavar="KINDS",
                         help=f"any of {','.join(IMAGE_FORMATS)} (default: png)")
    figures.add_argument("--only", type=_names, default=[], metavar="NAMES", help="any of "
                         "profiles, convergence, order, error, condition, circle_map, bifurcation, "
                         "roots, chart, multipliers, map, sweep, status, laws; of a simulation, "
                         "series, portrait, extrema")
    _add_figure_options(figures)

    report = _add_command(commands, "report", "write one self-contained HTML page",
                          "the page, or a folder for it (default: named after the file)")
    _add_figure_options(report)

    export = _add_command(commands, "export", "write CSV, or .mat files for DDE-Biftool",
                          "a name in .csv or .mat", required=True)
    export.add_argument("--what", metavar="TABLE", help="'orbit', or a table of 'table --show' "
                        "(default: the orbit of --case; otherwise the cases as CSV, and one orbit "
                        "or a branch as .mat; of a simulation, the series)")
    export.add_argument("--case", type=int, metavar="ROW", help="the orbit or run in this row")
    export.add_argument("--samples", type=_samples, metavar="N",
                        help="write an orbit to CSV at N equidistant times")
    export.add_argument("--parameters", type=_names, default=[], metavar="NAMES",
                        help="the parameter vector of a .mat file (default: the run file's order)")

    start = _add_command(commands, "import", "turn a DDE-Biftool point into a starting orbit",
                         "the CSV file (default: named after the input)", reads_results=False)
    start.add_argument("source", type=Path, metavar="FILE.mat")
    start.add_argument("--name", help="the point or branch, if the file holds several")
    which = start.add_mutually_exclusive_group()
    which.add_argument("--point", type=int, metavar="I", help="branch.point(I), counted from 1 "
                       "(default: the last)")
    which.add_argument("--near", type=_near, metavar="[K=]VALUE", help="the point whose free "
                       "parameter, or parameter(K), is nearest to VALUE")
    start.add_argument("--variables", type=_names, default=[], metavar="NAMES",
                       help="names for the columns (default: y1, y2, ...)")

    merge = _add_command(commands, "merge", "join the files of 'ddesem run --shard I/N'",
                         "default: the shards' name without .shard-I-of-N", reads_results=False)
    merge.add_argument("shards", type=Path, nargs="+", metavar="SHARD.h5")
    return parser


def _dispatch(options: argparse.Namespace) -> None:
    # These are slow to import, and not needed for --help.
    from . import commands, simulation_commands
    from .simulation import is_simulation

    is_series = "results" in options and is_simulation(options.results)
    (simulation_commands if is_series else commands).COMMANDS[options.command](options)


def _terminate(number: int, frame: object) -> None:
    """Unwinds as an exception does, so that no temporary file stays behind."""
    raise SystemExit(128 + number)


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command. The status is 0 on success, 2 for bad input and 1 for any other failure."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    handler = signal.signal(signal.SIGTERM, _terminate)
    try:
        options = make_parser().parse_args(arguments)
        _dispatch(options)
        sys.stdout.flush()
        return 0
    except BrokenPipeError:  # As in `ddesem-post table ... | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
    except (Error, OSError, MemoryError, ModuleNotFoundError) as error:
        message = " ".join(str(error).splitlines()) or "out of memory"
        print(f"ddesem-post: {message}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    finally:
        signal.signal(signal.SIGTERM, handler)
