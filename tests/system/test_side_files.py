"""A run removes only those files beside its output that a run has left there."""

import signal

import pytest
from sweeps import FEW_CASES, PLANNED, hold_when, signal_ranks

HDF5 = b"\x89HDF\r\n\x1a\n and the user's data"


@pytest.mark.parametrize("name, content, flags", [
    ("run.h5.journal", b"my notes", []),
    ("run.h5.journal", bytes(100) + b"my data", ["--resume"]),
    ("run.h5.partial", HDF5, []),
    ("run.h5.partial/notes", b"my notes", ["--overwrite"]),
    ("run.h5.logbooks/2024", b"my notes", ["--overwrite"])])
def test_a_file_in_the_way_is_kept(ddesem, name, content, flags):
    path = ddesem.folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)
    assert "is in the way" in ddesem.run(FEW_CASES, *flags, status=2).stderr
    assert path.read_bytes() == content
    assert ddesem.files() == [name.split("/")[0], "run.ini"]


def test_overwrite_spares_the_target_of_a_link_and_a_lock_with_content(ddesem):
    for name in ("notes", "run.h5.lock"):
        (ddesem.folder / name).write_text("mine")
    for name in ("run.h5.journal", "run.h5.partial"):
        (ddesem.folder / name).symlink_to("notes")
    ddesem.run(FEW_CASES, "--overwrite")
    assert ddesem.files() == ["notes", "run.h5", "run.h5.lock", "run.ini"]
    assert {(ddesem.folder / name).read_text() for name in ("notes", "run.h5.lock")} == {"mine"}


def test_an_output_that_appears_meanwhile_and_the_journal_of_another_sweep_are_kept(ddesem):
    journal = ddesem.folder / "run.h5.journal"
    job = ddesem.start(PLANNED)
    hold_when(job, lambda: journal.exists() and journal.stat().st_size > 0)
    ddesem.output.write_text("mine")
    signal_ranks(job, signal.SIGCONT)
    assert "has appeared" in job.wait(status=1).stderr
    assert ddesem.output.read_text() == "mine"

    ddesem.output.unlink()
    before = journal.read_bytes()
    assert "another sweep" in ddesem.run(FEW_CASES, status=2).stderr
    assert journal.read_bytes() == before
    (ddesem.folder / "run.h5.partial").write_bytes(HDF5)  # As after a kill during the layout.
    assert "91 of the meshes" in ddesem.run(PLANNED, "--resume").stdout
    assert ddesem.files() == ["run.h5", "run.ini"]
