"""Jobs, ranks and shards on different kinds of processor, for which DDESEM_KERNELS stands in."""

import platform
import shutil

import pytest
from reference import MACKEY_GLASS_PERIOD
from sweeps import MACKEY_GLASS, assert_same

import ddesem as package

PORTABLE = {"DDESEM_KERNELS": "portable"}
SWEEP = MACKEY_GLASS + "[sweep]\ntau = 0.6:0.1:1.5\n[mesh]\ntolerance = 1e-9\n"


def on_second_rank(setting):
    return ["sh", "-c", f'[ "$OMPI_COMM_WORLD_RANK" = 1 ] && export {setting}; exec "$@"', "sh"]


@pytest.fixture(scope="module")
def portable(module_ddesem):
    return module_ddesem.solve(SWEEP, env=PORTABLE)


def assert_right(results, portable):
    assert set(results["cases/status"]) == {1} and results["cases/err"].max() < 1e-9
    assert results["cases/period"] == pytest.approx(portable["cases/period"], abs=1e-8)
    assert results["cases/period"][4] == pytest.approx(MACKEY_GLASS_PERIOD, abs=1e-8)


def test_a_sweep_is_planned_and_solved_by_turns_on_two_kinds(ddesem, portable):
    journal = ddesem.folder / "run.h5.journal"
    room = len(portable["resume/families"]) + 8000  # For the journal, and not for the results.
    ddesem.run(SWEEP, env=PORTABLE, wrapper=["prlimit", f"--fsize={room}"], status=1)
    journal.write_bytes(journal.read_bytes()[:-300])
    assert "1 of the families" in ddesem.run(SWEEP, "--resume").stdout
    assert_right(ddesem.datasets(), portable)

    with ddesem.open(mode="r+") as file:
        file["cases/status"][::2] = 0
    ddesem.run(SWEEP, "--resume", env=PORTABLE)
    assert_right(ddesem.datasets(), portable)

    # A damaged branch is traced again, and must then give the same cases.
    with ddesem.open(mode="r+") as file:
        file["cases/status"][1::2] = 0
        file["resume/families"][1000:2000] = 0
    ddesem.run(SWEEP, "--resume")
    assert_right(ddesem.datasets(), portable)
    with ddesem.open(mode="r+") as file:
        file.attrs["crossings_checksum"] += 1
    assert "gives other cases" in ddesem.run(SWEEP, "--resume", status=1).stderr


def test_the_ranks_of_a_job_use_the_kernels_that_all_have(ddesem, portable):
    assert_same(ddesem.solve(SWEEP, ranks=2, wrapper=on_second_rank("DDESEM_KERNELS=portable")),
                portable)


def test_the_ranks_of_a_case_need_the_same_blas(ddesem):
    loaded = ddesem.call("--version", env={"OPENBLAS_VERBOSE": "2"}).stderr
    if platform.machine() != "x86_64" or "Core: " not in loaded or "Nehalem" in loaded:
        pytest.skip("this BLAS cannot be made to choose other kernels")
    job = ddesem.run(SWEEP, "--ranks-per-case=2", ranks=2, status=2,
                     wrapper=on_second_rank("OPENBLAS_CORETYPE=Nehalem"))
    assert "different kinds of processor" in job.stderr and ddesem.files() == ["run.ini"]


def test_shards_merge_if_their_branches_meet_the_same_values(ddesem, portable):
    ddesem.run(SWEEP, "--shard=1/2", "-o", "1.h5")
    ddesem.run(SWEEP, "--shard=2/2", "-o", "2.h5", env=PORTABLE)
    first, second, other = (ddesem.folder / name for name in ("1.h5", "2.h5", "other.h5"))
    with ddesem.open("2.h5", "r+") as file:
        file["cases/status"][0] = 0
        for name in ("branch_id", "arclength", "period"):  # A branch with fewer points.
            file[f"branch/{name}"] = file.pop(f"branch/{name}")[:-1]
    assert package.merge([first, second], ddesem.output) == {"pending": 1, "converged": 9}
    assert ": 1 case computed" in ddesem.run(SWEEP, "--resume").stdout
    assert_right(ddesem.datasets(), portable)

    # As many cases as before, of which the first has no orbit.
    ddesem.run(SWEEP, "--sweep.tau=0.4, 0.7:0.1:1.5", "--shard=2/2", "-o", "unmet.h5")
    with ddesem.open("unmet.h5") as file:
        checksum = file.attrs["crossings_checksum"]
    for change in ("meet the swept values differently", "start from different orbits"):
        shutil.copy(second, other)
        with ddesem.open("other.h5", "r+") as file:
            if change.startswith("meet"):
                file.attrs["crossings_checksum"] = checksum
            else:
                file["branch/period"][:] *= 2
        with pytest.raises(package.InputError, match=change):
            package.merge([first, other], ddesem.folder / "refused.h5")
