"""Bifurcation diagrams, multipliers and maps, drawn from a branch that is known exactly."""

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure

import ddesem
import synthetic


def add_points(file, group, s, **more):
    """The curve tau = 2 - (s - 1)^2 with amplitude s: a Hopf point at s = 0, a fold at s = 1."""
    columns = {"family": np.zeros(len(s), "i8"), "branch": np.zeros(len(s), "i4"),
               "parameters/tau": 2 - (s - 1)**2, "period": 3 + s, "min": -s[:, None],
               "max": s[:, None], **more}
    for name, values in columns.items():
        file[f"{group}/{name}"] = values


@pytest.fixture
def folded(post):
    """The branch, and one case that lies off it and must not bend it."""
    synthetic.write("a.h5", {"tau": [1.5]}, columns={
        "multipliers_re": [[6.5e10, 1, 0.3, 0.3, np.nan]], "unstable": np.array([1], "i4"),
        "multipliers_im": [[0, 0, 0.4, -0.4, np.nan]]})
    with h5py.File("a.h5", "r+") as file:
        s = np.arange(0.05, 2, 0.15)
        add_points(file, "branch", s, unstable=(s > 1).astype("i4"))
        add_points(file, "bifurcations", np.array([0.0, 1]), type=np.array([b"hopf", b"fold"]))
    return ddesem.open("a.h5")


def test_the_line_turns_dashed_exactly_at_the_fold(folded):
    ax = ddesem.plots.bifurcation_diagram(folded, Figure().subplots(), "period")
    stable, unstable = (line for line in ax.lines if line.get_linestyle() != "None")
    assert (stable.get_linestyle(), unstable.get_linestyle()) == ("-", "--")
    assert stable.get_xydata()[[0, -1]] == pytest.approx(np.array([[1, 3], [2, 4]]))
    assert unstable.get_xydata()[0] == pytest.approx([2, 4])
    tau, period = unstable.get_data()
    assert tau == pytest.approx(2 - (period - 4)**2, abs=2e-3)
    assert [(label.get_text(), label.xy) for label in ax.texts] == [("H", (1, 3)), ("F", (2, 4))]


def test_a_homoclinic_end_has_its_saddle_and_no_place_among_periods(post):
    synthetic.write("a.h5", {"tau": [1.5]})
    with h5py.File("a.h5", "r+") as file:
        s = np.arange(0.05, 1, 0.15)
        add_points(file, "branch", s, unstable=np.zeros(len(s), "i4"))
        add_points(file, "bifurcations", np.array([0.0, 1]), saddle=[[np.nan], [-1.0]],
                   type=np.array([b"hopf", b"homoclinic"]))
    results = ddesem.open("a.h5")
    assert results.bifurcations["saddle_y"].iloc[1] == -1
    for quantity, labels in [("y", {"H": 1, "HC": 2}), ("period", {"H": 1})]:
        ax = ddesem.plots.bifurcation_diagram(results, Figure().subplots(), quantity)
        assert {label.get_text(): label.xy[0] for label in ax.texts} == labels


def test_orbits_with_too_many_multipliers_to_count_are_unstable(post):
    synthetic.write("a.h5", {"tau": [1.5]}, columns={"unstable": np.array([-2], "i4")})
    with h5py.File("a.h5", "r+") as file:
        s = np.arange(0.05, 2, 0.15)
        add_points(file, "branch", s, unstable=np.where(s > 1, -2, 0).astype("i4"))
    ax = ddesem.plots.bifurcation_diagram(ddesem.open("a.h5"), Figure().subplots(), "period")
    assert [line.get_linestyle() for line in ax.lines[:2]] == ["-", "--"]
    assert post("table", "a.h5").split()[-1] == "many"


def test_a_branch_without_multipliers_does_not_look_stable(post):
    synthetic.write("a.h5", {"tau": [1.5]})
    with h5py.File("a.h5", "r+") as file:
        s = np.arange(0.05, 2, 0.15)
        add_points(file, "branch", s, unstable=np.full(len(s), -1, "i4"))
    ax = ddesem.plots.bifurcation_diagram(ddesem.open("a.h5"), Figure().subplots(), "period")
    assert [line.get_linestyle() for line in ax.lines] == [":"]
    assert [text.get_text() for text in ax.get_legend().texts] == ["stability not known"]


def test_a_huge_multiplier_does_not_shrink_the_unit_circle(folded):
    ax = ddesem.plots.multipliers(folded.multipliers(0), Figure().subplots())
    assert ax.lines[1].get_xydata().tolist() == [[1, 0], [0.3, 0.4], [0.3, -0.4]]
    assert ax.get_xlim()[1] < 2 and ax.texts[-1].get_text().endswith("|μ| = 6.5e+10")


def test_the_commands_show_stability(post, folded):
    cases, bifurcations = post("table", "a.h5").split("\n\n")
    assert cases.split()[-4:] == ["1", "6.5e+10", "1", "0.3+0.4j"]
    assert bifurcations.splitlines()[3].split()[:3] == ["2.0", "fold", "4.0"]
    assert "a-bifurcation.png" in post("figures", "a.h5", "--only", "bifurcation,multipliers")


def test_a_map_puts_each_case_in_its_cell(tmp_path):
    path = synthetic.write(tmp_path / "a.h5", {"tau": [3, 1, 2], "b": [6, 5]}, columns={
        "status": np.array([1, 1, 1, 3, 1, 1], "i1"),
        "unstable": np.array([2, 0, 0, -1, 0, -2], "i4")})
    results = ddesem.open(path)
    for column, cells in (("period", [3, 4, None, 3, 4, 5]), ("unstable", [0, 1, None, 0, 0, 1])):
        ax = ddesem.plots.parameter_map(results, ax=Figure().subplots(), column=column)
        assert ax.collections[0].get_array().ravel().tolist() == cells
