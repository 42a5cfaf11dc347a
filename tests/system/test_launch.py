"""Sites and launchers that we did not set up: their settings, their files and their variables."""

import os
import re
import struct
import uuid
from pathlib import Path

import pytest
from sweeps import FEW_CASES, PLANNED, assert_same, hold_when

import ddesem as package


def home_with(ddesem, name, text):
    path = ddesem.folder / "home" / name
    path.parent.mkdir(parents=True)
    path.write_text(text)
    return {"HOME": str(ddesem.folder / "home")}


@pytest.mark.parametrize("place", ["user", "site", "list"])
def test_a_job_with_a_launcher_keeps_what_was_chosen(ddesem, place):
    text = "pml = ^ucx\nmtl = ^ofi\nio_ompio_priority = 35\n"
    name = "openmpi-mca-params.conf" if place == "site" else ".openmpi/mca-params.conf"
    home = home_with(ddesem, name, text)["HOME"]
    env = {"user": {"HOME": home}, "site": {"OPAL_SYSCONFDIR": home},
           "list": {"OMPI_MCA_mca_base_param_files": f"{home}/{name}"}}[place]
    told = {"OMPI_MCA_mpi_show_mca_params": "file,enviro", "OMPI_MCA_io_base_verbose": "10",
            "OMPI_MCA_mtl_base_verbose": "10"}
    log = ddesem.run(FEW_CASES, ranks=2, env={**env, **told}).stderr
    assert " pml=^ucx (" in log and "Selected io module ompio" in log
    # What the site leaves out stays out, and so do the slow drivers that have no adapter.
    assert "registering framework mtl" in log and "component ofi" not in log
    if not any(name.startswith(("hfi1", "ipath")) for name in os.listdir("/dev")):
        assert "component psm" not in log


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_leftover_semaphore_is_no_obstacle_without_romio(ddesem, ranks):
    name = f"{uuid.uuid4().hex}.h5"
    semaphore = Path("/dev/shm") / f"sem.OMPIO_{name}"
    semaphore.write_bytes(struct.pack("qi20x", 0, 128))  # Taken, and shared between processes.
    try:
        job = ddesem.start(FEW_CASES, "-o", name, ranks=ranks, env={"OMPI_MCA_io": "ompio"})
        assert job.wait(0, timeout=30).stderr == ""
    finally:
        semaphore.unlink(missing_ok=True)
    assert set(ddesem.datasets(name)["cases/status"]) == {1}
    assert ddesem.files() == sorted([name, "run.ini"])


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_name_with_a_colon_will_do_without_romio(ddesem, ranks):
    ddesem.run(FEW_CASES, "-o", "12:30.h5", ranks=ranks, env={"OMPI_MCA_io": "ompio"})
    assert set(ddesem.datasets("12:30.h5")["cases/status"]) == {1}


@pytest.mark.parametrize("env, advice", [
    ({"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "0"}, "srun --mpi=pmix"),
    ({"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "1"}, "srun --mpi=pmix"),
    ({"PMI_SIZE": "2"}, "use the mpirun of")])
def test_tasks_that_mpi_has_not_joined_stop_at_once(ddesem, env, advice):
    assert advice in ddesem.run(FEW_CASES, env=env, status=2).stderr
    assert ddesem.files() == ["run.ini"]


@pytest.mark.parametrize("ranks, env", [
    (2, {"SLURM_STEP_NUM_TASKS": "3", "SLURM_PROCID": "2"}),  # The step of mpirun's helpers.
    (1, {"SLURM_STEP_NUM_TASKS": "1", "SLURM_PROCID": "0"}),
    (1, {"SLURM_NTASKS": "16", "SLURM_PROCID": "0"}),  # A job script.
    (1, {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "1"})])
def test_other_runs_in_a_slurm_job_go_ahead(ddesem, ranks, env):
    assert "12 converged" in ddesem.run(FEW_CASES, ranks=ranks, env=env).stdout


@pytest.mark.parametrize("words, status, text", [
    (["check", "no_such.ini"], 2, "no_such.ini"), (["run", "no_such.ini"], 2, "no_such.ini"),
    (["example", "no_such"], 2, "no_such"), (["--no-such"], 2, "no-such"),
    (["check", "run.ini"], 0, "variables"), (["--version"], 0, "PETSc"),
    (["run", "run.ini", "--sweep.tau=0.3"], 1, "no case converged")])
def test_a_later_task_of_slurm_answers_like_any_process(ddesem, words, status, text):
    ddesem.run_file(FEW_CASES)
    job = ddesem.call(*words, env={"SLURM_PROCID": "1"}, status=status)
    assert text in (job.stderr if status else job.stdout)


def test_an_error_on_a_later_rank_alone_is_reported(ddesem):
    (ddesem.folder / "0.ini").write_text(FEW_CASES)
    own_file = ["sh", "-c", 'exec "$@" "$OMPI_COMM_WORLD_RANK.ini"', "sh"]
    assert "1.ini" in ddesem.call("check", ranks=2, wrapper=own_file, status=2).stderr


def recorded(ddesem, name="run.h5"):
    with package.open(ddesem.folder / name) as results:
        return results.petsc_options


def test_the_rc_files_of_petsc_are_not_read(ddesem):
    expected = ddesem.solve(FEW_CASES)
    harmful = "-snes_max_it 0\n"
    for name in (".petscrc", "petscrc"):
        (ddesem.folder / name).write_text(harmful)
    ddesem.run(FEW_CASES, env=home_with(ddesem, ".petscrc", harmful))
    assert_same(ddesem.datasets(), expected)
    assert recorded(ddesem) == ("",)


def test_options_from_every_source_are_recorded(ddesem):
    (ddesem.folder / "options").write_text("-ksp_max_it 77\n")
    ddesem.run(FEW_CASES, "--", "-options_file", "options", "-snes_max_it", "33",
               env={"PETSC_OPTIONS": "-snes_max_it 22 -branch_snes_max_it 44"})
    line, = recorded(ddesem)
    assert dict(re.findall(r"-(\w+_it) (\d+)", line)) == {
        "ksp_max_it": "77", "snes_max_it": "33", "branch_snes_max_it": "44"}


def test_a_resumed_job_adds_its_options_if_it_has_work(ddesem):
    def resume(limit, ranks=1, has_work=True):
        with ddesem.open(mode="r+") as file:
            file["cases/status"][0] = 0 if has_work else 1
        ddesem.run(FEW_CASES, "--resume", "--", "-snes_max_it", limit, ranks=ranks)
        return recorded(ddesem)

    ddesem.run(FEW_CASES)
    size = ddesem.output.stat().st_size
    assert resume(30, has_work=False) == ("",)
    assert resume(31, ranks=2) == ("", "-snes_max_it 31") == resume(31)
    assert resume(32) == ("", "-snes_max_it 31", "-snes_max_it 32")
    assert ddesem.output.stat().st_size == size
    assert resume("0" * 2500 + "34")[-1] == "-snes_max_it ..."

    with ddesem.open(mode="r+") as file:
        del file.attrs["petsc_options"]
    assert resume(35) == ()


@pytest.mark.parametrize("first, second", [("-plan_snes_max_it 99", ""), ("", "-snes_max_it 98")])
def test_the_options_of_a_job_that_left_a_journal_are_recorded(ddesem, first, second):
    journal = ddesem.folder / "run.h5.journal"
    job = ddesem.start(PLANNED, env={"PETSC_OPTIONS": first})
    # More than its heading, so it has the traced family.
    hold_when(job, lambda: journal.exists() and journal.stat().st_size > 3000)
    job.kill()
    assert not ddesem.output.exists()
    ddesem.run(PLANNED, "--resume", env={"PETSC_OPTIONS": second})
    assert recorded(ddesem) == (first, second)


def test_a_merge_records_the_options_of_all_shards(ddesem):
    for index, options in enumerate(["-snes_max_it 31", "", "-snes_max_it 31"], 1):
        ddesem.run(FEW_CASES, "--shard", f"{index}/3", env={"PETSC_OPTIONS": options})
    package.merge(sorted(ddesem.folder.glob("run.shard-*.h5")), ddesem.output)
    assert recorded(ddesem) == ("-snes_max_it 31", "")
    with ddesem.open(mode="r+") as file:
        file["cases/status"][0] = 0
    ddesem.run(FEW_CASES, "--resume", "--", "-snes_max_it", "32")
    assert recorded(ddesem) == ("-snes_max_it 31", "", "-snes_max_it 32")
