"""The identity of branches in the results file, and messages that are longer than a line."""

import numpy as np
import pytest
from sweeps import assert_same

DOUBLED = """\
[equations]
y' = -y + 2*y(t - tau) / (1 + (y(t - tau)/K)^10)
[start]
from = hopf
equilibrium = K
[sweep]
tau = 0.3, 1.5
K = 1, 2
[branch]
doublings = 1
range = 0.2, 1.52
[mesh]
L = 10
m = 8
"""

# The orbit never gets so high, and the message that says so quotes the constraint.
LEVEL = "a_level_" + "that_is_much_too_high_" * 4
UNMET = f"""\
[equations]
y' = r*y*(1 - y(t - 1))
[parameters]
{LEVEL} = 100
[start]
from = hopf
equilibrium = 1
[constraints]
y(0) = {LEVEL}
[sweep]
r = 1.7, 1.8
[mesh]
L = 4
m = 4
[output]
profiles = no
"""
WHOLE = f"the orbit never meets the constraint y(0) = {LEVEL}"


def test_branch_ids_are_rows_of_branches_across_families(ddesem):
    results = ddesem.solve(DOUBLED)
    assert list(results["branches/family"]) == [0, 0, 1, 1]
    assert list(results["branches/parent"]) == [-1, 0, -1, 2]
    assert list(results["branches/origin"]) == [b"hopf", b"period_doubling"] * 2
    assert list(results["branches/doubts"]) == [b""] * 4
    endings = results["branches/ending"]
    assert list(results["families/endings"]) == [b"\n".join(endings[:2]), b"\n".join(endings[2:])]
    assert list(results["cases/branch_id"]) == [-1, 0, 1, -1, 2, 3]
    for table in ("branch", "bifurcations"):
        ids = results[f"{table}/branch_id"]
        assert np.array_equal(ids, 2 * results[f"{table}/family"] + results[f"{table}/branch"])
    assert set(results["branch/branch_id"]) == {0, 1, 2, 3}
    assert not any(results["bifurcations/doubt"])


def test_a_long_message_is_whole(ddesem):
    for words in [[], ["--resume"]]:
        assert f"first in row 0: {WHOLE}\n" in ddesem.run(UNMET, *words, status=1).stdout
    results = ddesem.datasets()
    assert list(results["cases/message"]) == [WHOLE.encode()] * 2
    assert "messages/text" not in results


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_large_sweep_keeps_one_whole_message_of_each_kind(ddesem, ranks):
    large = ["--mesh.L=1:250", "--mesh.m=1:100"]
    line = f"50000 diverged, first in row 0: {WHOLE}\n"
    assert line in ddesem.run(UNMET, *large, ranks=ranks, status=1).stdout
    results = ddesem.datasets()
    assert set(results["cases/message"]) == {WHOLE[:93].encode() + b"..."}
    assert list(results["messages/case"][:2]) == [0, -1]
    assert list(results["messages/text"][:2]) == [WHOLE.encode(), b""]
    with ddesem.open(mode="r+") as file:
        file["cases/status"][5:9] = 0
    assert line in ddesem.run(UNMET, *large, "--resume", ranks=3 - ranks, status=1).stdout
    assert_same(ddesem.datasets(), results)
