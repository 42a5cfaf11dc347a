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


def other_petsc(folder, old, new, header="petscconf.h"):
    """Variables that select a PETSc, in a source tree's layout, with one header changed."""
    real = Path(cached("DDESEM_PETSC_PREFIX"))
    arch = folder / "petsc" / "arch"
    altered_headers(
        cached("DDESEM_PETSC_INCLUDE_DIRS").split(";"), arch / "include", header, old, new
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


def wide_blas_petsc(folder):
    line = "#define PETSC_USE_REAL_DOUBLE 1"
    return other_petsc(folder, line, line + "\n#define PETSC_HAVE_64BIT_BLAS_INDICES 1")


def petsc_numbered(folder, minor):
    line = "#define PETSC_VERSION_SUBMINOR"
    return other_petsc(folder, line, "#undef PETSC_VERSION_MINOR\n"
                       f"#define PETSC_VERSION_MINOR {minor}\n{line}", "petscversion.h")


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


def make(folder, target, variables):
    return run("make", "-f", ROOT / "Makefile.cluster", f"BUILD={folder}", folder / target,
               "CXXFLAGS=-Werror", env=os.environ | variables)


def test_petsc_with_64_bit_blas_is_refused(tmp_path):
    result = make(tmp_path, "settings", wide_blas_petsc(tmp_path))
    assert result.returncode != 0 and "needs a BLAS with 32-bit integers" in result.stdout


def test_64_bit_lapack_at_run_time_is_refused(ddesem, tmp_path):
    library = tmp_path / "wide.so"
    run(cached("CMAKE_C_COMPILER"), "-shared", "-xc", "-", "-o", library, check=True,
        input="void ilaver_(long* a, long* b, long* c) { *a = 3, *b = 12, *c = 0; }")
    ended = ddesem.run(ROOT / "runs/mackey_glass.ini", "-o", "run.h5", status=1,
                       env={"LD_PRELOAD": str(library)})
    assert "64-bit integers" in ended.stderr and ddesem.files() == ["wide.so"]


@pytest.mark.parametrize("minor, refused", [(14, True), (15, False)])
def test_the_oldest_petsc_is_3_15(tmp_path, minor, refused):
    result = make(tmp_path, "settings", petsc_numbered(tmp_path, minor))
    assert (result.returncode != 0) == ("needs PETSc 3.15" in result.stdout) == refused


def test_deprecated_petsc_names_stand_only_among_the_shims():
    users = [path.name for top in ("src", "include") for path in (ROOT / top).rglob("*.[ch]pp")
             if re.search("SNES_DIVERGED_FNORM_NAN|SNESLINESEARCHBASIC", path.read_text("utf-8"))]
    assert users == ["petsc_versions.hpp"]


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_make_finds_quadmath(tmp_path, compiler):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    result = make(tmp_path, "objects/support/real.o", {"OMPI_CXX": compiler, "MPICH_CXX": compiler})
    assert result.returncode == 0, result.stdout


def check_first_experiment(ddesem, run_file, ranks=1):
    results = ddesem.solve(run_file, "--mesh.L=10", "--mesh.m=20,24", ranks=ranks)
    assert list(results["cases/period"]) == pytest.approx([MACKEY_GLASS_PERIOD] * 2, abs=1e-10)


def test_program_solves_mackey_glass_on_two_ranks(ddesem):
    """.ci/run gives this test the program of Makefile.cluster too."""
    version = re.search(r'__version__ = "(.*)"',
                        (ROOT / "postprocess/ddesem/_version.py").read_text())[1]
    assert version in ddesem.call("--version").stdout
    check_first_experiment(ddesem, ROOT / "runs/mackey_glass.ini", ranks=2)


def install_on_mock_machine(folder, absent, apt=True, petsc="3.15.5+dfsg1-2", status=0):
    """What install_packages prints, and asks of apt-get, where the packages `absent` are so."""
    mocks = {
        "dpkg-query": f'case " {absent} " in *" $4 "*) exit 1;; esac; echo install ok installed',
        "sudo": 'exec "$@"',
    }
    if apt:
        mocks["apt-get"] = f'echo "$@" >>"{folder}/calls"'
        mocks["apt-cache"] = f"echo Version: {petsc}"
        mocks["dpkg"] = f'exec {shutil.which("dpkg")} "$@"'
    for name, text in mocks.items():
        (folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / name).chmod(0o755)
    for name in ("bash", "dirname", "env", "grep", "nproc", "sed"):
        (folder / name).symlink_to(shutil.which(name))
    (folder / "calls").touch()
    result = run("bash", "-euc", "source runs/setup.sh; install_packages program tests",
                 cwd=ROOT, env={"PATH": str(folder)})
    assert result.returncode == status, result.stdout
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


@pytest.mark.skipif(not shutil.which("dpkg"), reason="needs dpkg")
@pytest.mark.parametrize("petsc, status, commands", [
    ("3.7.7+dfsg1-2", 1, ["update"]),
    ("3.14.5+dfsg1-4", 1, ["update"]),
    ("3.15.5+dfsg1-2", 0, ["update", "install"]),
])
def test_an_old_petsc_is_refused_before_anything_is_installed(tmp_path, petsc, status, commands):
    output, calls = install_on_mock_machine(tmp_path, "libpetsc-real-dev cmake", petsc=petsc,
                                            status=status)
    assert [call.split()[0] for call in calls] == commands
    assert ("needs 3.15 or later" in output) == bool(status)


def test_current_system_leaves_a_folder_in_use_alone(tmp_path):
    (tmp_path / "thesis.tex").touch()
    result = run(ROOT / "tests/current_system.sh", tmp_path)
    assert result.returncode == 2 and "is not empty" in result.stdout
    assert os.listdir(tmp_path) == ["thesis.tex"]
