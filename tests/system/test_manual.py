"""The commands of the README and the tutorial run as they are printed, and their links lead on."""

import os
import re
import subprocess
import sys

import pytest

from conftest import MPI_SETTINGS, PROGRAM, ROOT


def follow(page, folder):
    """Saves each run file under the name before it, runs the other blocks, gives their output."""
    # A checkout as the README expects it, whose python3 is the one that has the packages.
    tools = folder / "build"
    tools.mkdir()
    (tools / "ddesem").symlink_to(PROGRAM)
    (folder / "postprocess").symlink_to(ROOT / "postprocess")
    for name, words in ("python3", ""), ("ddesem-post", "-m ddesem"):
        (tools / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" {words} "$@"\n')
        (tools / name).chmod(0o755)
    env = {**os.environ, **MPI_SETTINGS, "PATH": f"{tools}:{os.environ['PATH']}",
           "PYTHONPATH": str(ROOT / "postprocess")}

    output = ""
    text = (ROOT / page).read_text("utf-8")
    for before, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", text, re.S):
        if language == "ini":
            (folder / re.findall(r"`(\w+\.ini)`", before)[-1]).write_text(block, "utf-8")
        elif "tests/run.sh" not in block:  # That one has started this test.
            command = ["python3", "-c", block] if language == "python" else ["bash", "-ec", block]
            ended = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True,
                                   timeout=300)
            assert ended.returncode == 0, block + ended.stdout + ended.stderr
            output += ended.stdout + ended.stderr
    return output


def test_readme(tmp_path):
    assert "16 converged" in follow("README.md", tmp_path)
    assert (tmp_path / "figures" / "blowflies-profiles.png").exists()


def test_tutorial(tmp_path):
    output = follow("docs/tutorial.md", tmp_path)
    # The equation is the paper's first with time stretched tenfold.
    for figure in "4.708196289", "13.24921526", "31.16544412882616213288247":
        assert figure in output
    assert (tmp_path / "figures" / "blood-bifurcation.png").exists()
    assert (tmp_path / "blood.html").exists()


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))],
                         ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
