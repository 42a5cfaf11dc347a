"""What a debug build of PETSc, or one without MUMPS and SuiteSparse, asks of the solvers."""

import re

import numpy as np
import pytest

BLOWFLIES = """\
[equations]
y' = -y + p*y(t - tau)*exp(-y(t - tau))

[parameters]
p = 12

[start]
equilibrium = 2.5
"""
CONVERGED, COLLAPSED = 1, 5
# The package that is chosen where PETSc has no other.
BARE = [word for stage in ("", "plan_", "branch_") for level in ("", "coarse_")
        for word in (f"-{stage}{level}pc_factor_mat_solver_type", "petsc")]


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_singular_jacobian_leaves_the_unknowns_finite(ddesem, ranks):
    # One point holds only a constant, which has no period.
    ended = ddesem.run(BLOWFLIES, "--sweep.tau=6", "--mesh.L=1", "--mesh.m=1,40",
                       f"--ranks-per-case={ranks}", "--", "-snes_view_solution",
                       "-snes_converged_reason", ranks=ranks)
    assert "Vec Object" in ended.stdout and not re.search(r"(?m)^-?(nan|inf)", ended.stdout)
    assert "DIVERGED_LINEAR_SOLVE" in ended.stdout
    assert list(ddesem.datasets()["cases/status"]) == [COLLAPSED, CONVERGED]


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_residual_that_is_not_finite_is_a_domain_error(ddesem, ranks):
    # The orbit is positive, but on some coarse meshes Newton's iterates are not.
    rooted = BLOWFLIES.replace("= -y", "= 1e-30*sqrt(y) - y")
    ended = ddesem.run(rooted, "--sweep.tau=20", "--mesh.L=1:2", "--mesh.m=3:8,60",
                       f"--ranks-per-case={ranks}", "--", "-snes_converged_reason", ranks=ranks)
    assert "did not converge due to" in ended.stdout and "FNORM_NAN" not in ended.stdout
    results = ddesem.datasets()
    assert b"the right-hand side is not finite" in list(results["cases/message"])
    assert results["cases/status"][-1] == CONVERGED


LONG_DELAY = ["--sweep.tau=40", "--mesh.L=600", "--mesh.m=6"]


@pytest.fixture(scope="module")
def long_period(module_ddesem):
    results = module_ddesem.solve(BLOWFLIES, *LONG_DELAY)
    assert list(results["cases/status"]) == [CONVERGED]
    return results["cases/period"]


@pytest.mark.parametrize("linear, ranks", [
    ("auto", 1), ("direct", 1), ("twogrid", 1), ("direct", 2), ("twogrid", 2)])
def test_a_bare_petsc_solves_a_case_that_needs_pivoting(ddesem, long_period, linear, ranks):
    ended = ddesem.run(BLOWFLIES, *LONG_DELAY, f"--solver.linear={linear}",
                       f"--ranks-per-case={ranks}", "--", *BARE, "-log_view", ranks=ranks)
    assert "KSPSolve" in ended.stdout and "MatLUFactor" not in ended.stdout
    results = ddesem.datasets()
    assert list(results["cases/status"]) == [CONVERGED]
    np.testing.assert_allclose(results["cases/period"], long_period, rtol=1e-12)
