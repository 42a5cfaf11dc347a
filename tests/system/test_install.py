"""What `cmake --install` and CPack make of the build. tests/install.sh has the slower checks."""

import functools
import os
import re
import runpy
import shutil
import sys

import pytest
from test_build import BUILD, ROOT, cached, check_first_experiment, run

RELEASED = ROOT / "tests" / "released"
DECLARATIONS = (RELEASED / "declarations.txt").read_text()


def succeed(*command, **options):
    result = run(*command, **options)
    assert result.returncode == 0, result.stdout
    return result.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that has been moved."""
    folder = tmp_path_factory.mktemp("installed")
    succeed("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved here")


def run_example(ddesem, prefix):
    ddesem.path = prefix / "bin/ddesem"
    ddesem.call("example", "mackey_glass")
    check_first_experiment(ddesem, ddesem.folder / "mackey_glass.ini")


def test_moved_installation_runs_its_example(ddesem, prefix):
    run_example(ddesem, prefix)


def test_installation_names_neither_checkout_nor_first_prefix(prefix):
    texts = [file.read_text() for file in prefix.rglob("*.cmake")]
    texts.append(succeed("readelf", "--dynamic", prefix / "bin/ddesem"))
    assert len(texts) > 3
    for place in ROOT, BUILD, prefix.with_name("first"):
        assert not any(f"{place}/" in text for text in texts)


@pytest.fixture(scope="module")
def other_project(prefix, tmp_path_factory):
    """The build folder of a project that names all that the headers of release 1.0 declare."""
    folder = tmp_path_factory.mktemp("project")
    program = runpy.run_path(str(RELEASED / "declarations.py"))["program"]
    (folder / "declared.cpp").write_text(program(DECLARATIONS.splitlines()))
    (folder / "CMakeLists.txt").write_text("""
        cmake_minimum_required(VERSION 3.18)
        project(other LANGUAGES CXX)
        find_package(ddesem REQUIRED)
        add_executable(declared declared.cpp)
        target_link_libraries(declared PRIVATE ddesem::ddesem)""")
    succeed("cmake", "-S", folder, "-B", folder / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    return folder / "build"


@pytest.mark.parametrize("which", ["installed", "released"])
def test_another_project_builds_the_cpp_example(ddesem, prefix, tmp_path, which):
    example = (RELEASED if which == "released" else prefix / "share/ddesem/examples") / "cpp_model"
    build = tmp_path / "with a space"
    succeed("cmake", "-S", example, "-B", build, f"-DCMAKE_PREFIX_PATH={prefix}")
    succeed("cmake", "--build", build)
    ddesem.path = build / "cpp_model"
    periods = ddesem.solve(example / "cpp_model.ini")["cases/period"]
    assert periods[-1] == pytest.approx(4, abs=1e-9)


def test_all_that_was_released_compiles_and_links(other_project):
    succeed("cmake", "--build", other_project)
    succeed(other_project / "declared")


@functools.cache
def words_in(header):
    return set(re.findall(r"\w+", re.sub("//.*", "", header.read_text())))


def test_each_released_header_alone_brings_in_its_names(prefix):
    """To compile them one by one would take minutes, so they are only preprocessed."""
    includes, names = {}, {}
    for paragraph in DECLARATIONS.split("\n\n"):
        header, *includes[paragraph.split()[1]] = paragraph.splitlines()[0].split()[1:]
        names[header] = set(re.findall(r"^name (?:\w+::)?(\w+)$", paragraph, re.M))
    assert len(names) == 110
    compiler = [cached("CMAKE_CXX_COMPILER"), "-std=c++20", f"-I{prefix}/include"]
    # Reading the libraries' headers would take most of the time, so -MG only lists them.
    compiler += ["-nostdinc", "-M", "-MG", "-DPETSC_VERSION_LT(...)=0", "-xc++", "-"]
    for header in names:
        reached = [header]
        for known in reached:
            reached += [other for other in includes[known] if other not in reached]
        rule = succeed(*compiler, input=f'#include "ddesem/{header}"\n')
        assert not re.findall(r"\s(ddesem/\S+)", rule), "these are not installed"
        read = re.findall(r"/include/(ddesem/\S+)", rule)
        words = set().union(*(words_in(prefix / "include" / file) for file in read))
        assert set().union(*(names[other] for other in reached)) - words == set(), header


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="needs Debian's dpkg-dev")
def test_debian_package_has_what_it_needs(ddesem, tmp_path):
    succeed("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    [package] = tmp_path.glob("ddesem_*.deb")
    depends = succeed("dpkg-deb", "--field", package, "Depends")
    libraries = re.findall(r'^ +"(\w+)>=', (ROOT / "pyproject.toml").read_text(), re.M)
    assert "h5py" in libraries
    for name in ["libpetsc-real", "libhdf5-openmpi", "libboost-program-options", "openmpi-bin",
                 *(f"python3-{library}" for library in libraries)]:
        assert name in depends

    succeed("dpkg-deb", "--extract", package, tmp_path / "root")
    usr = tmp_path / "root/usr"
    run_example(ddesem, usr)
    [results] = tmp_path.glob("*.h5")
    environment = os.environ | {"PYTHONPATH": str(usr / "lib/python3/dist-packages")}
    succeed(sys.executable, usr / "bin/ddesem-post", "report", results, "-o", "page.html",
            cwd=tmp_path, env=environment)
    assert "y(t - tau)" in (tmp_path / "page.html").read_text()
