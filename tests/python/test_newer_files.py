"""Files with columns, groups and branches that the package has never heard of."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure

import ddesem
import synthetic

RELEASED = Path(__file__).parent / "format_1" / "mackey_glass.h5"
LONG = "a message of some length, " * 20


def add_group(path, group, columns):
    with h5py.File(path, "r+") as file:
        for name, values in columns.items():
            file[f"{group}/{name}"] = values


def test_new_datasets_and_groups_become_columns_and_tables(post):
    synthetic.write("a.h5", {"tau": [1.0, 2.0], "angle": [3.0]}, variables=("u", "v"), columns={
        "radius": [0.5, 0.25], "shift": [[0, 1.5], [2, 0]], "wide": np.arange(6).reshape(2, 3),
        "label": np.array([b"one", b"two"]), "message": np.array([b"", LONG.encode()])})
    add_group("a.h5", "steady_states", {
        "parameters/tau": [1.0], "parameters/angle": [3.0], "angle": [0.7], "state": [[4.0, 5]],
        "roots_re": [[-1.0, -1]], "roots_im": [[2.0, -2]], "cube": np.zeros((1, 2, 2)),
        "note": np.array(["τ"], dtype=h5py.string_dtype())})
    results = ddesem.open("a.h5")
    names = ["radius", "shift_u", "shift_v", "wide_3", "label", "message", "parameters/angle"]
    assert results.cases.loc[1, names].tolist() == [0.25, 2, 0, 5, "two", LONG, 3]
    assert results.table("steady_states").loc[0].to_dict() == {
        "tau": 1, "parameters/angle": 3, "angle": 0.7, "state_u": 4, "state_v": 5,
        "root_1": -1 + 2j, "root_2": -1 - 2j, "note": "τ"}

    assert all(word in post("table", "a.h5") for word in ("shift_v", "Steady states", "-1+2j"))
    assert "root_2_im" in post("table", "a.h5", "--show", "steady_states", "--csv")
    assert "did you mean 'steady_states'" in post("table", "a.h5", "--show", "steady_state",
                                                  status=2)
    post("report", "a.h5")
    assert all(word in Path("a.html").read_text() for word in ("shift_v", "state_u", LONG))


def test_shards_with_different_columns_and_widths_are_joined_whole(tmp_path):
    def shard(index, settings="a = 1\n", run_file="", **columns):
        return synthetic.write(
            tmp_path / f"{index}.h5", {"tau": [1.0 * index]},
            columns={"case": [index - 1], **columns},
            attributes={"shard_index": index, "shard_count": 2, "total_cases": 2,
                        "settings": settings, "run_file": run_file})

    for settings, run_file in ("a = 2\n", ""), ("a = 1\nnew = 2\n", "new = 2"):
        with pytest.raises(ddesem.InputError, match="not shards of one sweep"):
            ddesem.merge([shard(1), shard(2, settings, run_file)], tmp_path / "all.h5")
    shards = [shard(1), shard(2, "a = 1\nnew = 0\n", message=np.array([LONG.encode()]),
                              shift=[[1.0, 2]], branch_id=[0])]
    add_group(shards[1], "curves", {"angle": [0.1, 0.2, 0.3]})
    assert ddesem.merge(shards, tmp_path / "all.h5") == {"converged": 2}
    results = ddesem.open(tmp_path / "all.h5", verify=True)
    assert results.counts() == {"converged": 2}
    assert results.cases["message"].tolist() == ["", LONG]
    assert results.cases["shift_2"].tolist() == pytest.approx([np.nan, 2], nan_ok=True)
    assert results.file["cases/branch_id"][:].tolist() == [0, 0]
    assert results.table("curves")["angle"].tolist() == [0.1, 0.2, 0.3]


def test_whole_messages_are_shown_and_joined(post):
    wholes = [f"at {case}.5e-3 {LONG}" for case in range(2)] + [LONG]
    for case, whole in enumerate(wholes):
        synthetic.write(
            f"{case}.h5", {"tau": [1.0 + case]},
            columns={"case": [case], "message": np.array([whole[:93] + "..."], "S96")},
            attributes={"shard_index": case + 1, "shard_count": 3, "total_cases": 3,
                        "settings": ""})
        add_group(f"{case}.h5", "messages",
                  {"case": [case, -1, -1], "text": np.array([whole, "", ""], "S1024")})
    assert ddesem.open("1.h5").cases["message"].tolist() == [wholes[1]]
    post("merge", "2.h5", "1.h5", "0.h5", "-o", "all.h5")
    results = ddesem.open("all.h5")
    assert results.file["messages/case"][:].tolist() == [0, 2, -1]
    assert results.cases["message"].tolist() == [wholes[0], wholes[1][:93] + "...", LONG]
    assert results.table("messages")["text"].tolist() == [wholes[0], LONG]


def test_a_released_file_gets_the_identities_of_its_branches():
    results = ddesem.open(RELEASED)
    assert results.branches[["family", "parent"]].values.tolist() == [[0, -1], [0, 0]]
    assert results.branches.at[1, "origin"] == "period_doubling"
    for table in results.branch, results.bifurcations, results.select(status="converged"):
        assert table["branch_id"].tolist() == table["branch"].tolist()
    assert results.select(status="no_orbit")["branch_id"].tolist() == [-1]
    assert results.orbit_columns == ["tau", "branch", "crossing"]


@pytest.fixture
def rivals(post):
    """Two branches without doublings that both meet tau = 1, 2 and 3: T = 2 + tau and 12 + tau."""
    tau, ids = np.tile([1.0, 2, 3], 2), np.repeat([0, 1], 3)
    period = 2 + tau + 10 * ids
    synthetic.write("a.h5", {"tau": list(tau)}, columns={"branch_id": ids, "period": period})
    peak = tau[:, None] / np.sqrt(1.25)
    add_group("a.h5", "branch", {
        "family": 0 * ids, "branch": 0 * ids, "branch_id": ids, "parameters/tau": tau,
        "period": period, "min": -peak, "max": peak, "unstable": 0 * ids})
    add_group("a.h5", "branches", {"family": [0, 0], "parent": [-1, -1],
                                   "origin": np.array([b"hopf", b"simulation"])})
    return ddesem.open("a.h5")


def test_no_line_joins_two_branches(rivals):
    ax = ddesem.plots.bifurcation_diagram(rivals, Figure().subplots(), "period")
    offsets = [line.get_ydata() - line.get_xdata() for line in ax.lines]
    assert offsets == [pytest.approx(2), pytest.approx(12)]
    assert ax.lines[0].get_color() != ax.lines[1].get_color()


def test_the_orbits_of_two_branches_are_not_taken_for_one(post, rivals):
    assert rivals.branches["origin"].tolist() == ["hopf", "simulation"]
    with pytest.raises(ddesem.InputError, match="2 different orbits match; select by branch_id"):
        rivals.orbit(tau=2)
    assert rivals.orbit(tau=2, branch_id=1).period == 14
    assert "branch_id" in post("table", "a.h5").splitlines()[0]
    assert "--where branch_id=0" in post("export", "a.h5", "-o", "b.mat", status=2)
    assert "branch of 3 points" in post("export", "a.h5", "-o", "b.mat", "--where", "branch_id=1")
    assert "a-sweep.png" in post("figures", "a.h5", "--only", "profiles,sweep")
