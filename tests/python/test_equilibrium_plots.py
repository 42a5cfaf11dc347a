"""Tables and figures of equilibria, from a curve that is known exactly."""

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure

import ddesem
import synthetic
from ddesem import storage


def add_group(file, group, tau, b, state, **more):
    family = np.unique(b, return_inverse=True)[1]
    columns = {"family": family, "curve": family, "parameters/tau": tau, "parameters/b": b,
               "state": np.reshape(state, (-1, 1)), **more}
    for name, values in columns.items():
        file[f"{group}/{name}"] = values


@pytest.fixture
def fold(post):
    """Equilibria y = ±sqrt(tau - b) with the root -2y, at tau = 1, 2, 5 and b = 1, 3, and no case.

    Those at tau = 1 are left out, apart from one whose roots are not known.
    """
    synthetic.write("a.h5", {"tau": [1.0], "b": [1.0]}, profiles=False)
    with h5py.File("a.h5", "r+") as file:
        for name, dataset in storage.datasets(file, "cases").items():
            empty = dataset[:0]
            del file[f"cases/{name}"]
            file[f"cases/{name}"] = empty
        file["families/parameters/tau"], file["families/parameters/b"] = [np.nan] * 2, [1.0, 3.0]
        for name in ("failure", "notes", "endings"):
            file[f"families/{name}"] = np.zeros(2, "S1")
        y, b = np.tile(np.linspace(-2, 2, 21), 2), np.repeat([1.0, 3.0], 21)
        add_group(file, "equilibrium_branch", y**2 + b, b, y, unstable=(y < 0).astype("i4"))
        b = np.array([1.0, 3.0])
        add_group(file, "equilibrium_bifurcations", b, b, [0.0, 0.0], type=np.array([b"fold"] * 2))
        tau, b = np.array([1.0, 2, 2, 5, 5, 5]), np.array([1.0, 1, 1, 1, 1, 3])
        y = np.array([0, -1, 1, -2, 2, -1]) * np.array([1, 1, 1, 1, 1, 2**0.5])
        roots = np.column_stack([np.where(y == 0, np.nan, -2 * y), np.full(6, np.nan)])
        add_group(file, "equilibria", tau, b, y, roots_re=roots, roots_im=0 * roots,
                  unstable=np.array([-1, 1, 0, 1, 0, 1], "i4"))
    return ddesem.open("a.h5")


def test_equilibria_turn_dashed_at_their_fold(fold):
    ax = ddesem.plots.bifurcation_diagram(fold, Figure().subplots(), families=[0])
    unstable, stable = (line for line in ax.lines if line.get_linestyle() != "None")
    assert (unstable.get_linestyle(), stable.get_linestyle()) == ("--", "-")
    assert stable.get_xydata()[[0, -1]] == pytest.approx(np.array([[1, 0], [5, 2]]))
    tau, y = unstable.get_data()
    assert tau == pytest.approx(1 + y**2, abs=0.02)
    assert [(label.get_text(), label.xy) for label in ax.texts] == [("F", (1, 0))]


def test_a_chart_shows_the_most_stable_equilibrium_of_each_cell(fold):
    for column, cells in (("unstable", [None, 0, 0, None, None, 1]),
                          ("growth", [None, -2, -4, None, None, 2 * 2**0.5])):
        ax = ddesem.plots.stability_chart(fold, ax=Figure().subplots(), column=column)
        assert ax.collections[0].get_array().ravel().tolist() == cells


def test_roots_leave_out_those_that_are_missing(fold):
    assert fold.roots(3).tolist() == [4]
    assert fold.roots(0).size == 0
    with pytest.raises(ddesem.InputError, match="no equilibrium 6; it has 6"):
        fold.roots(6)


def test_unstable_roots_are_filled():
    ax = ddesem.plots.roots([1 + 2j, 1 - 2j, -3], Figure().subplots())
    hollow, filled = ax.lines[1:]
    assert hollow.get_markerfacecolor() == "none" and hollow.get_xydata().tolist() == [[-3, 0]]
    assert filled.get_markerfacecolor() != "none" and len(filled.get_xdata()) == 2


def test_without_cases_the_commands_take_the_equilibria(post, fold):
    equilibria, points = post("table", "a.h5", "--where", "b=3").split("\n\n")
    assert equilibria.splitlines()[1].split()[:4] == ["5.0", "3.0", "-1.41421356237", "1"]
    assert len(equilibria.splitlines()) == 2 and points.count("fold") == 1
    assert "b takes the values 1, 3" in post("table", "a.h5", "--where", "b=2", status=2)
    assert "table of equilibria" in post("export", "a.h5", "-o", "a.csv")
    drawn = post("figures", "a.h5").split()[1::2]
    assert drawn == [f"a/a-{name}.png" for name in ("bifurcation", "roots", "chart")]
    post("report", "a.h5")
    with open("a.html", encoding="utf-8") as page:
        assert "6 equilibria" in page.read()
