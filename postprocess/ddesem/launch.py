"""Running the program from a script or a notebook."""

from __future__ import annotations

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Callable, Mapping, Sequence, TypeVar

import numpy as np

from .errors import InputError, RunError
from .output import PathLike
from .results import Results
from .simulation import Simulation

_BAD_INPUT, _STOPPED_EARLY = 2, 75
# Linux allows 128 kB for one word of a command line, and a time takes up to 25 bytes.
_MOST_LISTED_TIMES = 5000

Opened = TypeVar("Opened", Results, Simulation)


def run(run_file: PathLike, output: PathLike | None = None, *,
        overrides: Mapping[str, Any] | None = None, ranks: int = 1, ranks_per_case: int = 1,
        overwrite: bool = False, resume: bool = False, time_limit: str | None = None,
        options: Sequence[str] = (), program: PathLike | None = None,
        launcher: str | Sequence[str] | None = None, quiet: bool = True) -> Results:
    """Runs a sweep and opens its results.

    `run_file` is a path, or the text of a run file. `overrides` maps keys such as `"mesh.m"` to
    text, numbers or lists. Without `output`, a run file's results go where the program puts them,
    and those of text go to a temporary file that is gone once they are closed.

    Bad input raises `InputError` and any other failure `RunError`, with the program's message. A
    sweep that stops early warns, and returns what is finished.
    """
    flags = [f"--ranks-per-case={ranks_per_case}"] * (ranks_per_case != 1)
    flags += _flags(overrides, overwrite, resume, time_limit, quiet) + list(options)
    command = _launcher(launcher, ranks) + [find_program(program), "run"]
    return _launch(command, run_file, output, ".h5", flags, ranks, quiet, Results)


def simulate(run_file: PathLike, output: PathLike | None = None, *, times: Any = None,
             tolerance: float | None = None, history: Any = None,
             overrides: Mapping[str, Any] | None = None, ranks: int = 1, overwrite: bool = False,
             resume: bool = False, time_limit: str | None = None, options: Sequence[str] = (),
             program: PathLike | None = None, launcher: str | Sequence[str] | None = None,
             quiet: bool = True) -> Simulation:
    """Integrates in time for every combination of [sweep], and opens the time series.

    `times`, `tolerance` and `history` replace those keys of the run file: `times` is text such as
    `"0:0.1:200"`, or an array. All else is as for `run`.
    """
    keys = {"simulation.times": _times(times), "simulation.tolerance": tolerance,
            "start.history": history}
    given = {**(overrides or {}), **{key: v for key, v in keys.items() if v is not None}}
    flags = _flags(given, overwrite, resume, time_limit, quiet) + list(options)
    command = _launcher(launcher, ranks) + [find_program(program), "simulate"]
    return _launch(command, run_file, output, ".simulation.h5", flags, ranks, quiet, Simulation)


def _times(times: Any) -> Any:
    """A long array would not fit on a command line, so an even or geometric one is named."""
    if times is None or isinstance(times, str) or np.size(times) <= _MOST_LISTED_TIMES:
        return times
    t = np.ravel(np.asarray(times, dtype=float))
    rounding = 8 * np.finfo(float).eps
    for name, x in [("linspace", t), *([("logspace", np.log10(t))] if t.min() > 0 else [])]:
        if np.abs(x - np.linspace(x[0], x[-1], len(x))).max() <= rounding * np.abs(x).max():
            return f"{name}({float(x[0])!r}, {float(x[-1])!r}, {len(x)})"
    raise InputError(f"more than {_MOST_LISTED_TIMES} uneven times do not fit on a command line; "
                     "write them into the run file, or give ranges such as '0:0.1:10, 11:100'")


def _flags(overrides: Mapping[str, Any] | None, overwrite: bool, resume: bool,
           time_limit: str | None, quiet: bool) -> list[str]:
    flags = [f"--{key}={_value(value)}" for key, value in (overrides or {}).items()]
    flags += [f"--time-limit={time_limit}"] * (time_limit is not None)
    return flags + ["--overwrite"] * overwrite + ["--resume"] * resume + ["--quiet"] * quiet


def _launch(command: list[str], run_file: PathLike, output: PathLike | None, ending: str,
            flags: list[str], ranks: int, quiet: bool, opener: Callable[[Path], Opened]) -> Opened:
    """`ending` follows the run file's stem in the name of the default output."""
    with ExitStack() as stack:
        if isinstance(run_file, str) and "\n" in run_file:
            # In the current folder, so that the files which it names are found from there.
            folder = "." if os.access(".", os.W_OK) else None
            source = Path(stack.enter_context(
                tempfile.NamedTemporaryFile(prefix=".run-", suffix=".ini", dir=folder)).name)
            source.write_text(run_file, encoding="utf-8")
            if output is None:
                # Several ranks may be on several nodes, which share no temporary folder.
                scratch = tempfile.mkdtemp(prefix=".run-", dir=folder if ranks > 1 else None)
                stack.callback(shutil.rmtree, scratch, ignore_errors=True)  # NFS keeps open files.
                output = Path(scratch, "results.h5")
            shown = "<text>"
        else:
            source, shown = Path(run_file), str(Path(run_file))
        target = Path(source.stem + ending if output is None else output)
        files = [_argument(source), "--output", _argument(target)]
        status, message = _execute(command + files + flags, quiet)
        message = message.replace(_argument(source), shown)
        if status == _BAD_INPUT:
            raise InputError(message)
        if status == _STOPPED_EARLY:
            warnings.warn("the sweep stopped early; resume=True finishes it", stacklevel=3)
        elif status != 0:
            raise RunError(message or f"{command[0]} ended with status {status}", status)
        if not target.exists():
            raise RunError(message or f"the sweep stopped before it laid out {target}", status)
        results = opener(target)
    return results


def find_program(program: PathLike | None = None) -> str:
    """The `program` given, else $DDESEM, else `ddesem` on the PATH, else a checkout's build."""
    named = program or os.environ.get("DDESEM")
    if named:
        found = shutil.which(named)
        if found is None:
            origin = "" if program else " (from $DDESEM)"
            raise RunError(f"{named}{origin} is not a program that can be run")
        return os.fspath(found)
    checkout = Path(__file__).parents[2]
    built = shutil.which("ddesem") or shutil.which("ddesem", path=checkout / "build")
    if built is None:
        raise RunError("the program ddesem was not found; put it on the PATH, set $DDESEM, "
                       "or pass program=")
    return built


def _launcher(launcher: str | Sequence[str] | None, ranks: int) -> list[str]:
    if not isinstance(ranks, (int, np.integer)) or ranks < 1:
        raise InputError(f"ranks must be a whole number of 1 or more, not {ranks!r}")
    if launcher is None and ranks == 1:
        return []
    words = shlex.split(launcher) if isinstance(launcher, str) else list(launcher or ["mpirun"])
    if not words or shutil.which(words[0]) is None:
        raise RunError(f"the launcher '{' '.join(words)}' was not found; install MPI, or name "
                       "another with launcher=")
    return words + ["-n", str(ranks)]


def _argument(path: Path) -> str:
    """A path that cannot be taken for an option."""
    return f"./{path}" if str(path).startswith("-") else str(path)


def _value(value: Any) -> str:
    if isinstance(value, (bool, np.bool_)):
        return "yes" if value else "no"
    if isinstance(value, (str, os.PathLike)) or np.ndim(value) == 0:
        return str(value)
    return ", ".join(map(_value, value))


def _environment() -> dict[str, str]:
    """Lets Open MPI start any number of ranks, as any user, and keep its own notices to itself."""
    defaults = {"OMPI_MCA_rmaps_base_oversubscribe": "1", "OMPI_MCA_orte_execute_quiet": "1",
                "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}
    if os.geteuid() == 0:
        defaults.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
    return {**defaults, **os.environ}


def _execute(command: list[str], quiet: bool) -> tuple[int, str]:
    """The exit status, and what was written to standard error. Other output is passed on."""
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as errors:
        try:
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                       stderr=errors, env=_environment(), encoding="utf-8",
                                       errors="replace")
        except (OSError, ValueError) as error:
            raise RunError(f"cannot start {command[0]}: {error}") from error
        with process:
            try:
                for line in process.stdout or ():
                    print(line, end="", flush=True)  # Not inherited: a notebook would not show it.
            except BaseException:
                process.send_signal(signal.SIGTERM)  # The program stops, and keeps its cases.
                process.communicate()
                raise
        errors.seek(0)
        message = errors.read().strip()
    if message and process.returncode == 0 and not quiet:
        print(message, file=sys.stderr)
    return process.returncode, message
