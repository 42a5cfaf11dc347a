"""What `cmake --install` and CPack make of the build. tests/install.sh has the slower checks."""

import os
import re
import shutil
import sys

import pytest
from test_build import BUILD, ROOT, check_first_experiment, run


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


def test_another_project_builds_the_cpp_example(ddesem, prefix, tmp_path):
    example = prefix / "share/ddesem/examples/cpp_model"
    build = tmp_path / "with a space"
    succeed("cmake", "-S", example, "-B", build, f"-DCMAKE_PREFIX_PATH={prefix}")
    succeed("cmake", "--build", build)
    ddesem.path = build / "cpp_model"
    periods = ddesem.solve(example / "cpp_model.ini")["cases/period"]
    assert periods[-1] == pytest.approx(4, abs=1e-9)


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
