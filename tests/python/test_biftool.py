"""Points and branches to and from the .mat files of DDE-Biftool."""

import numpy as np
import pandas as pd
import pytest
from scipy import io

import synthetic

FIELDS = ("kind", "parameter", "mesh", "degree", "profile", "period")


def point(**changes):
    """Two variables on two uneven intervals, each a polynomial of degree 3 or less."""
    mesh = np.append(np.linspace(0, 0.4, 4)[:-1], np.linspace(0.4, 1, 4))
    return {"kind": "psol", "parameter": [7.0, 1.5], "mesh": mesh, "degree": 3.0,
            "profile": shape(mesh), "period": 4.0, **changes}


def shape(t):
    return np.array([t * (1 - t), t * (1 - t) * (t - 0.3)])


def branch(*points, free=2.0):
    structs = np.array([tuple(p[name] for name in FIELDS) for p in points],
                       dtype=[(name, object) for name in FIELDS])
    return {"parameter": {"free": free}, "point": structs}


def read(path):
    return pd.read_csv(path, comment="#")


@pytest.mark.parametrize("changes", [{}, {"mesh": [], "profile": shape(np.linspace(0, 1, 7))}])
def test_a_point_becomes_dense_samples_of_its_polynomial(post, changes):
    io.savemat("p.mat", {"orbit": point(**changes), "note": "text", "x": np.eye(2)})
    assert "period 4.0 and parameter [7.0 1.5]" in post("import", "p.mat", "--variables", "u,v")
    table = read("p.csv")
    assert list(table) == ["t", "u", "v"] and table["t"].iloc[[0, -1]].tolist() == [0, 4]
    assert np.diff(table["t"]).max() < 0.005
    assert table[["u", "v"]].to_numpy().T == pytest.approx(shape(table["t"] / 4), abs=1e-14)


@pytest.mark.parametrize("options, period", [
    ([], 6), (["--point", 2], 5), (["--near", 1.62], 5), (["--near", "1=100"], 6),
    (["--near", 0], 5)])
def test_a_point_of_a_branch_is_chosen_by_number_or_value(post, options, period):
    flat = point(profile=np.ones((2, 7)))
    io.savemat("b.mat", {"b": branch(flat, point(period=5.0, parameter=[7, 1.6]),
                                     point(period=6.0, parameter=[8, 1.7]), flat)})
    post("import", "b.mat", *options)
    assert read("b.csv")["t"].iloc[-1] == period


@pytest.mark.parametrize("contents, options, message", [
    ({"a": point(), "b": point()}, [], "holds a, b; choose one with --name"),
    ({"a": point()}, ["--name", "c"], "choose from a"),
    ({"a": point(kind="stst")}, [], "no DDE-Biftool point of kind 'psol'"),
    ({"a": point()}, ["--point", 0], "numbered from 1 to 1"),
    ({"a": point()}, ["--near", 1], "say which one is meant"),
    ({"a": point()}, ["--variables", "u"], "needs 2 distinct names"),
    ({"a": point(profile=np.ones((2, 7)))}, [], "zero amplitude"),
    ({"a": point(degree=4.0)}, [], "7 columns, which is not L*4 + 1"),
    ({"a": point(period=-1.0)}, [], "period is not one positive number"),
    ({"a": point(profile="text")}, [], "profile does not consist of finite real numbers"),
    ({"a": point(mesh=np.zeros(7))}, [], "mesh does not rise from 0 to 1")])
def test_what_cannot_start_a_run_is_refused(post, contents, options, message):
    io.savemat("p.mat", contents)
    assert message in post("import", "p.mat", *options, status=2)


@pytest.mark.parametrize("m, second_point", [(10, 0.1), (11, np.sin(np.pi / 22)**2)])
def test_an_exported_point_has_the_shapes_and_points_of_dde_biftool(post, m, second_point):
    synthetic.write("a.h5", {"tau": [1.5], "b": [2.0]}, L=(10,), m=(m,), variables=("x", "y"))
    post("export", "a.h5", "-o", "a.mat", "--parameters", "b,tau")
    psol = io.loadmat("a.mat")["psol"][0, 0]
    assert psol["kind"] == "psol" and psol["parameter"].tolist() == [[2, 1.5]]
    assert (psol["degree"].dtype, psol["degree"], psol["period"]) == (float, m, 3.5)
    assert psol["mesh"].shape == (1, 10 * m + 1) and psol["mesh"][0, -1] == 1
    assert psol["mesh"][0, 1] == pytest.approx(second_point / 10)
    assert psol["profile"].T == pytest.approx(synthetic.wave(psol["mesh"][0], 1.5, 2), abs=1e-7)


def test_an_exported_branch_has_the_finest_cases_in_order(post):
    synthetic.write("a.h5", {"tau": [3.0, 1.0, 2.0], "b": [5.0, 6.0]}, m=(4, 9))
    assert "--where b=5" in post("export", "a.h5", "-o", "a.mat", status=2)
    post("export", "a.h5", "-o", "a.mat", "--where", "b=6", "--parameters", "b,tau")
    saved = io.loadmat("a.mat", simplify_cells=True)
    assert [(*p["parameter"], p["degree"]) for p in saved["branch"]["point"]] == [
        (6, 1, 9), (6, 2, 9), (6, 3, 9)]
    assert saved["branch"]["parameter"]["free"] == 2
    assert list(saved["parameter_names"]) == ["b", "tau"]
    assert "point 2 of 3 in branch: period 4.0" in post("import", "a.mat", "--near", 2.1)
