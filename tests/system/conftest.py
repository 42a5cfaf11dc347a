"""Runs the program as a user would, each test in a folder of its own.

    def test_period(ddesem):
        results = ddesem.solve(TEXT, "--mesh.m=8", ranks=2)   # must exit with 0
        assert results["cases/period"][0] == pytest.approx(...)

    def test_refusal(ddesem):
        ended = ddesem.run(TEXT, "--mesh.m=0", status=2)
        assert "mesh.m" in ended.stderr
"""

import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import h5py
import pytest

pytest.register_assert_rewrite("sweeps")
from sweeps import read_datasets  # noqa: E402

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("DDESEM", ROOT / "build" / "ddesem")).resolve()

# Open MPI on loopback, with more ranks than cores, and without its pauses after a rank has failed.
MPI_SETTINGS = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


class Job:
    """A program that has been started; after `wait`, also what it printed and returned."""

    def __init__(self, command, ranks, stdout=subprocess.PIPE, **options):
        self.ranks = ranks
        self.folder = options["cwd"]
        self.process = subprocess.Popen(
            [str(word) for word in command], stdin=subprocess.DEVNULL, stdout=stdout,
            stderr=subprocess.PIPE, encoding="utf-8", errors="replace", **options)
        self.stdout = self.stderr = self.returncode = None

    def wait(self, status=None, timeout=120):
        self.stdout, self.stderr = self.process.communicate(timeout=timeout)
        self.returncode = self.process.returncode
        assert status in (None, self.returncode), f"{self.stdout}{self.stderr}"
        return self

    def children(self):
        """The process ids of the ranks under mpirun, in the order of their start."""
        tasks = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        return sorted(int(pid) for task in tasks for pid in task.read_text().split())

    def kill(self):
        """SIGKILL for the launcher and all ranks, as when a node is lost."""
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGSTOP)
            for pid in self.children():
                os.kill(pid, signal.SIGKILL)
            self.process.kill()
        return self.wait()

    def wait_until(self, condition, timeout=60):
        """Returns once `condition()` holds, which must be before the job ends."""
        deadline = time.monotonic() + timeout
        while not condition():
            assert self.process.poll() is None, f"{self.wait().stdout}{self.stderr}"
            assert time.monotonic() < deadline
            time.sleep(0.005)


class Program:
    """The program in one folder. A run file's text goes to run.ini there, and gives run.h5."""

    path = PROGRAM
    root = ROOT

    def __init__(self, folder):
        self.folder = folder
        self.output = folder / "run.h5"
        self._jobs = []
        self._sessions = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)

    def launch(self, *words, ranks=1, wrapper=(), env=None, **options):
        """Starts `[mpirun -n RANKS] WRAPPER ddesem WORDS`; `options` go to Popen."""
        launcher = ["mpirun", "-n", ranks] if ranks > 1 else []
        # Jobs that start together would race to create and remove a shared session folder.
        session = tempfile.mkdtemp(dir=self._sessions.name)
        env = {**os.environ, **MPI_SETTINGS, "OMPI_MCA_orte_tmpdir_base": session,
               "OMPI_MCA_btl_vader_backing_directory": session, **(env or {})}
        command = [*launcher, *wrapper, self.path, *words]
        self._jobs.append(Job(command, ranks, cwd=self.folder, env=env, **options))
        return self._jobs[-1]

    def call(self, *words, status=0, **options):
        """Runs any command to its end, and checks its exit status unless that is None."""
        return self.launch(*words, **options).wait(status)

    def run_file(self, source):
        """`source` is a Path, or the text of a run file."""
        if isinstance(source, Path):
            return source
        (self.folder / "run.ini").write_text(source, encoding="utf-8")
        return "run.ini"

    def start(self, source, *words, **options):
        return self.launch("run", self.run_file(source), *words, **options)

    def run(self, source, *words, status=0, **options):
        return self.start(source, *words, **options).wait(status)

    def solve(self, source, *words, **options):
        """Runs into a new file, and returns its datasets."""
        output = f"solved-{len(self._jobs)}.h5"
        self.run(source, "-o", output, *words, **options)
        return self.datasets(output)

    def open(self, name="run.h5", mode="r"):
        return h5py.File(self.folder / name, mode)

    def datasets(self, name="run.h5"):
        """All of a results file's datasets, by paths such as "cases/period"."""
        with self.open(name) as file:
            return read_datasets(file)

    def files(self):
        return sorted(path.name for path in self.folder.iterdir())

    def close(self):
        for job in self._jobs:
            if job.returncode is None:
                job.kill()
        self._sessions.cleanup()


@pytest.fixture
def ddesem(tmp_path):
    program = Program(tmp_path)
    yield program
    program.close()


@pytest.fixture(scope="module")
def module_ddesem(tmp_path_factory):
    """For results that the tests of one file share."""
    program = Program(tmp_path_factory.mktemp("module"))
    yield program
    program.close()
