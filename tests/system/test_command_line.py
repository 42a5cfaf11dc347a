"""Commands, exit statuses and messages."""

import os
import pty
import signal
import subprocess
import time

import pytest
from sweeps import FEW_CASES, MANY_CASES, hold_when, signal_ranks


@pytest.mark.parametrize("words, text", [
    (["--version"], "PETSc"), (["--help"], "Usage:"), (["check", "run.ini"], "variables")])
def test_answers_are_printed_once_under_mpirun(ddesem, words, text):
    ddesem.run_file(FEW_CASES)
    assert ddesem.call(*words, ranks=2).stdout.count(text) == 1
    assert ddesem.files() == ["run.ini"]


def test_check_describes_the_run(ddesem):
    ddesem.run_file(FEW_CASES.replace("a*y ", "a*y(t - y^2/100) "))
    lines = ddesem.call("check", "run.ini", "--mesh.m=4:40", "--mesh.L=100").stdout.splitlines()
    described = {line[:13].strip(): line[13:] for line in lines}
    assert described["cases"] == "74"
    assert "4001 unknowns" in described["memory"]
    assert any("(state-dependent)" in line for line in lines)
    assert any("tau (parameter)" in line for line in lines)
    # t, y and one delay at 2 * (100 * (4 + ... + 40) + 37) points, and a little for /cases.
    assert described["file size"].startswith("about 4 MB")


@pytest.mark.parametrize("words, named", [
    (["run", "run.ini", "--mesh.m=0"], "mesh.m"),
    (["check", "run.ini", "--mesh.mm=3"], "mm"),
    (["run", "missing.ini"], "missing.ini"),
    (["run", "run.ini", "--resum"], "did you mean '--resume'"),
    (["run", "run.ini", "-o", "nowhere/out.h5"], "no folder"),
    (["run", "run.ini", "--ranks-per-case", "3"], "does not divide")])
def test_bad_input_is_reported_once(ddesem, words, named):
    ddesem.run_file(FEW_CASES)
    job = ddesem.call(*words, ranks=2, status=2)
    assert job.stderr.count("ddesem: ") == 1 and named in job.stderr
    assert ddesem.files() == ["run.ini"]


@pytest.mark.parametrize("words, named", [
    ([], "already exists"),
    (["-o", "run.ini", "--overwrite"], "is the run file"),
    (["-o", "."], "is a folder"),
    (["-o", "pipe", "--overwrite"], "not an ordinary file"),
    (["-o", "run.ini/out.h5"], "cannot be written"),
    (["-o", "x" * 300], "cannot be written")])
def test_a_bad_output_is_refused(ddesem, words, named):
    ddesem.output.write_text("precious")
    os.mkfifo(ddesem.folder / "pipe")
    assert named in ddesem.run(FEW_CASES, *words, status=2).stderr
    assert ddesem.files() == ["pipe", "run.h5", "run.ini"]
    assert ddesem.output.read_text() == "precious"


def test_any_name_will_do_for_the_output(ddesem):
    ddesem.run(FEW_CASES, "-o", "τ at 12:30 'b'.h5", ranks=2)
    assert set(ddesem.datasets("τ at 12:30 'b'.h5")["cases/status"]) == {1}


def test_no_starting_orbit(ddesem):
    job = ddesem.run(FEW_CASES, "--parameters.c=1", ranks=2, status=1)
    assert job.stderr.count("no starting orbit") == 1 and "Hopf" in job.stderr
    assert ddesem.files() == ["run.ini"]


def test_exit_statuses_follow_the_cases(ddesem):
    job = ddesem.run(FEW_CASES, "--sweep.tau=0.3, 1", "-q")
    assert (job.stdout, job.stderr) == ("", "")
    job = ddesem.run(FEW_CASES, "--sweep.tau=0.3, 1", "--resume", "--strict", status=3)
    assert "6 of 12 cases did not converge" in job.stderr
    assert "6 no_orbit, first in row 0: " in job.stdout
    ddesem.run(FEW_CASES, "--overwrite", "--strict")
    assert "no case converged" in ddesem.run(
        FEW_CASES, "--sweep.tau=0.3", "--overwrite", status=1).stderr

    out_of_reach = FEW_CASES.split("[mesh]")[0] + "[mesh]\ntolerance = 1e-19\n"
    assert "2 inaccurate" in ddesem.run(out_of_reach, "--overwrite").stdout
    ddesem.run(out_of_reach, "--resume", "--strict", status=3)


def test_petsc_options_work_or_are_named(ddesem):
    job = ddesem.run(FEW_CASES, "--", "-snes_monitor", "-log_view", "-snes_moniter", "3", ranks=2)
    assert "SNES Function norm" in job.stdout and "SNESSolve" in job.stdout
    assert job.stderr.count("PETSc never used -snes_moniter;") == 1


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("on_terminal", [False, True])
def test_progress_is_a_bar_on_a_terminal_only(ddesem, ranks, on_terminal):
    screen, output = pty.openpty() if on_terminal else (None, subprocess.PIPE)
    job = ddesem.start(MANY_CASES, ranks=ranks, stdout=output, env={"TERM": "xterm"})
    hold_when(job, ddesem.output.exists)
    time.sleep(0.3)
    signal_ranks(job, signal.SIGCONT)
    text = job.wait(status=0).stdout
    if on_terminal:
        os.write(output, b"END")
        text = ""
        while not text.endswith("END"):
            text += os.read(screen, 4096).decode()
        os.close(screen)
        os.close(output)
    assert ("solving cases [" in text) == on_terminal == ("\r" in text)
    assert "732 cases: 732 converged" in text


def test_examples_are_listed_and_written_out(ddesem):
    listed = [line.split(maxsplit=1) for line in
              ddesem.call("example").stdout.split("\n\n")[0].splitlines()]
    shipped = [path.stem for path in (ddesem.root / "runs").glob("*.ini")]
    assert [name for name, description in listed] == sorted([*shipped, "sweep.sbatch"])

    name = shipped[0] + ".ini"
    ddesem.call("example", shipped[0])
    assert (ddesem.folder / name).read_bytes() == (ddesem.root / "runs" / name).read_bytes()
    ddesem.call("check", name)
    (ddesem.folder / name).write_text("edited")
    assert "already exists" in ddesem.call("example", name, status=2).stderr
    assert (ddesem.folder / name).read_text() == "edited"
    assert "did you mean 'sweep.sbatch'" in ddesem.call("example", "sweep.batch", status=2).stderr
