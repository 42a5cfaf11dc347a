"""The sweeps of run.sh. The arguments are the names of its two nodes."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
from conftest import MPI_SETTINGS, PROGRAM, Job
from sweeps import (MANY_CASES, assert_finished_cases_whole, assert_same, hold_halfway,
                    read_datasets, signal_ranks)

NODES = sys.argv[1:]
ENTER = Path(__file__).resolve().with_name("enter.sh")
# Open MPI 4 and 5 have different names for most of these.
SETTINGS = {
    **MPI_SETTINGS, "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,tcp",
    "OMPI_MCA_btl_tcp_if_include": "wire", "OMPI_MCA_oob_tcp_if_include": "wire",
    "OMPI_MCA_plm_rsh_agent": str(ENTER), "PRTE_MCA_plm_ssh_agent": str(ENTER),
    "PRTE_MCA_hwloc_default_binding_policy": "none"}


def ip(*words):
    return subprocess.check_output(["ip", *words], text=True)


class SpreadJob(Job):
    """Four ranks that take turns between the nodes, so that each pair of them spans the link."""

    def __init__(self, *words):
        mpirun = ["mpirun", "--host", ",".join(f"{node}:2" for node in NODES), "--map-by", "node",
                  "-n", "4", *map(str, words)]
        self.known_ranks = []
        super().__init__([ENTER, NODES[0], "exec", shlex.join(mpirun)], 4, cwd=Path.cwd(),
                         env={**os.environ, **SETTINGS})

    def children(self):
        """Looked for only until all are there, since the job runs on during the search."""
        if len(self.known_ranks) < self.ranks:
            self.known_ranks = self.living_ranks()
        return self.known_ranks

    def living_ranks(self):
        ranks = []
        for process in (word for node in NODES for word in ip("netns", "pids", node).split()):
            with suppress(OSError):
                if Path(f"/proc/{process}/exe").readlink() == PROGRAM:
                    ranks.append(int(process))
        return ranks


def start(output, ranks_per_case, *words):
    return SpreadJob(PROGRAM, "run", "sweep.ini", "-o", output, "--ranks-per-case", ranks_per_case,
                     *words)


def datasets(output):
    with h5py.File(output) as file:
        return read_datasets(file)


def packets_on_link():
    link, = json.loads(ip("-n", NODES[0], "-json", "-statistics", "link", "show", "wire"))
    return link["stats64"]["rx"]["packets"]


def assert_same_to_rounding(results, expected):
    for path in ("cases/status", "cases/L", "cases/m", "cases/parameters/tau", "profiles/t"):
        assert np.array_equal(results[path], expected[path]), path
    for path in ("cases/period", "cases/min", "cases/max", "profiles/y"):
        np.testing.assert_allclose(results[path], expected[path], rtol=1e-11, err_msg=path)


def check_sweep(ranks_per_case, alone):
    output, before = f"whole-{ranks_per_case}.h5", packets_on_link()
    assert "on 4 ranks" in start(output, ranks_per_case).wait(0, timeout=600).stdout
    results = datasets(output)
    (assert_same if ranks_per_case == 1 else assert_same_to_rounding)(results, alone)
    print(f"--ranks-per-case {ranks_per_case}: the results are those of one rank, after "
          f"{packets_on_link() - before} packets")
    return results


def check_cut_link(ranks_per_case, expected):
    output = Path(f"cut-{ranks_per_case}.h5")
    job = start(output, ranks_per_case)
    hold_halfway(job, output)
    ip("-n", NODES[1], "link", "set", "wire", "down")
    signal_ranks(job, signal.SIGCONT)
    time.sleep(0.1)  # Long enough to send into the void, and too short to finish the sweep.

    # As a batch system cancels a job: on each node. Every rank has to end without the others.
    signal_ranks(job, signal.SIGTERM)
    deadline = time.monotonic() + 20
    while job.living_ranks():
        assert time.monotonic() < deadline, "a rank has outlived SIGTERM"
        time.sleep(0.1)
    ip("-n", NODES[1], "link", "set", "wire", "up")
    assert job.wait().returncode != 0 and "To resume" in job.stderr, job.stderr

    finished = assert_finished_cases_whole(datasets(output), expected)
    total = len(expected["cases/status"])
    assert 0 < finished < total
    resumed = start(output, ranks_per_case, "--resume").wait(0, timeout=600)
    assert f" {total - finished} case" in resumed.stdout, resumed.stdout
    assert_same(datasets(output), expected)
    print(f"--ranks-per-case {ranks_per_case}: the link was cut, the job stopped with {finished} "
          f"of {total} cases, and it resumed to the same results")


def main():
    assert sorted(SpreadJob("hostname").wait(0).stdout.split()) == sorted(2 * NODES)
    # Cases that span the link are far slower, so fewer make a run that can be caught halfway.
    for ranks_per_case, step in ((1, "0.0005"), (2, "0.03")):
        Path("sweep.ini").write_text(MANY_CASES.replace("0.6:0.01:1.2", f"0.6:{step}:1.2"))
        subprocess.run([PROGRAM, "run", "sweep.ini", "-q", "--strict", "--overwrite"], check=True)
        check_cut_link(ranks_per_case, check_sweep(ranks_per_case, datasets("sweep.h5")))


if __name__ == "__main__":
    main()
