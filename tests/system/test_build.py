"""The two builds refuse the wrong libraries, and the scripts install only what is missing."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from reference import MACKEY_GLASS_PERIOD

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("DDESEM_BUILD", ROOT / "build"))


def run(*command, **options):
    return subprocess.run(
        [str(word) for word in command],
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=300, **options,
    )


def cached(name):
    """A value that CMake found for the build under test."""
    return re.search(rf"^{name}:\w+=(.*)$", (BUILD / "CMakeCache.txt").read_text(), re.M)[1]


def altered_headers(folders, target, header, old, new):
    """Links to the headers of `folders` in `target`, with one changed in a copy."""
    target.mkdir(parents=True)
    for file in (file for folder in folders for file in Path(folder).iterdir()):
        if file.name == header:
            assert old in file.read_text()
            (target / header).write_text(file.read_text().replace(old, new))
        elif not (target / file.name).exists():
            (target / file.name).symlink_to(file)


def other_petsc(folder, old, new):
    """Variables that select a PETSc, in a source tree's layout, with another petscconf.h."""
    real = Path(cached("DDESEM_PETSC_PREFIX"))
    arch = folder / "petsc" / "arch"
    altered_headers(
        cached("DDESEM_PETSC_INCLUDE_DIRS").split(";"), arch / "include", "petscconf.h", old, new
    )
    for name, start in [("pkgconfig/PETSc.pc", "Cflags:"),
                        ("petsc/conf/petscvariables", "PETSC_CC_INCLUDES =")]:
        copy = arch / "lib" / name
        copy.parent.mkdir(parents=True)
        copy.write_text((real / "lib" / name).read_text().replace(
            f"\n{start}", f"\n{start} -I{arch}/include"))
    return {"PETSC_DIR": str(arch.parent), "PETSC_ARCH": arch.name}


def complex_petsc(folder):
    line = "#define PETSC_USE_REAL_DOUBLE 1"
    return other_petsc(folder, line, line + "\n#define PETSC_USE_COMPLEX 1")


def single_petsc(folder):
    return other_petsc(folder, "PETSC_USE_REAL_DOUBLE", "PETSC_USE_REAL_SINGLE")


def absent_petsc(folder):
    return {"PETSC_DIR": str(folder), "PETSC_ARCH": "arch"}


def serial_hdf5(folder):
    root = folder / "hdf5"
    library = Path(cached("HDF5_C_LIBRARY_hdf5"))
    headers = [library.parent / "include", library.parent.parent / "include"]
    altered_headers([next(path for path in headers if (path / "hdf5.h").exists())],
                    root / "include", "H5pubconf.h", "#define H5_HAVE_PARALLEL 1", "")
    (root / "lib").mkdir()
    (root / "lib" / "libhdf5.so").symlink_to(library)
    return {"HDF5_ROOT": str(root)}


@pytest.mark.parametrize("tool", ["cmake", "make"])
@pytest.mark.parametrize("libraries, message", [
    (serial_hdf5, "needs a parallel HDF5, and this one is serial"),
    (complex_petsc, "needs a PETSc with real scalars, and this one is complex"),
    (single_petsc, "needs a PETSc in double precision"),
    (absent_petsc, "PETSC_DIR and PETSC_ARCH"),
])
def test_wrong_libraries_are_refused(tmp_path, tool, libraries, message):
    build = tmp_path / "build"
    command = {
        "cmake": ["cmake", "-S", ROOT, "-B", build],
        "make": ["make", "-f", ROOT / "Makefile.cluster", f"BUILD={build}"],
    }[tool]
    result = run(*command, env=os.environ | libraries(tmp_path))
    assert result.returncode != 0
    assert " ".join(result.stdout.split()).count(message) == 1, result.stdout
    assert not list(build.glob("objects/**/*.o"))


def check_first_experiment(ddesem, run_file, ranks=1):
    results = ddesem.solve(run_file, "--mesh.L=10", "--mesh.m=20,24", ranks=ranks)
    assert list(results["cases/period"]) == pytest.approx([MACKEY_GLASS_PERIOD] * 2, abs=1e-10)


def test_program_solves_mackey_glass_on_two_ranks(ddesem):
    """.ci/run gives this test the program of Makefile.cluster too."""
    version = re.search(r'__version__ = "(.*)"',
                        (ROOT / "postprocess/ddesem/_version.py").read_text())[1]
    assert version in ddesem.call("--version").stdout
    check_first_experiment(ddesem, ROOT / "runs/mackey_glass.ini", ranks=2)


def install_on_mock_machine(folder, absent, apt=True):
    """What install_packages prints, and asks of apt-get, where the packages `absent` are so."""
    mocks = {
        "dpkg-query": f'case " {absent} " in *" $4 "*) exit 1;; esac; echo install ok installed',
        "sudo": 'exec "$@"',
    }
    if apt:
        mocks["apt-get"] = f'echo "$@" >>"{folder}/calls"'
    for name, text in mocks.items():
        (folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / name).chmod(0o755)
    for name in ("bash", "dirname", "env", "grep", "nproc"):
        (folder / name).symlink_to(shutil.which(name))
    (folder / "calls").touch()
    result = run("bash", "-euc", "source runs/setup.sh; install_packages program tests",
                 cwd=ROOT, env={"PATH": str(folder)})
    assert result.returncode == 0, result.stdout
    return result.stdout, (folder / "calls").read_text().splitlines()


def test_nothing_is_installed_when_nothing_is_missing(tmp_path):
    assert install_on_mock_machine(tmp_path, "") == ("", [])


def test_missing_packages_are_named_and_installed(tmp_path):
    output, calls = install_on_mock_machine(tmp_path, "libarpack2-dev catch2")
    assert output == "Installing: libarpack2-dev catch2\n"
    assert [call.split()[0] for call in calls] == ["update", "install"]
    assert [word for word in calls[1].split()[1:] if word[0] != "-"] == ["libarpack2-dev", "catch2"]


def test_without_apt_the_packages_are_named(tmp_path):
    output, _ = install_on_mock_machine(tmp_path, "libpetsc-real-dev", apt=False)
    assert "no apt-get" in output and "libpetsc-real-dev" in output
