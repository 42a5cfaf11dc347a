"""A small sweep, ways to catch it halfway, and checks on whole results files."""

import os
import signal
import time
import zlib

import h5py
import numpy as np

MACKEY_GLASS = """\
[equations]
y' = a*y + b*y(t - tau) / (1 + y(t - tau)^c)

[parameters]
a = -1
b = 2
c = 10

[start]
equilibrium = 1

[constraints]
y(0) = 1
"""
FEW_CASES = MACKEY_GLASS + "[sweep]\ntau = 0.8, 1\n[mesh]\nL = 4, 6\nm = 5:7\n"
MANY_CASES = MACKEY_GLASS + "[sweep]\ntau = 0.6:0.01:1.2\n[mesh]\nL = 5, 10\nm = 8:2:18\n"
PLANNED = MACKEY_GLASS + "[sweep]\ntau = 0.6:0.01:1.5\n[mesh]\ntolerance = 1e-9\n"


def read_datasets(file):
    paths = []
    file.visit(paths.append)
    return {path: file[path][()] for path in paths if isinstance(file[path], h5py.Dataset)}


def assert_same(results, expected):
    """Bit for bit, timings aside."""
    assert sorted(results) == sorted(expected)
    for path in set(expected) - {"cases/seconds"}:
        assert results[path].dtype == expected[path].dtype, path
        assert results[path].shape == expected[path].shape, path
        assert results[path].tobytes() == expected[path].tobytes(), path


def profile_rows(results, row):
    first = results["cases/profile_offset"][row]
    return slice(first, first + results["cases/L"][row] * results["cases/m"][row] + 1)


def case_bytes(results, row):
    """What the checksum of a case covers."""
    left_out = {"cases/checksum", "cases/profile_offset", "cases/seconds"}
    rows = {"cases": slice(row, row + 1), "profiles": profile_rows(results, row)}
    return b"".join(results[path][rows[path.split("/")[0]]].tobytes()
                    for path in sorted(set(results) - left_out) if path.split("/")[0] in rows)


def assert_finished_cases_whole(results, expected):
    """Returns how many there are."""
    finished = np.flatnonzero(results["cases/status"])
    for row in finished:
        stored = case_bytes(results, row)
        assert stored == case_bytes(expected, row), row
        assert zlib.crc32(stored) == results["cases/checksum"][row], row
    return len(finished)


def count_finished(path):
    if not path.exists():
        return 0
    with h5py.File(path) as file:
        return np.count_nonzero(file["cases/status"][:])


def rank_pids(job):
    return job.children() if job.ranks > 1 else [job.process.pid]


def signal_ranks(job, number):
    for pid in rank_pids(job):
        os.kill(pid, number)


def hold_when(job, condition):
    """Runs the job in slow motion, however fast the machine is, and leaves its ranks stopped
    once `condition()` holds. SIGCONT lets them go on."""
    def holds():
        signal_ranks(job, signal.SIGSTOP)
        time.sleep(0.1 if has_begun() else 0)
        if condition():
            return True
        signal_ranks(job, signal.SIGCONT)
        return False

    def has_begun():
        return any(job.folder.rglob("*.lock"))

    job.wait_until(holds)


def hold_halfway(job, path):
    hold_when(job, lambda: count_finished(path) > 0)
