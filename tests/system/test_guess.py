"""[start] from = guess: Newton's method from a sketch of the orbit."""

import numpy as np
import pytest

from branch_models import CIRCLES, texts
from reference import MACKEY_GLASS_EQUATION, MACKEY_GLASS_PERIOD
from true_errors import close


def guess(history, period):
    return f"\n[start]\nfrom = guess\nhistory = {history}\nperiod = {period}\n"


def mackey_glass(tau, history, period):
    return MACKEY_GLASS_EQUATION + f"[sweep]\ntau = {tau}" + guess(history, period)


@pytest.mark.parametrize("size, period", [(0.2, 5), (0.8, 7.5)])
def test_an_unstable_orbit_from_a_rough_sketch(ddesem, size, period):
    # The circle q = p parts the stable origin from the stable circle q = 4.
    results = ddesem.solve(
        CIRCLES + "g = (q - p)*(4 - q)/4\n[sweep]\np = 0.25, 0.36\n[stability]\nmultipliers = 2"
        + guess(f"{size}*cos(2*pi*t/{period}), {size}*sin(2*pi*t/{period} + 0.3)", period))
    assert results["cases/max"][:, 0] == close([0.5, 0.6])
    assert results["cases/period"] == close([2 * np.pi] * 2)
    assert list(results["cases/unstable"]) == [1, 1]
    assert texts(results, "branches/origin") == ["guess"]


def test_a_guess_of_several_turns_gives_the_least_period(ddesem):
    results = ddesem.solve(mackey_glass(1, "1 + 0.2*sin(2*pi*t/3)", 9))
    assert results["cases/period"] == close([MACKEY_GLASS_PERIOD])
    assert "ran through 3 times" in texts(results, "families/notes")[0]


def test_a_free_parameter_need_not_start_where_there_is_an_orbit(ddesem):
    results = ddesem.solve(
        CIRCLES + "g = p - q\n[parameters]\np = -0.2\n[solver]\nfree = p\n"
        "[constraints]\ny(0) = 0\nx(0) = 0.7" + guess("0.6*cos(t), 0.6*sin(t)", 5.5))
    assert results["cases/parameters/p"] == close([0.49])


@pytest.mark.parametrize("tau, history, words", [
    (0.3, "1 + 0.2*sin(2*pi*t/1.2)", ["collapsed onto an equilibrium", "y = 1 is stable here"]),
    (1, "1.2", ["the guess is constant"]),
    (1, "sqrt(1 - t)", ["history has no value for y at t = "]),
])
def test_a_guess_that_leads_nowhere_says_why(ddesem, tau, history, words):
    ended = ddesem.run(mackey_glass(tau, history, 1.2), status=1)
    assert all(part in ended.stderr for part in words)
