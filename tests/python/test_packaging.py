"""The package installs offline, from a git URL and from a wheel, with its command and its data."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ddesem
import synthetic

ROOT = Path(__file__).resolve().parents[2]
ENVIRONMENT = {name: value for name, value in os.environ.items()
               if name != "PYTHONPATH" and not name.startswith("GIT_")}
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")


def call(folder, *command, **variables):
    done = subprocess.run(command, cwd=folder, env={**ENVIRONMENT, **variables}, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=300)
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_a_wheel_built_from_a_git_url_installs_and_works(tmp_path):
    for module in ("pip", "wheel"):
        pytest.importorskip(module)
    source = tmp_path / "source"
    for name in ("postprocess", "docs"):
        shutil.copytree(ROOT / name, source / name)
    for name in ("pyproject.toml", ".gitignore"):
        shutil.copy(ROOT / name, source)
    call(source, "git", "init")
    call(source, "git", "add", ".")
    call(source, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c",
         "commit.gpgsign=false", "commit", "-m", "test")
    call(tmp_path, *PIP, "wheel", *OFFLINE, f"git+{source.as_uri()}")
    shutil.rmtree(source)
    call(tmp_path, *PIP, "install", *OFFLINE, "--no-compile", "--target", "site",
         f"ddesem-{ddesem.__version__}-py3-none-any.whl")

    synthetic.write(tmp_path / "a.h5", profiles=False)
    call(tmp_path, "site/bin/ddesem-post", "report", "a.h5", PYTHONPATH="site")
    assert "function sort(" in (tmp_path / "a.html").read_text()
    assert (tmp_path / "site/ddesem/py.typed").exists()
