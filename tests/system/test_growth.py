"""A file that is older than a key or a column resumes, and one of a later release is refused."""

import struct
import zlib

import numpy as np
import pytest
from sweeps import FEW_CASES, assert_same, case_bytes


def seal(data):
    return data + struct.pack("<I", zlib.crc32(data) ^ 0xFFFFFFFF)


def write_journal(ddesem, version, heading, family):
    records = [(4 * version, seal(heading)), (1, family)]
    (ddesem.folder / "run.h5.journal").write_bytes(
        b"".join(seal(struct.pack("<qq", slot, len(data))) + data for slot, data in records))


def without_key(settings, key):
    lines = [line for line in settings.splitlines(True) if not line.startswith(f"{key} = ")]
    assert len(lines) == len(settings.splitlines()) - 1
    return "".join(lines)


@pytest.mark.parametrize("saved_in", ["file", "journal"])
def test_a_key_that_the_file_lacks_has_its_default(ddesem, saved_in):
    ddesem.run(FEW_CASES)
    expected = ddesem.datasets()
    with ddesem.open(mode="r+") as file:
        settings = file.attrs["settings"] = without_key(file.attrs["settings"], "solver.linear")
        file["cases/status"][::2] = 0
    if saved_in == "journal":
        ddesem.output.unlink()
        heading = struct.pack(f"<q{len(settings)}sii?", len(settings), settings.encode(), 1, 1, 0)
        write_journal(ddesem, 2, heading, expected["resume/families"].tobytes())
    refused = ddesem.run(FEW_CASES, "--resume", "--solver.linear=direct", status=2)
    assert "solver.linear was not set and is now 'direct'" in refused.stderr
    job = ddesem.run(FEW_CASES, "--resume", "--solver.linear=auto")
    assert ("1 of the families" if saved_in == "journal" else "6 cases computed") in job.stdout
    assert_same(ddesem.datasets(), expected)


@pytest.mark.parametrize("override", ["--start.from=hopf", "--start.history=1.2"])
def test_a_new_file_knows_whether_and_how_it_may_simulate(ddesem, override):
    ddesem.run(FEW_CASES)
    refused = ddesem.run(FEW_CASES, "--resume", override, status=2)
    assert "start.fallback was 'simulation' and is now" in refused.stderr


def test_columns_that_the_file_lacks_are_not_written(ddesem):
    ddesem.run(FEW_CASES)
    expected = ddesem.datasets()
    younger = ["cases/lebesgue", "cases/branch_id", "branch/unstable", "branches/doubts"]
    for path in younger:
        del expected[path]
    expected["cases/checksum"][:] = [zlib.crc32(case_bytes(expected, row)) for row in range(12)]
    with ddesem.open(mode="r+") as file:
        for path in younger:
            del file[path]
        file["cases/checksum"][:] = expected["cases/checksum"]
        for column in ("status", "period", "checksum"):
            file["cases"][column][::3] = 0
    job = ddesem.run(FEW_CASES, "--resume", ranks=2)
    assert "4 cases computed" in job.stdout and "damaged" not in job.stdout
    assert_same(ddesem.datasets(), expected)


@pytest.mark.parametrize("sign, status, named", [
    ("format_version", 2, "a later release of ddesem wrote it (format_version is 99"),
    ("resume_version", 2, "a later release of ddesem wrote it (resume_version is 99"),
    ("key", 2, "solver.patience was '3' and is now not set"),
    ("column", 1, "it has the column /cases/more/energy")])
def test_a_later_file_is_refused_and_left_alone(ddesem, sign, status, named):
    ddesem.run(FEW_CASES)
    with ddesem.open(mode="r+") as file:
        if sign == "key":
            file.attrs["settings"] += "solver.patience = 3\n"
        elif sign == "column":
            file["cases/more/energy"] = np.ones(12)
        else:
            file.attrs[sign] = 99
    before = ddesem.output.read_bytes()
    assert named in ddesem.run(FEW_CASES, "--resume", status=status).stderr
    assert ddesem.output.read_bytes() == before


def test_a_later_journal_is_refused_and_left_alone(ddesem):
    write_journal(ddesem, 99, b"a heading of another kind", seal(b"a family"))
    before = (ddesem.folder / "run.h5.journal").read_bytes()
    job = ddesem.run(FEW_CASES, "--resume", status=2)
    assert "run.h5.journal: cannot be resumed: a later release" in job.stderr
    assert (ddesem.folder / "run.h5.journal").read_bytes() == before
