"""Multipliers, bifurcations and doubled branches, through the program and however it is run."""

import numpy as np
import pytest

from reference import MACKEY_GLASS

TEXT = MACKEY_GLASS + """
[sweep]
tau = 1, 1.2, 1.4, 1.5
[branch]
doublings = 1
[mesh]
L = 10, 60
m = 10
[stability]
multipliers = 6
"""
COLUMNS = ["multipliers_re", "multipliers_im", "unstable", "trivial_multiplier_error"]


@pytest.fixture(scope="module")
def serial(module_ddesem):
    printed = module_ddesem.run(TEXT).stdout
    return module_ddesem.datasets(), printed


def assert_same_stability(found, expected):
    paths = [f"cases/{column}" for column in COLUMNS]
    for path in [*paths, "branch/unstable", "bifurcations/type", "bifurcations/parameters/tau"]:
        assert found[path].tobytes() == expected[path].tobytes(), path


def test_the_file_and_the_summary_have_the_stability(serial):
    results, printed = serial
    tau, branch = results["cases/parameters/tau"], results["cases/branch"]
    assert results["cases/unstable"].tolist() == ((tau > 1.33) & (branch == 0)).tolist()
    row = np.flatnonzero((tau == 1) & (results["cases/L"] == 60))[0]
    assert results["cases/multipliers_re"][row, :2] == pytest.approx([1, -0.53427984287], abs=1e-9)
    assert results["bifurcations/type"][:2].tolist() == [b"hopf", b"period_doubling"]
    assert "period_doubling at tau = 1.324921526" in printed
    assert set(results["cases/L"][branch == 1]) == {20, 120}


def test_the_rank_count_changes_nothing(ddesem, serial):
    assert_same_stability(ddesem.solve(TEXT, ranks=3), serial[0])


def test_ranks_can_share_a_case(ddesem, serial):
    shared = ddesem.solve(TEXT, "--ranks-per-case", "2", ranks=2)
    assert shared["cases/unstable"].tolist() == serial[0]["cases/unstable"].tolist()
    assert shared["cases/multipliers_re"] == pytest.approx(serial[0]["cases/multipliers_re"],
                                                           abs=1e-9)


def test_quad_precision_has_the_same_multipliers(ddesem, serial):
    quad = ddesem.solve(TEXT, "--solver.precision=quad")
    assert quad["cases/newton_residual"].max() < 1e-25
    assert quad["cases/multipliers_re"] == pytest.approx(serial[0]["cases/multipliers_re"],
                                                         abs=1e-9)


def test_resume_repeats_the_same_numbers(ddesem, serial):
    ddesem.run(TEXT)
    with ddesem.open(mode="r+") as file:
        file["cases/status"][1::2] = 0
        file["cases/multipliers_re"][1::2] = np.nan
    ddesem.run(TEXT, "--resume")
    assert_same_stability(ddesem.datasets(), serial[0])


def test_shards_hold_the_same_numbers(ddesem, serial):
    def rows(results):
        return [row.tobytes() for row in results["cases/multipliers_re"]]

    shards = [ddesem.solve(TEXT, "--shard", f"{i}/2") for i in (1, 2)]
    assert sorted(rows(shards[0]) + rows(shards[1])) == sorted(rows(serial[0]))
