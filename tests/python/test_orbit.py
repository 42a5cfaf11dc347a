"""Evaluating orbits, in double and quad precision, and their circle maps."""

import mpmath
import numpy as np
import pytest

import ddesem
from ddesem.pair import Pair
from ddesem.series import fill_mesh, lobatto_points
from synthetic import mesh_times, wave

mp = mpmath.mp.clone()
mp.dps = 50


def test_values_and_derivatives_at_any_time():
    t = fill_mesh(np.array([0, 0.3, 0.45, 0.5, 0.6, 1]), lobatto_points(30))
    orbit = ddesem.Orbit(t, wave(t), 30, 2.5, ("y",))
    times = np.array([[-7.3, 0.0, 0.45], [1.0, 0.123, 41.9]])
    angle = 2 * np.pi * times
    slope = 2 * np.pi * (1 + 1.5 * np.cos(angle)) / (1.5 + np.cos(angle))**2

    assert orbit(times) == pytest.approx(wave(times), abs=1e-12)
    assert orbit.derivative(times)[..., 0] == pytest.approx(slope, abs=1e-10)
    assert orbit(2.5 * times, scaled=False) == pytest.approx(wave(times), abs=1e-12)
    assert orbit.derivative(2.5 * times, scaled=False)[..., 0] == pytest.approx(slope / 2.5)
    assert orbit(0.25).shape == (1,) and orbit([]).shape == (0, 1)
    assert np.isnan(orbit(np.nan)).all()
    assert (orbit.L, orbit.mesh.tolist()) == (5, [0, 0.3, 0.45, 0.5, 0.6, 1])


@pytest.mark.parametrize("L, m", [(1, 2), (1, 200), (3, 7)])
def test_a_polynomial_is_reproduced(L, m):
    t = mesh_times(L, m)
    orbit = ddesem.Orbit(t, (t * (1 - t))[:, None], m, 1.0, ("y",))
    assert orbit(0.3)[0] == pytest.approx(0.21, abs=1e-14)
    assert orbit.derivative(0.3)[0] == pytest.approx(0.4, abs=1e-11)
    assert orbit.derivative(0.3, 2)[0] == pytest.approx(-2, abs=1e-9)


def test_coefficients_are_those_of_the_chebyshev_series():
    t = mesh_times(1, 5)
    orbit = ddesem.Orbit(t, 3 + np.cos(4 * np.arccos(2 * t - 1))[:, None], 5, 1.0, ("y",))
    assert orbit.coefficients()[0, :, 0] == pytest.approx([3, 0, 0, 0, 1, 0], abs=1e-14)


def test_degree_one_has_the_slope_to_the_right_of_a_mesh_point():
    orbit = ddesem.Orbit(np.array([0, 0.5, 1]), np.array([[0.0], [1], [0]]), 1, 1.0, ("y",))
    assert orbit.derivative([0, 0.5, 1])[:, 0].tolist() == [2, -2, 2]


def quad_orbit(L, m):
    times = [(i + mp.sin(mp.pi * j / (2 * m))**2) / L for i in range(L) for j in range(m)] + [1]
    t, y = Pair.parse(times), Pair.parse([[mp.exp(mp.sinpi(2 * s))] for s in times])
    period = Pair.parse(mp.pi)
    return ddesem.Orbit(t.high, y.high, m, float(period.high), ("y",), t_low=t.low, y_low=y.low,
                        period_low=float(period.low))


def test_quad_precision_keeps_thirty_digits():
    orbit = quad_orbit(7, 36)
    for text in ("0.1", "-2.37", "1e-40", "-1e-40"):
        s = mp.mpf(text)
        exact = mp.exp(mp.sinpi(2 * s))
        assert abs(exact - orbit.precise(text)[0]) < 1e-29
        assert abs(2 * mp.pi * mp.cospi(2 * s) * exact - orbit.precise(text, 1)[0]) < 1e-26
    assert abs(mp.exp(mp.sin(2)) - orbit.precise([1], scaled=False)[0, 0]) < 1e-29
    assert abs(mp.pi - orbit.precise_period) < 1e-31
    assert mpmath.mp.dps == 15


def test_distance_sees_errors_far_below_double_precision():
    from ddesem.convergence import distance

    coarse, fine = quad_orbit(7, 24), quad_orbit(5, 44)
    # The slope of an interpolant is worst at the mesh points.
    exact = max(abs(2 * mp.pi * mp.cospi(2 * s) * mp.exp(mp.sinpi(2 * s)) - coarse.precise(s, 1)[0])
                for s in (mp.mpf(i) / 7 + side * 1e-12 for i in range(7) for side in (-1, 1)))
    assert exact < 1e-19
    assert distance(coarse, fine, precise=True) == pytest.approx(float(exact), rel=0.02, abs=0)


def circle_map(lag):
    t = mesh_times(20, 16)
    return ddesem.CircleMap(ddesem.Orbit(t, wave(t), 16, 3.0, ("y",), delays=3 * lag(t)[:, None]))


def test_periodic_points_of_a_locked_circle_map():
    points = circle_map(lambda t: 1 / 3 + 0.02 * np.sin(6 * np.pi * (t - 0.1))).periodic_points()
    assert points.period == 3
    assert points.stable == pytest.approx(0.1 + np.arange(3) / 3, abs=1e-10)
    assert points.unstable == pytest.approx(0.1 + 1 / 6 + np.arange(3) / 3, abs=1e-10)
    assert points.slopes[:2] == pytest.approx([(1 - 0.12 * np.pi)**3, (1 + 0.12 * np.pi)**3])


@pytest.mark.parametrize("step", [0.25, 2**0.5])
def test_a_rigid_rotation_has_no_isolated_periodic_points(step):
    circle = circle_map(lambda t: step + 0 * t)
    assert circle.periodic_points() is None
    assert circle.rotation_number() == pytest.approx(-step)
