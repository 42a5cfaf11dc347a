"""The Python package on the program's own files. Reference values are from an independent NumPy
collocation code, from DDE-Biftool and from Knut."""

import os
import re
from pathlib import Path

import h5py
import numpy as np
import pytest

import ddesem as package
from ddesem import cli, figures
from reference import MACKEY_GLASS, MACKEY_GLASS_PERIOD as PERIOD

SHARED = Path(__file__).resolve().parents[3] / "shared" / "reference"


def post(*arguments, status=0):
    assert cli.main([str(argument) for argument in arguments]) == status


def experiment(program, name):
    program.run(program.root / "runs" / f"{name}.ini")
    return package.open(program.folder / f"{name}.h5")


def draw(results, *names):
    return dict(figures.make_figures(results, figures.Choices(results.cases), names))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_first_experiment_has_the_papers_panels(ddesem):
    results = experiment(ddesem, "mackey_glass")
    drawn = draw(results, "profiles", "convergence", "condition", "circle_map")
    assert list(drawn) == ["profiles", "convergence", "condition"]
    assert drawn["profiles"].axes[0].get_title() == "L = 11, m = 4"
    assert legend(drawn["convergence"].axes[0])[:4] == [
        "L = 1,  η = 0.29", "L = 2,  η = 0.49", "L = 5,  η = 1.13", "L = 10,  η = 1.65"]

    orbit, t = results.orbit(), np.linspace(-3, 7, 1001)
    delayed = orbit(t - 1, scaled=False)
    assert orbit.derivative(t, scaled=False) == pytest.approx(
        2 * delayed / (1 + delayed**10) - orbit(t, scaled=False), abs=1e-11)
    errors = package.errors_against_finest(results, results.select(L=5, err=slice(1e-10, 1e-3)))
    assert len(errors) > 10 and (errors["error"] / errors["error_bound"]).between(1e-3, 1).all()


def test_the_second_experiment_has_the_papers_panels(ddesem):
    results = experiment(ddesem, "quadratic")
    points = package.CircleMap(results.orbit(tau=0.95)).periodic_points()
    assert points.period == 5
    assert points.unstable == pytest.approx([0.0787, 0.7607, 0.8521, 0.9031, 0.9535], abs=6e-5)
    assert sorted(points.slopes) == pytest.approx([0.246] * 5 + [2.72] * 5, rel=3e-3)
    circle = package.CircleMap(results.orbit(tau=1.1))
    assert circle.periodic_points() is None
    # n steps of an invertible circle map advance by n times its rotation number, to within 1.
    assert circle.rotation_number() == pytest.approx(circle.lift(0, 3000) / 3000, abs=1 / 3000)

    drawn = draw(results, "profiles", "convergence", "circle_map")
    assert drawn["profiles"].axes[0].get_title() == "L = 12, m = 5"
    assert [ax.get_title() for ax in drawn["convergence"].axes] == ["τ = 0.95", "τ = 1.1"]
    assert legend(drawn["circle_map"].axes[1]) == ["5 unstable", "5 stable"]


def test_quad_precision_reaches_python_and_the_table(ddesem, capsys):
    ddesem.run(ddesem.root / "runs" / "open_question.ini", "-o", "run.h5", "--sweep.tau=0.95",
               "--mesh.L=20", "--mesh.m=20, 40, 60, 72")
    post("table", ddesem.output, "--where", "m=72", "--columns", "tau,period")
    tau, period = capsys.readouterr().out.split()[2:]
    assert tau == "0.95" and period.startswith("14.061906921566904462013") and len(period) > 30

    results = package.open(ddesem.output)
    assert results.cases["err"][:3].tolist() == pytest.approx([1e-6, 8e-12, 5e-17], rel=0.2, abs=0)
    orbit = results.orbit()
    y, slope = (orbit.precise("12.5", order, scaled=False)[0] for order in (0, 1))
    assert abs(slope + orbit.precise((1155 - 100 * (y + y**2)) / 100, scaled=False)[0]) < 1e-18
    errors = package.errors_against_finest(results)
    assert errors["m"].tolist() == [20, 40, 60]
    assert (errors["error"] / errors["err"]).between(1, 100).all()


def test_run_takes_text_overrides_and_ranks(ddesem, monkeypatch):
    monkeypatch.chdir(ddesem.folder)
    results = package.run(MACKEY_GLASS, ranks=2, program=ddesem.path, overrides={
        "sweep.tau": np.array([0.6, 1]), "mesh.L": 10, "mesh.m": range(14, 16),
        "solver.condition": False})
    assert results.counts() == {"converged": 4} and results.cases["condition"].isna().all()
    assert results.orbit(tau=1).period == pytest.approx(PERIOD, abs=1e-11)
    assert ddesem.files() == []


def test_run_raises_the_programs_message(ddesem, monkeypatch):
    monkeypatch.chdir(ddesem.folder)
    monkeypatch.setenv("DDESEM", str(ddesem.path))
    with pytest.raises(package.InputError, match=r"<text>:2:\d+: unknown name 'tua'.*'tau'\?$"):
        package.run(MACKEY_GLASS.replace("tau", "tua", 1) + "[sweep]\ntau = 1", ranks=2)
    with pytest.raises(package.RunError, match="Hopf") as failure:
        package.run("[equations]\ny' = -2*y + y(t - tau)\n[sweep]\ntau = 1")
    assert failure.value.status == 1
    monkeypatch.setenv("DDESEM", "missing/ddesem")
    with pytest.raises(package.RunError, match=r"missing/ddesem \(from \$DDESEM\)"):
        package.run(MACKEY_GLASS)
    assert ddesem.files() == []


def test_the_example_in_the_manual_runs(ddesem, monkeypatch, capsys):
    monkeypatch.chdir(ddesem.folder)
    monkeypatch.setenv("DDESEM", str(ddesem.path))
    monkeypatch.setenv("MPLBACKEND", "agg")
    manual = (ddesem.root / "docs" / "python.md").read_text()
    exec(re.search(r"```python\n(.*?)```", manual, re.S)[1], {})
    assert "3.116544" in capsys.readouterr().out and ddesem.files() == ["orbit.png"]


def test_a_running_job_shows_only_whole_cases(ddesem):
    job = ddesem.start(MACKEY_GLASS + "[sweep]\ntau = 1\n[mesh]\nL = 20:400\nm = 12:40")
    job.wait_until(lambda: ddesem.output.exists()
                   and "converged" in package.open(ddesem.output).counts())
    results = package.open(ddesem.output)
    done = results.select(status="converged")
    assert set(results.counts()) == {"pending", "converged"} and job.process.poll() is None
    assert done["period"].to_numpy() == pytest.approx(PERIOD, abs=1e-10)
    assert results.select(status="pending")["period"].isna().all()
    assert results.orbit()(np.linspace(0, 1, 10001)).max() == pytest.approx(1.211372012, abs=1e-7)


SWEEP = MACKEY_GLASS + "[sweep]\ntau = 0.3, 0.6, 1\n[mesh]\n"


def shard_files(program, text, count):
    source = program.folder / program.run_file(text)
    jobs = [program.start(source, "--shard", f"{i}/{count}") for i in range(1, count + 1)]
    for job in jobs:
        job.wait()
    return [program.folder / f"run.shard-{i}-of-{count}.h5" for i in range(1, count + 1)]


def assert_same(datasets, expected):
    assert datasets.keys() == expected.keys()
    for name in expected.keys() - {"cases/seconds"}:
        assert datasets[name].dtype == expected[name].dtype, name
        assert datasets[name].tobytes() == expected[name].tobytes(), name


@pytest.mark.parametrize("mesh, count", [("tolerance = 1e-8", 4),
                                         ("L = 5\nm = 6, 9\n[output]\nprofiles = no", 2)])
def test_merged_shards_equal_a_single_run(ddesem, mesh, count):
    post("merge", *reversed(shard_files(ddesem, SWEEP + mesh, count)))
    assert_same(ddesem.datasets(), ddesem.solve(SWEEP + mesh))


def test_merge_names_what_is_wrong_and_resume_mends_damage(ddesem, capsys):
    text = SWEEP + "L = 4, 5\nm = 6, 9"
    shards, expected = shard_files(ddesem, text, 3), ddesem.solve(text)
    ddesem.run(text, "--mesh.m=6, 8", "--shard", "3/3", "-o", "other.h5")
    for paths, message in [(shards[:1], "shards 2-3 of 3 are missing"),
                           (shards + shards[:1], "are both shard 1"),
                           (shards[:2] + [ddesem.folder / "other.h5"], "'mesh.m = 6, 9' where")]:
        post("merge", *paths, status=2)
        assert message in capsys.readouterr().err and not ddesem.output.exists()

    with h5py.File(shards[1], "r+") as file:
        file["cases/period"][file["cases/status"][:].tolist().index(1)] = 1.0
    assert package.merge(shards, ddesem.output) == {"pending": 1, "converged": 7, "no_orbit": 4}
    ddesem.run(text, "--resume")
    assert_same(ddesem.datasets(), expected)

    os.truncate(ddesem.output, ddesem.output.stat().st_size - 8)
    assert package.open(ddesem.output).counts()["converged"] >= 7


def period_from(program, start):
    text = MACKEY_GLASS.replace("equilibrium = 1", f"from = file\nfile = {start}")
    return program.solve(text + "[parameters]\ntau = 1")["cases/period"]


@pytest.mark.skipif(not SHARED.exists(), reason=f"{SHARED} is absent")
@pytest.mark.parametrize("name", ["biftool_psol.mat", "biftool_branch.mat"])
def test_files_of_dde_biftool_start_a_run(ddesem, name):
    post("import", SHARED / name, "-o", ddesem.folder / "start.csv")
    assert period_from(ddesem, "start.csv") == pytest.approx([PERIOD], abs=1e-10)


def test_an_orbit_survives_export_and_import(ddesem, monkeypatch):
    monkeypatch.chdir(ddesem.folder)
    ddesem.run(SWEEP + "L = 6\nm = 5")
    post("export", "run.h5", "-o", "branch.mat")
    post("import", "branch.mat", "--near", 1)
    assert period_from(ddesem, "branch.csv") == pytest.approx([PERIOD], abs=1e-10)


def test_a_truncated_file_with_thousands_of_names_opens(ddesem):
    names = "".join(f"p{k} = 0\n" for k in range(4001))
    ddesem.run(f"{MACKEY_GLASS}[parameters]\ntau = 0.5\n{names}[mesh]\nL = 60\nm = 5, 6\n")
    assert ddesem.output.read_bytes()[8] == 2  # The version of HDF5's superblock.
    os.truncate(ddesem.output, ddesem.output.stat().st_size - 100)
    with package.open(ddesem.output) as results:
        assert results.is_truncated and results.finished.tolist() == [True, False]
