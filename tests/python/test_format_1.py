"""Files that release 1.0 wrote. Every later release has to read them, so never replace them.

Each holds its own run file. The expected values are from an independent NumPy collocation code,
from DDE-Biftool and from Knut.
"""

from pathlib import Path

import mpmath
import numpy as np
import pytest

import ddesem

FOLDER = Path(__file__).parent / "format_1"


def test_cases_orbits_and_stability():
    results = ddesem.open(FOLDER / "mackey_glass.h5")
    assert results.attributes["format_version"] == 1
    assert results.counts() == {"converged": 3, "no_orbit": 1}
    (row,) = results.select(tau=1).index
    assert results.orbit(row).period == pytest.approx(3.116544412883, abs=1e-10)
    assert results.orbit(row)(np.linspace(0, 1, 20001)).max() == pytest.approx(1.211372012)
    assert results.multipliers(row)[:2] == pytest.approx([1, -0.53427984287])
    assert results.orbit(tau=1.5, branch=1).period == pytest.approx(8.98585744031)
    assert results.select(status="converged")["unstable"].tolist() == [0, 1, 0]
    assert results.bifurcations["type"][:2].tolist() == ["hopf", "period_doubling"]
    assert results.bifurcations["tau"][:2].tolist() == pytest.approx([0.470819629, 1.324921526])


def test_quad_precision_and_delays():
    orbit = ddesem.open(FOLDER / "quadratic_quad.h5").orbit()
    with mpmath.workdps(40):
        assert abs(mpmath.mpf("8.7769772205392732683584247") - orbit.precise_period) < 1e-19
    assert orbit.delays == pytest.approx(1.1 + orbit.y + orbit.y**2)


def test_the_commands_read_them(post):
    assert "8.776977220539273268" in post("table", FOLDER / "quadratic_quad.h5")
    post("report", FOLDER / "mackey_glass.h5")
    page = Path("mackey_glass.html").read_text()
    assert all(f'alt="{name}"' in page for name in ("profiles", "bifurcation", "multipliers"))
