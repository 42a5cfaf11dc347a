"""Writes the results files of this folder with the program of release 1.0 (commit 0f78766).

    python3 make_files.py PROGRAM

They stand for files that users have, so they are not to be made again with a later program.
"""

import fcntl
import gzip
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent


def finish(folder: Path, *words: str) -> None:
    subprocess.run(["./ddesem", "run", *words], cwd=folder, check=True)


def stop_after(solves: int, prefix: str, folder: Path, *words: str) -> None:
    """PETSc's report of each solve fills a small pipe, so the program cannot run far ahead."""
    reports = [f"-{prefix}{name}" for name in ("snes_view", "snes_monitor", "ksp_view")]
    source, sink = os.pipe()
    fcntl.fcntl(sink, fcntl.F_SETPIPE_SZ, 4096)
    job = subprocess.Popen(["./ddesem", "run", *words, "--", *reports], cwd=folder, stdout=sink)
    os.close(sink)
    with open(source, "rb", buffering=0) as lines:
        while solves > 0:
            solves -= next(lines).startswith(b"SNES Object")
        job.send_signal(signal.SIGUSR1)
        while lines.read(256):  # Slowly, as the program looks for a signal only now and then.
            time.sleep(0.01)
    assert job.wait() == 75


def main(program: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "ddesem").symlink_to(Path(program).resolve())
        for run_file in HERE.glob("*.ini"):
            shutil.copy(run_file, folder)
        finish(folder, "finished.ini")
        stop_after(1, "", folder, "fixed.ini")
        stop_after(1, "", folder, "planned.ini")
        stop_after(4, "plan_", folder, "planned.ini", "-o", "stopped.h5")
        finish(folder, "shards.ini", "--shard", "1/2", "-o", "shard_1.h5")
        stop_after(1, "", folder, "shards.ini", "--shard", "2/2", "-o", "shard_2.h5")
        for file in folder.glob("*.h5*"):
            (HERE / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes(), mtime=0))


if __name__ == "__main__":
    main(sys.argv[1])
