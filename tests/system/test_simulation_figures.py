"""Tables and figures of time series, from simulations whose solutions are known exactly."""

import csv

import numpy as np
import pytest
from matplotlib.figure import Figure

from ddesem import Simulation, plots, simulation_figures
from ddesem.cli import main

# The solution is a*sin(t) until the last term makes it blow up, which it does only for a = 6.
WAVES = """
[equations]
y' = -y(t - pi/2) + max(a - 5, 0)*y^2
[start]
history = a*sin(t)
[sweep]
a = 1:6
[simulation]
times = 0:0.05:20
"""


@pytest.fixture(scope="module")
def waves(module_ddesem):
    module_ddesem.call("simulate", module_ddesem.run_file(WAVES), "-o", "waves.h5", status=None)
    return module_ddesem.folder / "waves.h5"


@pytest.fixture
def post(waves, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(command, *words, status=0):
        assert main([command, str(waves), *words]) == status
        return "".join(capsys.readouterr())

    return call


def test_the_table_has_each_run_with_its_extremes(post):
    rows = list(csv.DictReader(post("table", "--csv").splitlines()))
    assert [row["status"] for row in rows] == ["complete"] * 5 + ["unbounded"]
    assert [float(row["max_y"]) for row in rows[:5]] == pytest.approx([1, 2, 3, 4, 5], rel=1e-3)
    assert float(rows[4]["last_time"]) == 20 > float(rows[5]["last_time"])
    assert "a takes the values 1, 2" in post("table", "--where", "a=7", status=2)


def test_export_writes_the_series(post):
    post("export", "--where", "a=2", "-o", "series.csv")
    series = np.genfromtxt("series.csv", delimiter=",", names=True)
    assert len(series) == 401
    assert series["y"] == pytest.approx(2 * np.sin(series["t"]), abs=1e-6)
    assert "CSV" in post("export", "-o", "series.mat", status=2)


def test_the_delay_portrait_of_a_sine_is_a_circle(waves):
    with Simulation(waves) as simulation:
        ax = plots.delay_portrait(simulation.series(a=3), np.pi / 2, Figure().subplots())
    assert np.hypot(*ax.lines[0].get_data()) == pytest.approx(3, rel=1e-5)


def test_extrema_are_found_between_the_samples(waves):
    with Simulation(waves) as simulation:
        choices = simulation_figures.Choices(simulation.runs)
        ((_, figure),) = simulation_figures.make_figures(simulation, choices, ["extrema"])
    a, extrema = figure.axes[0].lines[0].get_data()
    assert set(a) == {1, 2, 3, 4, 5}
    assert np.abs(extrema) == pytest.approx(a, rel=1e-6)


def test_the_report_has_the_figures_and_the_run_that_blew_up(post, tmp_path):
    post("report")
    page = (tmp_path / "waves.html").read_text("utf-8")
    assert page.count("<figure>") == 3 and "1 unbounded" in page
    assert "too long" in post("figures", "--lag", "30", "--only", "portrait", status=2)
