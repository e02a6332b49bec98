import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy.differentiate import jacobian
from scipy.integrate import solve_ivp
from support import models

import allee_lib as al


def test_the_papers_equilibria(model):
    assert model.stable_point == approx((0.5547723, 0.247), abs=1e-7)
    assert model.saddle_point == approx((0.4452277, 0.247), abs=1e-7)
    assert [rest.stable for rest in al.equilibria(model)] == [True, False, True]


def test_equilibria_under_control(model, printed):
    assert [rest.x for rest in al.equilibria(model, al.dual_control(model))] == approx([0.5547723])
    rests = al.equilibria(model, printed)
    assert [rest.x for rest in rests] == approx([0.1558823, 0.2893454, 0.5547723], abs=1e-7)
    assert [rest.stable for rest in rests] == [True, False, True]


@pytest.mark.parametrize(("rho_center", "expected"), [(0.25, [0, 0.5]), (0.3, [0])])
def test_at_and_past_the_fold(rho_center, expected):
    assert [rest.x for rest in al.equilibria(al.Model(rho_center))] == expected


@given(models())
def test_the_drift_vanishes_at_equilibria_and_has_the_stated_jacobian(model):
    for rest in al.equilibria(model):
        assert al.drift(model, rest.x, rest.rho) == approx((0, 0), abs=1e-14)
    measured = jacobian(lambda z: np.array(al.drift(model, *z)), model.stable_point, initial_step=0.1).df
    assert model.jacobian == approx(measured, abs=1e-9)


@pytest.mark.parametrize(("lam", "controlled"), [(0.01, False), (0.097, False), (0.01, True)])
def test_the_separatrix_divides_recovery_from_collapse(lam, controlled, printed):
    model, control = al.Model(lam=lam), printed if controlled else None
    x, rho = al.separatrix(model, control)
    for start in (0.24, 0.246, 0.252):
        for side in (-1, 1):
            state = [np.interp(start, np.sort(rho), x[rho.argsort()]) + side * 1e-4, start]
            end = solve_ivp(
                lambda _, z: al.drift(model, abs(z[0]), z[1], control), (0, 3000), state, rtol=1e-9
            )
            assert (end.y[0, -1] > 0.5) == (side > 0)


def test_the_ellipse_holds_its_share_of_a_gaussian(model):
    ellipse = al.confidence_ellipse(model, 0.9)
    x, rho = np.random.default_rng(0).multivariate_normal(ellipse.center, ellipse.covariance, 10**6).T
    assert ellipse.contains(x, rho).mean() == approx(0.9, abs=0.0012)
    x, rho = ellipse.outline(5000)
    assert abs(np.trapezoid(x, rho)) == approx(ellipse.area, rel=1e-5)
