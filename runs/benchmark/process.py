"""Running a program under equal conditions, and checking what it computed."""

from __future__ import annotations

import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"], "1")
TIME_LIMIT = ["timeout", "--foreground", "--kill-after=5", "300"]
KILLED = -signal.SIGKILL, 128 + signal.SIGKILL  # `timeout` passes the signal on in either way
SHARE_OF_CAP = 0.8  # the kernel applies a cap by sampling, so it may strike a little early


class Failure(Exception):
    """A program failed or gave a wrong answer, so its time does not count."""


class OutOfTime(Exception):
    """A program was stopped at its cap, which is then a lower bound of its time."""


@dataclass(frozen=True)
class Finished:
    output: str
    seconds: float
    processor_seconds: float  # user and system, of all its processes
    megabytes: float  # peak resident memory of the largest process, in units of 10^6 bytes


def run(command: Sequence[object], folder: Path, one_core: bool = True,
        cap: int | None = None) -> Finished:
    """Runs `command` in `folder` with one BLAS thread; all `one_core` runs get the same core.

    `cap` is in seconds of processor time for each process, so other load does not shorten it.
    """
    words = [str(word) for word in command]
    pinning = ["taskset", "-c", str(max(os.sched_getaffinity(0)))] if one_core else []
    capping = [] if cap is None else ["prlimit", f"--cpu={cap}"]
    # Output goes to a file, so that no reader of a pipe competes for the core.
    with tempfile.TemporaryFile("w+", dir=folder, errors="replace") as log:
        start = time.perf_counter()
        child = subprocess.Popen(TIME_LIMIT + pinning + capping + words, cwd=folder, stdout=log,
                                 stderr=log, stdin=subprocess.DEVNULL, env=os.environ | ONE_THREAD)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        output = log.read()
    used = usage.ru_utime + usage.ru_stime
    if cap is not None and child.returncode in KILLED and used >= SHARE_OF_CAP * cap:
        raise OutOfTime
    if child.returncode != 0:
        raise Failure(f"{' '.join(words)} ended with status {child.returncode}:\n{output[-1000:]}")
    return Finished(output, seconds, used, usage.ru_maxrss * 1024 / 1e6)


def check(what: str, value: float, expected: float, tolerance: float) -> None:
    if not abs(value - expected) <= tolerance:
        raise Failure(f"{what} is {value!r}, not {expected!r} to within {tolerance:g}")


def blas_of(program: Path) -> str:
    """The folders of the BLAS libraries that `program` loads."""
    listing = subprocess.run(["ldd", program], capture_output=True, text=True).stdout
    files = re.findall(r"lib(?:openblas|blas|flexiblas|mkl_rt)\S* => (/\S+)", listing)
    return ", ".join(sorted({str(Path(file).resolve().parent) for file in files})) or "unknown"
