"""A branch that takes long shows where it is, and a stop in the middle of it loses little.

The job runs in slow motion, which makes any branch a long one."""

import os
import pty
import re
import shutil
import signal
import time

import pytest
from sweeps import MACKEY_GLASS, assert_same, hold_when, signal_ranks

CASCADE = MACKEY_GLASS + """\
[sweep]
tau = 1, 1.7
[branch]
doublings = 3
[mesh]
L = 20
m = 8
"""
HOPF = "0.4708"  # arccos(-1/4) / sqrt(15)


@pytest.fixture(scope="module")
def undisturbed(module_ddesem):
    return module_ddesem.solve(CASCADE)


def hold_slowly_when(job, condition):
    """So slowly that seconds pass within the first hundredths of a second of work."""
    def holds():
        if condition():
            return True
        time.sleep(0.4 if any(job.folder.glob("*.lock")) else 0)
        return False

    hold_when(job, holds)


def stop_in_the_branch(ddesem, number, ranks=1, words=()):
    """Once the logbook has grown by some pages."""
    logbook = ddesem.folder / "run.h5.logbooks" / "0"

    def size():
        return logbook.stat().st_size if logbook.exists() else 0

    before = size()
    job = ddesem.start(CASCADE, *words, ranks=ranks)
    hold_slowly_when(job, lambda: size() > before + 20_000)
    if number == signal.SIGKILL:
        job.kill()
    else:
        signal_ranks(job, number)
        signal_ranks(job, signal.SIGCONT)
        job.wait(status=75)
    assert not ddesem.output.exists()
    return job


def reused_steps(job):
    found = re.search(r"logbooks of an earlier job: (\d+) step", job.stdout)
    return int(found[1]) if found else 0


@pytest.mark.parametrize("name, ranks", [("SIGTERM", 1), ("SIGTERM", 2), ("SIGKILL", 2)])
def test_a_stopped_branch_goes_on(ddesem, undisturbed, name, ranks):
    job = stop_in_the_branch(ddesem, signal.Signals[name], ranks)
    assert ("a branch under way goes on" in job.stderr) == (name != "SIGKILL")
    assert reused_steps(ddesem.run(CASCADE, "--resume", ranks=3 - ranks)) > 0
    assert_same(ddesem.datasets(), undisturbed)
    assert ddesem.files() == ["run.h5", "run.ini"]


def test_a_branch_may_be_stopped_twice_and_its_logbook_torn(ddesem, undisturbed):
    stop_in_the_branch(ddesem, signal.SIGTERM)
    with (ddesem.folder / "run.h5.logbooks" / "0").open("ab") as torn:
        torn.write(b"half of a page")
    stop_in_the_branch(ddesem, signal.SIGTERM, words=["--resume"])
    assert reused_steps(ddesem.run(CASCADE, "--resume")) > 0
    assert_same(ddesem.datasets(), undisturbed)


@pytest.mark.parametrize("change", ["another build", "order of parameters", "overwrite"])
def test_a_logbook_that_may_not_fit_is_passed_over(ddesem, undisturbed, change):
    stop_in_the_branch(ddesem, signal.SIGTERM)
    text = CASCADE
    if change == "another build":
        ddesem.path = shutil.copy(ddesem.path, ddesem.folder / "other")
        with open(ddesem.path, "ab") as program:
            program.write(b"\0")
    if change == "order of parameters":
        text = CASCADE.replace("a = -1\nb = 2", "b = 2\na = -1")
    flag = "--overwrite" if change == "overwrite" else "--resume"
    assert reused_steps(ddesem.run(text, flag)) == 0
    assert ddesem.datasets()["cases/period"] == pytest.approx(
        undisturbed["cases/period"], rel=1e-10, nan_ok=True)


def test_a_logbook_that_cannot_be_written_costs_only_a_warning(ddesem, undisturbed):
    (ddesem.folder / "run.h5.logbooks").write_text("in the way")
    with open(ddesem.folder / "log", "w") as log:
        job = ddesem.start(CASCADE, stdout=log)
    hold_slowly_when(job, lambda: "tracing" in (ddesem.folder / "log").read_text())
    signal_ranks(job, signal.SIGCONT)
    assert job.wait(status=0).stderr.count("logbook of family 0 is full or cannot be written") == 1
    assert_same(ddesem.datasets(), undisturbed)


def progress_lines(ddesem, ranks, on_terminal, words=()):
    """Up to the first that names a start."""
    screen, output = pty.openpty() if on_terminal else os.pipe()
    os.set_blocking(screen, False)
    job = ddesem.start(CASCADE, *words, ranks=ranks, stdout=output, env={"TERM": "xterm"})
    seen = []

    def has_shown_a_start():
        try:
            seen.append(os.read(screen, 65536).decode())
        except BlockingIOError:
            time.sleep(0.2)
        return re.search(r"tracing.* from .*[\r\n]", "".join(seen))

    hold_when(job, has_shown_a_start)
    job.kill()
    os.close(screen)
    os.close(output)
    return re.findall(r"tracing[^\r\n]*", "".join(seen))


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_terminal_shows_where_the_branch_is(ddesem, ranks):
    lines = progress_lines(ddesem, ranks, on_terminal=True)
    assert max(map(len, lines)) < 80
    first = next(line for line in lines if "from" in line)
    assert re.fullmatch(rf"tracing 0/1: \w+, tau = [\d.]+(, period [\d.]+)?, "
                        rf"from (Hopf at {HOPF}|doubling at 1\.[35])\d*", first)


def test_a_log_shows_one_of_many_families(ddesem):
    lines = progress_lines(ddesem, 2, on_terminal=False, words=[
        "--sweep.c=10:0.01:10.5", "--start.parameter=tau"])
    assert re.fullmatch(r"tracing families \d+/51.*; family \d+: [a-z ]+ at tau = [\d.]+"
                        r"(, period [\d.]+)?, from the [\w ]+ at tau = [\d.]+", lines[-1])
