"""What goes wrong on a cluster ends in a message that names the cause, and a file that resumes."""

import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest
from sweeps import (FEW_CASES, MANY_CASES, assert_finished_cases_whole, assert_same, count_finished,
                    hold_halfway, rank_pids, signal_ranks)

MANY_FAMILIES = ["--sweep.b=linspace(2, 2.2, 30)", "--mesh.L=2", "--mesh.m=4"]


@pytest.fixture(scope="module")
def undisturbed(module_ddesem):
    return module_ddesem.solve(MANY_CASES)


def assert_resumes(ddesem, undisturbed, name="run.h5"):
    finished = assert_finished_cases_whole(ddesem.datasets(name), undisturbed)
    assert 0 < finished
    ddesem.run(MANY_CASES, "--resume", "-o", name)
    assert_same(ddesem.datasets(name), undisturbed)


def on_small_disk(ddesem, size):
    """A wrapper that gives the program a folder disk/ of this size, and copies it to kept/."""
    (ddesem.folder / "disk").mkdir()
    mount = f"mount -t tmpfs -o size={size} tmpfs disk"
    if not shutil.which("unshare") or subprocess.run(
            ["unshare", "-rm", "sh", "-c", mount], cwd=ddesem.folder).returncode != 0:
        pytest.skip("this user cannot mount a private file system")
    return ["unshare", "-rm", "sh", "-c", mount + '; "$@"; s=$?; cp -r disk kept; exit $s', "sh"]


def test_a_file_that_cannot_fit_is_refused_before_any_work(ddesem):
    huge = ["--mesh.L=5e7:5e7+100", "--mesh.m=30", "--sweep.tau=linspace(0.6, 1, 1e5)"]
    job = ddesem.run(FEW_CASES, *huge, status=2)
    assert "disk space" in job.stderr and "profiles = no" in job.stderr
    assert job.stdout == "" and ddesem.files() == ["run.ini"]


def test_a_disk_that_fills_before_the_file_is_laid_out(ddesem):
    expected = ddesem.solve(FEW_CASES, *MANY_FAMILIES)
    wrapper = on_small_disk(ddesem, len(expected["resume/families"]) // 2)
    job = ddesem.run(FEW_CASES, *MANY_FAMILIES, "-o", "disk/run.h5", wrapper=wrapper, status=1)
    assert "No space left on device" in job.stderr
    assert os.listdir(ddesem.folder / "kept") == ["run.h5.journal"]
    ddesem.run(FEW_CASES, *MANY_FAMILIES, "-o", "kept/run.h5", "--resume")
    assert_same(ddesem.datasets("kept/run.h5"), expected)


@pytest.mark.parametrize("ranks", [1, 2])
def test_writes_that_fail_while_the_sweep_runs(ddesem, undisturbed, ranks):
    job = ddesem.start(MANY_CASES, ranks=ranks)
    hold_halfway(job, ddesem.output)
    resource.prlimit(rank_pids(job)[-1], resource.RLIMIT_FSIZE, (4096, 4096))
    signal_ranks(job, signal.SIGCONT)
    assert job.wait(status=1).stderr.count("run.h5: File too large") == 1
    assert_resumes(ddesem, undisturbed)


@pytest.mark.parametrize("how", ["removed", "moved"])
def test_an_output_folder_that_vanishes(ddesem, undisturbed, how):
    folder = ddesem.folder / "out"
    folder.mkdir()
    job = ddesem.start(MANY_CASES, "-o", "out/run.h5", ranks=2)
    hold_halfway(job, folder / "run.h5")
    if how == "removed":
        shutil.rmtree(folder)
    else:
        folder.rename(ddesem.folder / "elsewhere")
    signal_ranks(job, signal.SIGCONT)
    assert job.wait(status=1).stderr.count(f"the output folder {folder} vanished") == 1
    kept = re.search(r"is now in (\S+),", job.stderr)[1] if how == "removed" else "elsewhere/run.h5"
    assert_resumes(ddesem, undisturbed, kept)


@pytest.mark.parametrize("victim", [0, 1])
def test_a_rank_that_dies(ddesem, undisturbed, victim):
    job = ddesem.start(MANY_CASES, ranks=2)
    hold_halfway(job, ddesem.output)
    pids = job.children()
    os.kill(pids[1 - victim], signal.SIGCONT)
    os.kill(pids[victim], signal.SIGKILL)
    assert job.wait().returncode not in (0, 75)
    assert "signal 9" in job.stdout + job.stderr
    assert_resumes(ddesem, undisturbed)


@pytest.mark.parametrize("ranks, per_case", [(1, 1), (2, 1), (2, 2)])
def test_a_case_too_big_for_memory(ddesem, ranks, per_case):
    words = ["--mesh.L=5, 20000000", "--mesh.m=20", "--output.profiles=no",
             f"--ranks-per-case={per_case}", "--resume"]
    job = ddesem.run(FEW_CASES, *words, ranks=ranks, wrapper=["prlimit", "--as=4000000000"],
                     env={"OPENBLAS_NUM_THREADS": "1"}, status=1)
    assert job.stderr.count("2 cases could not be computed") == 1 and "memory" in job.stderr
    results = ddesem.datasets()
    assert list(results["cases/status"]) == [1, 1, 0, 0]
    assert b"memory" in results["cases/message"][3]


@pytest.mark.parametrize("words, need", [
    (["--mesh.L=9e7, 8e7", "--mesh.m=20"], "smallest"),
    (["--sweep.tau=linspace(0.6, 1, 9000)", "--mesh.L=1:1000", "--mesh.m=1:10"], "list of")])
def test_a_sweep_that_cannot_fit_in_memory_is_refused_before_any_work(ddesem, words, need):
    options = {"wrapper": ["prlimit", "--as=4000000000"], "env": {"OPENBLAS_NUM_THREADS": "1"}}
    words = [*words, "--output.profiles=no"]
    job = ddesem.run(FEW_CASES, *words, status=2, **options)
    amount = re.search(need + r".* needs about (\S+ GB) of memory", job.stderr)[1]
    assert job.stdout == "" and ddesem.files() == ["run.ini"]
    sheet = ddesem.call("check", "run.ini", *words, **options).stdout
    assert re.search(f"{amount} .*{need}", sheet) and "would be refused" in sheet


def test_no_file_is_laid_out_when_the_orbit_shows_that_no_case_fits(ddesem):
    # The integral spans a share of all intervals, and no recurrence can sum it.
    words = ["--equations.y'=r*y*(1 - integral(y(t - s)^(1 + s/10), s, 0, 1))", "--sweep.r=5",
             "--mesh.L=50000", "--mesh.m=4", "-o", "run.h5"]
    job = ddesem.run(ddesem.root / "runs" / "distributed.ini", *words, status=1,
                     wrapper=["prlimit", "--as=4000000000"], env={"OPENBLAS_NUM_THREADS": "1"})
    assert "no case fits" in job.stderr and ddesem.files() == ["run.h5.journal"]


def test_the_estimate_of_memory_counts_what_marching_stores(ddesem):
    ode = ddesem.root / "runs" / "fitzhugh_nagumo.ini"
    measure = [sys.executable, "-c", "import resource as r, subprocess, sys; "
               "subprocess.run(sys.argv[1:], check=True); "
               "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss * 1024)"]

    def peak(*words):
        return int(ddesem.run(ode, "--overwrite", *words, wrapper=measure).stdout.split()[-1])

    large = ["--mesh.L=2000", "--mesh.m=20"]
    estimate = re.search(r"about ([\d.]+) MB per rank", ddesem.call("check", ode, *large).stdout)
    used = peak(*large) - peak("--mesh.L=20", "--mesh.m=20")
    assert 1e6 * float(estimate[1]) == pytest.approx(used, rel=0.3)


def test_a_second_job_is_refused_and_a_killed_one_is_no_obstacle(ddesem, undisturbed):
    job = ddesem.start(MANY_CASES)
    hold_halfway(job, ddesem.output)
    (ddesem.folder / "link.h5").symlink_to("run.h5")
    before = ddesem.output.read_bytes()
    rivals = [ddesem.launch("run", "run.ini", "--resume"),
              ddesem.launch("run", "run.ini", "--overwrite", "-o", "link.h5")]
    for rival in rivals:
        assert "in use by another job" in rival.wait(status=2).stderr
    assert ddesem.output.read_bytes() == before
    job.kill()
    assert "run.h5.lock" in ddesem.files()
    assert_resumes(ddesem, undisturbed)


def test_a_stop_is_obeyed_while_a_case_is_stuck(ddesem):
    # The monitor's output fills a pipe that nobody reads, so the program stands still in a case.
    job = ddesem.start(MANY_CASES, "--sweep.tau=0.6:0.002:1.2", "--", "-snes_monitor")
    hold_halfway(job, ddesem.output)
    signal_ranks(job, signal.SIGCONT)
    time.sleep(0.5)
    job.process.send_signal(signal.SIGUSR1)
    assert job.process.wait(timeout=60) == 75
    assert "To resume:" in job.wait().stderr
    assert count_finished(ddesem.output) > 0


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("prefix", ["branch_", "plan_", ""])
@pytest.mark.parametrize("option, value", [
    ("ksp_type", "gmers"), ("snes_type", "newtnls"), ("snes_type", "newtontr")])
def test_a_solver_that_cannot_be_used_is_an_error_and_no_result(ddesem, ranks, prefix, option,
                                                                value):
    words = [ddesem.root / "runs" / "hutchinson.ini", "-o", "run.h5"]
    job = ddesem.run(*words, "--", f"-{prefix}{option}", value, ranks=ranks, status=1)
    [complaint] = [line for line in job.stderr.splitlines() if line.startswith("ddesem: ")]
    assert value in complaint
    assert count_finished(ddesem.output) == 0
    ddesem.run(*words, "--resume")
    results = ddesem.datasets()
    assert list(results["cases/status"]) == [1, 1] and not any(results["cases/message"])
    assert results["cases/period"] == pytest.approx([4.183533856415, 5.358510962710], abs=1e-9)
