"""Equations that conserve something, so that their orbits come in families."""

import numpy as np
import pytest
from scipy.special import ellipk

from true_errors import close

STABILITY = "[stability]\nmultipliers = 5\n"

# Immunity wanes in two ways. With R = 1 - S - I it is a model of two variables.
EPIDEMIC = """[equations]
S' = -0.6*S*I + 0.2*I(t - tau)*exp(-0.002*tau) + 0.002*R
I' = 0.6*S*I - 0.2*I
"""
RECOVERED = "R' = 0.2*I - 0.2*I(t - tau)*exp(-0.002*tau) - 0.002*R\n"

DUFFING_PERIOD = 4 * ellipk(0.25) / np.sqrt(2)  # Of q'' + q + q^3 = 0 with the amplitude 1.


def moduli(results):
    return np.abs(results["cases/multipliers_re"] + 1j * results["cases/multipliers_im"])


def test_cars_on_a_ring_keep_its_length(ddesem):
    cars = "".join(f"h{j}' = v{(j + 1) % 5} - v{j}\n"
                   f"v{j}' = 2*(16.8*(tanh(0.086*(h{j}(t - tau) - 25)) + 0.913) - v{j})\n"
                   for j in range(5))
    guess = ", ".join(["25, 15"] * 5)
    results = ddesem.solve(f"[equations]\n{cars}[start]\nequilibrium = {guess}", "--sweep.tau=0.5")
    assert results["cases/period"] == close([9.6718903399])  # From an RK4 simulation.
    assert results["profiles/y"][:, ::2].sum(axis=1) == close(125, 1e-13)
    assert b"h0 + h1 + h2 + h3 + h4, which is held at 125" in results["families/notes"][0]


@pytest.mark.parametrize("start", ["equilibrium = 0.3, 0.1, 0.6",
                                   "from = simulation\nhistory = 0.99, 0.01, 0"])
def test_a_population_of_constant_size_with_a_deep_trough(ddesem, start):
    results = ddesem.solve(f"{STABILITY}{EPIDEMIC}{RECOVERED}[start]\n{start}", "--sweep.tau=100")
    reduced = ddesem.solve(f"{STABILITY}{EPIDEMIC}[definitions]\nR = 1 - S - I\n"
                           "[start]\nequilibrium = 0.3, 0.1", "--sweep.tau=100")
    assert results["cases/period"] == close(reduced["cases/period"])
    assert results["cases/relative_err"][0] < 1e-10 and results["cases/unstable"][0] == 0
    # The user's equations have one more multiplier, which is 1.
    assert moduli(results)[0] == close([1, *moduli(reduced)[0, :4]], 1e-6)


def test_two_totals_of_enzymes(ddesem):
    results = ddesem.solve(STABILITY + """[equations]
A' = B - 30*A*D(t - tau)^4
B' = 30*A*D(t - tau)^4 - B
C' = 2*D - 3*C*A^4
D' = 1.5*C*A^4 - D
[start]
equilibrium = 0.7, 1.3, 2, 0.5""", "--sweep.tau=1")
    reduced = ddesem.solve("""[equations]
A' = 2 - A - 30*A*D(t - tau)^4
D' = 1.5*(3 - 2*D)*A^4 - D
[start]
equilibrium = 0.7, 0.5""", "--sweep.tau=1")
    assert results["cases/period"] == close(reduced["cases/period"])
    assert moduli(results)[0, :3] == close([1, 1, 1]) and moduli(results)[0, 3] < 0.9
    assert results["cases/unstable"][0] == 0 and set(results["branch/unstable"]) == {0}
    assert b"A + B = 2, C + 2*D = 3" in results["families/notes"][0]


@pytest.mark.parametrize("start", ["hopf", "simulation"])
def test_a_law_with_a_memory_is_named(ddesem, start):
    ended = ddesem.run("""[equations]
S' = -0.4*S*I + 0.2*I(t - tau)
I' = 0.4*S*I - 0.2*I
R' = 0.2*I - 0.2*I(t - tau)
[start]
equilibrium = 0.5, 0.02, 0.48""", "--sweep.tau=100", f"--start.from={start}", status=1)
    assert "conserve R less an integral over the past" in ended.stdout + ended.stderr


def test_a_sum_with_a_swept_weight_is_named(ddesem):
    ended = ddesem.run("""[equations]
x' = y - 9*x*y(t - 3)^4
y' = v*(9*x*y(t - 3)^4 - y)
[start]
equilibrium = 1, 0.5""", "--sweep.v=1, 2", status=1)
    assert "weights change with the parameters" in ended.stdout + ended.stderr


@pytest.mark.parametrize("text", [
    "p' = -q - q^3\nq' = p\n[start]\nhistory = 0, 1",
    "x' = y\ny' = -x\n[start]\nhistory = 1, 0",
    "x' = x*(a - y)\ny' = y*(x - 1)\n[sweep]\na = 1, 2\n[start]\nfrom = simulation\nhistory = 2, 1",
], ids=["duffing", "harmonic", "lotka_volterra"])
def test_no_member_of_a_conservative_family_is_reported(ddesem, text):
    ended = ddesem.run("[equations]\n" + text, status=1)
    assert "conserve a quantity" in ended.stderr and "free = eps" in ended.stderr


def test_the_remedy_for_a_conserved_energy_works(ddesem):
    results = ddesem.solve(f"""[equations]
p' = -q - q^3 - eps*p
q' = p
[parameters]
eps = 0
[solver]
free = eps
[constraints]
period = {DUFFING_PERIOD}""")
    assert results["cases/max"][0, 1] == close(1)
    assert results["cases/parameters/eps"][0] == pytest.approx(0, abs=1e-10)


def test_orbits_that_attract_weakly_or_are_uncoupled_are_not_taken_for_families(ddesem):
    weak = ddesem.solve("[equations]\nx' = y\ny' = -x + 5e-4*(1 - x^2)*y\n[start]\nhistory = 2, 0")
    assert weak["cases/period"] == close([2 * np.pi * (1 + 5e-4**2 / 16)])
    one = "x' = -x - 2*tanh(x(t - 2))\n"
    pair = ddesem.solve(f"[equations]\n{one}{one.replace('x', 'y')}[start]\nhistory = 1, 0.5")
    assert pair["cases/period"] == close(ddesem.solve(f"[equations]\n{one}")["cases/period"])
